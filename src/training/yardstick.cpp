#include "training/yardstick.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/cost_model.hpp"
#include "policies/cost_so_far.hpp"
#include "policies/replanning.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

constexpr double kShare = 0.06;  // of the training so far
constexpr double kFewestPaths = 24, kMostPaths = 1000;
constexpr double kFewestTailPaths = 256;  // under risk aversion few paths carry the estimate
constexpr int kPathsPerWave = 128;        // between two looks at the clock
// A loss counts beyond so many standard errors, and this share of the value. Re-planning is all but
// optimal on some models, and many times the work would not close a smaller one.
constexpr double kBeyondChance = 3, kLeastLoss = 0.01;
constexpr std::uint64_t kStream = 1;  // beside that of `--worth`

// Of one plan: the solver's start, and the paths whose means it takes. Beyond so many integer
// variables its time is anyone's guess.
constexpr double kPlanSeconds = 3e-4, kMeanPaths = 256;
constexpr int kMostIntegers = 100;

bool loses(const std::optional<Gain>& gain, double value) {
  return gain && gain->value &&
         -*gain->value > std::max(kBeyondChance * gain->std_error, kLeastLoss * std::abs(value));
}

std::optional<Gain> measure(const TrainingContext& context, const Rounds& rounds,
                            const Policy& policy, const Paths& paths, const std::string& key) {
  if (context.job.is_paper() || context.program.cycle || context.workers.stopped_early())
    return std::nullopt;
  return context.workers.remember(fmt::format("yardstick-{}-{}", key, rounds.status().work), [&] {
    return gain_over_replanning(policy, paths, kShare * rounds.status().work, context.workers);
  });
}

}  // namespace

// A plan covers half the horizon on average.
double replanning_path_seconds(const Program& program) {
  double whole = tree_seconds(program, std::vector<double>(program.horizon(), 1), kMostIntegers);
  for (const Stage& stage : program.stages) whole += kMeanPaths * process_seconds(stage);
  return program.horizon() * (kPlanSeconds + whole / 2);
}

std::optional<Gain> gain_over_replanning(const Policy& policy, const Paths& paths, double work,
                                         Workers& workers) {
  // The policy's own program has the feasibility cuts, without which simple plans meet dead ends.
  const auto program = std::make_shared<const Program>(without_cost_so_far(policy.program()));
  const int count = static_cast<int>(std::min(
      {work / replanning_path_seconds(*program), kMostPaths, static_cast<double>(paths.size())}));
  if (program->risk.is_nested() ||
      count < (program->risk.kind == Risk::Kind::Expectation ? kFewestPaths : kFewestTailPaths))
    return std::nullopt;
  const std::unique_ptr<Policy> replanning = mean_value_policy(program);
  const Policy* const both[] = {replanning.get(), &policy};
  std::vector<double> costs[2];
  for (int first = 0; first < count; first += kPathsPerWave) {
    if (workers.should_stop()) return std::nullopt;
    const auto wave =
        path_costs(both, paths, first, std::min(kPathsPerWave, count - first), workers);
    for (const int p : {0, 1}) costs[p].insert(costs[p].end(), wave[p].begin(), wave[p].end());
  }
  Gain gain{.paths = count};
  for (const int p : {0, 1}) {
    if (const auto failed = std::ranges::count_if(costs[p], [](double c) { return std::isnan(c); }))
      gain.note = fmt::format("{} fails on {} of {} paths",
                              p == 0 ? replanning->description() : "the policy", failed, count);
  }
  if (!gain.note.empty()) return gain;
  const Estimate difference = paired_difference(program->risk, costs[0], costs[1]);
  gain.value = difference.value;
  gain.std_error = difference.std_error;
  return gain;
}

StopReason train_past_replanning(const TrainingContext& context, Rounds& rounds,
                                 StoppingRule& rule) {
  const SampledPaths paths({context.job.options.seed, Purpose::Worth, kStream},
                           static_cast<std::int64_t>(kMostPaths));
  const StopReason reason = rounds.run(rule);
  const std::optional<double> value = rounds.status().validation.value;
  if (reason != StopReason::Effort || !value ||
      !loses(measure(context, rounds, *rounds.leader(), paths, "training"), *value))
    return reason;
  context.workers.progress("Re-planning on means still does better, so training goes on");
  rule.most_work *= 2;
  return rounds.run(rule);
}

void compare_with_replanning(const TrainingContext& context, const Rounds& rounds,
                             TrainingResult& result) {
  if (result.test.infeasible_paths > 0) return;
  // An exact test is a sum over scenarios, and has no paths.
  const SampledPaths sampled({context.job.options.seed, Purpose::Test},
                             static_cast<std::int64_t>(kMostPaths));
  result.gain_over_replanning =
      measure(context, rounds, *result.policy, result.exact ? sampled : *result.test_paths, "test");
  if (!loses(result.gain_over_replanning, result.test.estimate.value)) return;
  result.warnings.push_back(
      fmt::format("re-planning on means does better than this policy, by {} (standard error {}). "
                  "A higher --effort may close that",
                  number_text(-*result.gain_over_replanning->value),
                  number_text(result.gain_over_replanning->std_error)));
}

}  // namespace hedgerow::core

#include "training/testing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/control_variates.hpp"
#include "evaluation/enumeration.hpp"

namespace hedgerow::core {
namespace {

// The test is quiet enough once its noise adds this share to the gap, or this share of the value.
constexpr double kShareOfGap = 0.1;
constexpr double kShareOfValue = 3e-4;
constexpr double kShareOfTraining = 0.25;  // the most, unless a gap is asked for
constexpr double kLeastWork = 0.1;
// So many paths for a normal interval, and for a fair look at the outcomes where they are cheap.
constexpr double kFewestPaths = 64, kUsualPaths = 2000, kMostPaths = 1e9;
constexpr double kFewestInHaste = 16;
constexpr double kPaperPaths = 1e4;
// A stalled run takes this many times its work to show a gap that is within reach.
constexpr double kLastResort = 20;
// A test too skewed for its interval goes on to so many times its paths, within this much work or
// its share of training's. For normal costs the skewness says nothing of the mean, so that is fair.
constexpr double kLeastExtension = 2, kMostExtension = 16, kWorkToExtend = 1;
constexpr double kRefutingErrors = 5;  // standard errors: once in three million by chance
constexpr double kRounding = 1e-7;
// Only a sum over all scenarios tells a nested measure, so it may take so many times a test's work.
constexpr double kNestedTests = 4;

// 3,400 for 3,456.
std::int64_t round_count(double count) {
  const double unit = std::pow(10, std::max(0.0, std::floor(std::log10(count)) - 1));
  return static_cast<std::int64_t>(std::floor(count / unit) * unit);
}

struct TestPlan {
  std::int64_t paths = 0;
  bool controlled = false;
  double path_work = 0;
};

double wanted_work(const TrainingContext& context, const TrainingStatus& status,
                   const StoppingRule& rule) {
  const ValidationResult& validation = status.validation;
  const double most =
      std::clamp(kShareOfTraining * status.work, std::min(kLeastWork, context.budget.test),
                 rule.gap_is_asked ? kInfinity : context.budget.test);
  if (!validation.value) return most;
  if (const auto error = rule.test_error_for_gap(status); error && rule.gap_is_asked)
    return std::min(validation.work_for(*error), kLastResort * std::max(status.work, kLeastWork));
  const double noise =
      std::max(kShareOfValue / context.job.options.effort, kShareOfGap * status.gap().value_or(0));
  return std::min(most, validation.work_for(noise * std::abs(*validation.value) / rule.quantile));
}

TestPlan plan_test(const TrainingContext& context, const TrainingStatus& status,
                   const StoppingRule& rule) {
  const ValidationResult& validation = status.validation;
  const Job& job = context.job;
  const TestPlan plain{0, false, validation.plain_path_work};
  TestPlan plan = validation.controlled ? TestPlan{0, true, validation.path_work} : plain;
  if (job.options.test_paths) {
    if (static_cast<double>(*job.options.test_paths) * plan.path_work > context.budget.test)
      plan = plain;
    plan.paths = *job.options.test_paths;
    return plan;
  }
  if (job.is_paper()) {
    plan.paths = round_count(
        std::clamp(10 * context.budget.test / plan.path_work, kUsualPaths, kPaperPaths));
    return plan;
  }
  const double usual = std::min(kUsualPaths * plan.path_work, kLeastWork);
  const double work =
      std::max({wanted_work(context, status, rule), usual, kFewestPaths * plan.path_work});
  // What training has left of a time limit is the test's, if the gap is still wanted.
  const bool takes_the_rest =
      rule.gap_is_asked && context.workers.stopped_early() && !context.workers.was_interrupted();
  const double room =
      context.schedule.affordable(takes_the_rest ? std::max(work, status.work) : work, Phase::Test);
  if (room < kFewestInHaste * plan.path_work) plan = plain;
  plan.paths = round_count(std::clamp(room / plan.path_work + 0.5, kFewestInHaste, kMostPaths));
  return plan;
}

std::optional<std::int64_t> extended_paths(const TrainingContext& context,
                                           const TrainingStatus& status, const TestPlan& plan,
                                           const Simulation& test) {
  const Job& job = context.job;
  if (job.options.test_paths || job.is_paper() || context.workers.stopped_early() ||
      test.infeasible_paths > 0 || !test.estimate.interval_is_doubtful())
    return std::nullopt;
  const double done = static_cast<double>(plan.paths) * plan.path_work;
  const double work = context.schedule.affordable(
      std::min(kMostExtension * done, std::max(kWorkToExtend, kShareOfTraining * status.work)),
      Phase::Test);
  if (work < kLeastExtension * done) return std::nullopt;
  return round_count(work / plan.path_work);
}

}  // namespace

void test_on_paths(const Job& job, std::int64_t paths, Workers& workers, TrainingResult& result) {
  result.exact = false;
  result.test_paths =
      std::make_shared<SampledPaths>(Stream{job.options.seed, Purpose::Test}, paths);
  result.test = workers.remember("test", [&] {
    return simulate(*result.policy, *result.test_paths, workers, {.time_share = 1});
  });
}

void test_policy(const TrainingContext& context, const Rounds& rounds, const StoppingRule& rule,
                 int attempt, TrainingResult& result) {
  const Job& job = context.job;
  Workers& workers = context.workers;
  const TestPlan plan = plan_test(context, rounds.status(), rule);
  const Stream stream{job.options.seed, Purpose::Test, 2 * static_cast<std::uint64_t>(attempt)};

  const double plain_paths =
      static_cast<double>(plan.paths) * plan.path_work / rounds.status().validation.plain_path_work;
  const double nested_paths =
      job.program->risk.is_nested()
          ? context.schedule.affordable(kNestedTests * context.budget.test, Phase::Test) /
                plan.path_work
          : 0;
  const auto scenarios =
      job.options.test_paths
          ? nullptr
          : scenarios_within(*job.program,
                             std::max({plain_paths, nested_paths,
                                       static_cast<double>(rounds.status().validation.scenarios)}));
  Simulation sum;
  if (scenarios) sum = sum_over_scenarios(*result.policy, *scenarios, workers);
  result.exact = scenarios && sum.infeasible_paths == 0;
  if (result.exact) {
    result.test = std::move(sum);
    return;
  }

  std::optional<ControlVariates> control;
  if (const auto guide = rounds.guide(); guide && plan.controlled)
    control.emplace(guide, Stream{stream.seed, stream.purpose, stream.index + 1},
                    rounds.status().validation.best_factor);
  const auto run = [&](std::int64_t paths, double path_work, const ControlVariates* with) {
    result.test_paths = std::make_shared<SampledPaths>(stream, paths);
    result.test =
        workers.remember(fmt::format("test-{}-{}-{}", attempt, paths, with != nullptr), [&] {
          return simulate(*result.policy, *result.test_paths, workers,
                          {context.schedule.end_of(Phase::Test), path_work, with});
        });
  };
  run(plan.paths, plan.path_work, control ? &*control : nullptr);
  if (const auto paths = extended_paths(context, rounds.status(), plan, result.test))
    run(*paths, plan.path_work, control ? &*control : nullptr);
  // Some outcome beside the paths has no feasible decision, and few paths say little of how many
  // do.
  if (control && !result.test.plain_std_error && !job.options.test_paths)
    run(round_count(plain_paths), rounds.status().validation.plain_path_work, nullptr);
  // A sample may miss the scenarios that are known to fail.
  if (scenarios && result.test.infeasible_paths == 0) {
    result.test = std::move(sum);
    result.test_paths = scenarios;
  }
}

void choose_bound(const Job& job, std::vector<Bound> bounds, TrainingResult& result) {
  const Estimate& estimate = result.test.estimate;
  const auto text = [&](double cost) {
    return fmt::format("{:.6g}", job.program->in_own_sense(cost));
  };
  const bool has_value = result.test.infeasible_paths == 0;
  std::ranges::stable_sort(bounds, std::greater{}, &Bound::value);
  result.bound = {std::nullopt, job.wants_bound() ? "none was found" : "not asked for"};
  if (bounds.empty() || !job.wants_bound()) return;

  // No policy beats a true bound. The other bounds of a refuted method are no more to be trusted.
  while (has_value && bounds[0].value &&
         *bounds[0].value - estimate.value > kRefutingErrors * estimate.std_error +
                                                 estimate.tail_allowance +
                                                 kRounding * std::abs(estimate.value) + 1e-300) {
    const Bound refuted = bounds[0];
    result.warnings.push_back(fmt::format(
        "the policy tests better than the bound {} ({}), which is therefore not used. {}",
        text(*refuted.value), refuted.method,
        refuted.proven ? "Either a costly outcome is too rare for the test, and the guarantee "
                         "misses it too, or the model is badly scaled"
                       : "Its sample, or the test, has missed a rare outcome"));
    std::erase_if(bounds, [&](const Bound& other) { return other.method == refuted.method; });
    bounds.push_back({std::nullopt, "the test contradicts the one that was found"});
  }
  result.bound = bounds[0];
  if (!has_value || !result.bound.value) return;
  if (result.exact) {
    result.bound.value = std::min(*result.bound.value, estimate.value);
  } else if (*result.bound.value > estimate.value) {
    result.notes.emplace_back(
        "The value lies beyond the bound. That is the chance of sampling: the policy is optimal "
        "as far as this test can tell.");
  }
}

std::optional<double> gap_of(const TrainingResult& result, double confidence) {
  if (!result.bound.value || result.test.infeasible_paths > 0) return std::nullopt;
  const Estimate& estimate = result.test.estimate;
  const double guarantee = estimate.std_error == 0 ? estimate.value + estimate.tail_allowance
                                                   : estimate.upper(confidence);
  if (guarantee <= *result.bound.value) return 0;
  if (guarantee == 0 || !std::isfinite(guarantee)) return std::nullopt;
  return (guarantee - *result.bound.value) / std::abs(guarantee);
}

}  // namespace hedgerow::core

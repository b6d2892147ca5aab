#include "training/training.hpp"

#include "feasibility/feasibility_cuts.hpp"
#include "policies/cost_so_far.hpp"
#include "training/endless.hpp"
#include "training/exact.hpp"
#include "training/finishing.hpp"
#include "training/testing.hpp"
#include "training/training_trees.hpp"
#include "training/yardstick.hpp"

namespace hedgerow::core {
namespace {

constexpr double kMoreMargin = 0.7;  // standard errors, after each test that has missed the gap

constexpr double kNearEnough = 2;  // times the gap that nobody has asked for
constexpr int kMostTests = 6;
// The whole tree is solved if it takes no more than so many seconds, or this share of training.
constexpr double kInstant = 1, kExactShare = 0.25;

FeasibilityCuts guard(const Job& job, Workers& workers) {
  if (!job.uses("look-ahead")) return {*job.program};
  return workers.remember("feasibility-cuts", [&] {
    return add_feasibility_cuts(*job.program, job.options.seed, workers);
  });
}

std::optional<TrainingResult> try_exactly(const Job& job, const FeasibilityCuts& guarded,
                                          const WorkBudget& budget, double most_seconds,
                                          Workers& workers) {
  if (!job.uses("exact") || job.asks_for_trees() || job.program->cycle) return std::nullopt;
  auto found =
      solve_exactly(job, std::make_shared<Program>(guarded.program), most_seconds, workers);
  if (!found) return std::nullopt;
  TrainingResult& result = *found;
  result.policy = with_training_ranges(dynamic_cast<const LearnedPolicy&>(*result.policy), budget,
                                       job.options.seed);
  result.history = {{0, result.test.estimate.value, result.bound.value}};
  if (job.options.test_paths) test_on_paths(job, *job.options.test_paths, workers, result);
  choose_bound(job, {result.bound}, result);
  return found;
}

// Trains and tests. A gap that the test then misses sends training on.
TrainingResult learn(const Job& job, const FeasibilityCuts& guarded, const WorkBudget& budget,
                     Workers& workers) {
  TrainingResult trained;
  const auto trees_for = job.program->cycle ? solve_trees_over_laps : solve_trees;
  TrainingContext context(job, std::make_shared<Program>(with_cost_so_far(guarded.program)),
                          trees_for(job, guarded.program, budget, workers, trained.warnings),
                          budget, workers);
  context.restricted = guarded.reserve;
  Rounds rounds(context);
  StoppingRule rule(job.options, budget);
  for (int attempt = 0;; ++attempt, rule.margin += kMoreMargin) {
    TrainingResult result = trained;
    result.stopped_by = train_past_replanning(context, rounds, rule);
    result.policy = finished(context, rounds.leader(), !rounds.status().validation.value);
    test_policy(context, rounds, rule, attempt, result);
    if (result.stopped_by != StopReason::Gap) rounds.complete_bound();
    choose_bound(job, rounds.bounds(), result);
    rounds.report(result);

    const auto gap = gap_of(result, job.options.confidence);
    const bool is_met = gap && *gap <= rule.gap * (rule.gap_is_asked ? 1 : kNearEnough);
    if (rule.gap_is_asked && is_met) result.stopped_by = StopReason::Gap;
    // A test of a given size may be unable to show a small gap, however good the policy.
    if (is_met || result.stopped_by != StopReason::Gap || !job.wants_bound() ||
        (job.options.test_paths && !rule.gap_is_asked)) {
      compare_with_replanning(context, rounds, result);
      return result;
    }
    // More training cannot mend a bound that the test refutes.
    const bool is_over = context.schedule.is_over(Phase::Training);
    if (!is_over && attempt + 1 < kMostTests && result.warnings.size() == trained.warnings.size())
      continue;
    result.stopped_by = !is_over                    ? StopReason::Stall
                        : workers.was_interrupted() ? StopReason::Interrupt
                                                    : StopReason::Time;
    compare_with_replanning(context, rounds, result);
    return result;
  }
}

}  // namespace

TrainingResult train(const Job& job, Workers& workers) {
  if (job.program->cycle) check_endless_job(job);
  const FeasibilityCuts guarded = guard(job, workers);
  const WorkBudget budget(with_cost_so_far(guarded.program), job.options.effort);

  std::optional<TrainingResult> exact =
      try_exactly(job, guarded, budget, std::max(kInstant, kExactShare * budget.training), workers);
  TrainingResult result = exact ? std::move(*exact) : learn(job, guarded, budget, workers);
  // A tree that the bound could afford has a policy that is at least as good.
  if (result.bound.method == "the exact tree" && gap_of(result, job.options.confidence) != 0.0)
    result = try_exactly(job, guarded, budget, kInfinity, workers).value_or(std::move(result));

  result.first_stage = first_decision(*result.policy);
  result.warnings.insert(result.warnings.begin(), guarded.warnings.begin(), guarded.warnings.end());
  result.stopped_early = workers.stopped_early();
  return result;
}

}  // namespace hedgerow::core

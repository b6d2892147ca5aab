// How long training works, and what it says of that.
#include <gtest/gtest.h>

#include <cmath>

#include "evaluation/control_variates.hpp"
#include "evaluation/enumeration.hpp"
#include "support/files.hpp"
#include "testing/files.hpp"
#include "testing/programs.hpp"
#include "training/stopping_rule.hpp"
#include "training/testing.hpp"
#include "training/training.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

const char* const kLakes = R"toml(
stages = "n"
[parameters]
n = 8
first = 10
need = 9
[random]
rain = "concat(discrete([0, 2, 7], [0.3, 0.5, 0.2], 2), [2])"
[variables]
lake = { size = 3, lower = 0, upper = 20, initial = "first" }
run = { size = 3, lower = 0, upper = 5 }
spill = { size = 3, lower = 0 }
coal = { lower = 0, upper = 2 }
short = { lower = 0 }
[constraints]
water = "lake == prev(lake) + rain - run - spill"
load = "[1, 0.8, 0.6] @ run + coal + short >= need"
[objective]
minimize = "coal + 8 * short"
)toml";

TrainingResult solve(const test::Overrides& overrides, const Options& options,
                     const TrainingResult* start = nullptr, WorkerSettings settings = {}) {
  Workers workers(std::move(settings));
  Job job{test::program_of(kLakes, overrides), options};
  if (start != nullptr) job.start = std::dynamic_pointer_cast<const LearnedPolicy>(start->policy);
  return train(job, workers);
}

TEST(Rounds, ASmallerGapTakesMoreWorkAndIsMet) {
  double work = 0;
  for (const double gap : {0.2, 0.01}) {
    const TrainingResult result = solve({}, {.effort = 0.01, .gap = gap});
    EXPECT_EQ(result.stopped_by, StopReason::Gap);
    EXPECT_LE(*gap_of(result, 0.95), gap);
    EXPECT_GT(result.history.back().work, 2 * work);
    work = result.history.back().work;
    EXPECT_TRUE(std::ranges::is_sorted(result.history, {}, &RoundRecord::bound));
  }
}

// Most paths meet no outage, and on those it is best to keep no reserve. A saved policy that keeps
// none races in the first round whatever it costs.
TEST(Rounds, ARaceThatMissesARareOutageDoesNotGoToARecklessPolicy) {
  const char* const model = R"toml(
stages = 11
[parameters]
loss = 20000
[random]
cut = "bernoulli(0.0005)"
noise = "uniform(0, 1)"
[variables]
reserve = { lower = 0, upper = 1, initial = 1 }
used = { lower = 0, upper = 1 }
[constraints]
cover = "used <= prev(reserve)"
[objective]
minimize = "reserve + loss * cut * (1 - used) + noise"
)toml";
  Workers workers;
  const auto reckless = train({test::program_of(model, {{"loss", "2"}}), {}}, workers).policy;
  for (const std::uint64_t seed : {1, 2, 3}) {
    Job job{test::program_of(model), {.seed = seed}};
    job.options.selection_paths = 32;
    job.start = std::dynamic_pointer_cast<const LearnedPolicy>(reckless);
    EXPECT_NEAR(train(job, workers).test.estimate.value, 10 + 11 * 0.5, 0.1) << seed;
  }
}

// Trees that meet no outage build no store, and SDDP's first trial points then walk out along the
// artificial bounds, where its cuts are exact. The optimum is that of a dynamic program.
TEST(Rounds, TrialPointsAtArtificialBoundsDoNotPassForConvergence) {
  const auto program =
      test::program_of(read_file(test::source_file("benchmarks/problems/outage.toml")));
  constexpr double kOptimum = 364539.3;
  Workers workers;
  for (const std::uint64_t seed : {1, 3}) {
    const TrainingResult result = train({program, {.seed = seed}}, workers);
    EXPECT_NEAR(result.bound.value.value(), kOptimum, 3e-3 * kOptimum) << seed;
    EXPECT_LE(result.bound.value.value(), kOptimum + 0.1) << seed;
    EXPECT_NEAR(result.test.estimate.value, kOptimum, 1e-2 * kOptimum) << seed;
  }
}

TEST(Rounds, AnEarlyValueIsCorrectedByALaterValidationOnTheSamePaths) {
  ValidationResult early{.value = 12, .std_error = 3}, late{.value = 15, .std_error = 0.5};
  for (int path = 0; path < 16; ++path) {
    late.first_costs.push_back(path % 2 == 0 ? -2 : 22);
    early.first_costs.push_back(late.first_costs.back() + 2);
  }
  EXPECT_EQ(value_in_hindsight(early, late, {}), 17);
  early.std_error = 0.1;
  EXPECT_EQ(value_in_hindsight(early, late, {}), 12);
}

TEST(Rounds, AnInterruptLeavesATestedPolicyAndWhatWasProven) {
  int polls = 0;
  const TrainingResult result =
      solve({}, {.gap = 0}, nullptr, {.interrupted = [&] { return ++polls > 12; }});
  EXPECT_EQ(result.stopped_by, StopReason::Interrupt);
  EXPECT_TRUE(result.stopped_early);
  EXPECT_GT(result.test.paths, 1);
  EXPECT_TRUE(result.bound.proven);
}

TEST(Rounds, AStartKeepsOnlyTheCutsThatStillHold) {
  const TrainingResult saved =
      solve({{"n", "3"}, {"first", "3"}}, {.without = {"exact"}, .gap = 1e-4});
  const std::vector<test::Overrides> changes = {{{"n", "3"}, {"first", "2"}},
                                                {{"n", "3"}, {"first", "3"}, {"need", "7"}},
                                                {{"n", "2"}, {"first", "1"}}};
  for (const test::Overrides& change : changes) {
    const auto program = test::program_of(kLakes, change);
    const double optimum = solve_tree(*program, exact_tree(*program)).value;
    const TrainingResult result = solve(change, {.without = {"exact"}, .gap = 1e-3}, &saved);
    for (const RoundRecord& round : result.history) EXPECT_LE(*round.bound, optimum + 1e-6);
    EXPECT_NEAR(*result.bound.value, optimum, 1e-3 * optimum + 1e-6);
  }
}

TEST(Rounds, AStartSavesWork) {
  const TrainingResult saved = solve({}, {.gap = 0.01});
  const test::Overrides lower = {{"first", "9"}};
  const TrainingResult cold = solve(lower, {.effort = 0.02, .gap = 0.02}),
                       warm = solve(lower, {.effort = 0.02, .gap = 0.02}, &saved);
  EXPECT_GT(*warm.history[0].bound, 0.99 * *cold.bound.value);
  EXPECT_LT(*cold.history[0].bound, 0.99 * *cold.bound.value);
}

TEST(StoppingRule, LeavesRoomForTheNoiseOfBothEstimates) {
  const StoppingRule rule({.gap = 0.02}, WorkBudget(*test::program_of(kLakes)));
  TrainingStatus status{
      .work = 100,
      .validation = {.value = 101, .std_error = 0.2, .deviation = 1, .path_work = 1},
      .bound = 100};
  for (const double bound : {-102.0, 100.0}) {
    status.bound = bound;
    status.validation.value = bound + 1;
    const double error = *rule.test_error_for_gap(status);
    const double guarantee =
        bound + 1 + rule.quantile * error + rule.margin * std::hypot(error, 0.2);
    EXPECT_NEAR((guarantee - bound) / std::abs(guarantee), 0.02, 1e-12);
  }
  EXPECT_EQ(rule.reached(status), StopReason::Gap);
  status.validation.std_error = 1;
  EXPECT_FALSE(rule.reached(status));
  status.stalled = true;
  EXPECT_EQ(rule.reached(status), StopReason::Stall);
}

// The guide is trained for another demand, so that its value function is wrong.
TEST(ControlVariates, AreUnbiasedWhateverTheirGuide) {
  for (const char* risk : {"expectation", "entropic(0.02)"}) {
    const std::string text = std::string(kLakes) + "risk = '" + risk + "'";
    Workers workers;
    const auto trained = [&](const char* need) {
      return train({test::program_of(text, {{"n", "3"}, {"first", "2"}, {"need", need}}),
                    {.without = {"exact"}, .test_paths = 2}},
                   workers)
          .policy;
    };
    const auto policy = trained("9");
    const Scenarios all(policy->program(), exact_tree(policy->program()));
    const double truth = sum_over_scenarios(*policy, all, workers).estimate.value;
    for (const auto& guide : {policy, trained("8")}) {
      const ControlVariates control(std::dynamic_pointer_cast<const LearnedPolicy>(guide), {2});
      const Simulation run =
          simulate(*policy, SampledPaths({3}, 1000), workers, {.control = &control});
      EXPECT_NEAR(run.estimate.value, truth, 3.5 * run.estimate.std_error) << risk;
      EXPECT_LT(run.estimate.std_error, *run.plain_std_error / (guide == policy ? 10 : 2)) << risk;
      if (control.is_tilted()) continue;
      // Costs that are 1.05 times their surprises, of which 0.98 have been taken out.
      EXPECT_NEAR(control.best_factor(1.05, 0.07, 0.98), 1.05, 1e-12);
      const ControlVariates stronger(std::dynamic_pointer_cast<const LearnedPolicy>(guide), {2},
                                     1.08);
      const Estimate over =
          simulate(*policy, SampledPaths({4}, 1000), workers, {.control = &stronger}).estimate;
      EXPECT_NEAR(over.value, truth, 3.5 * over.std_error);
    }
  }
}

}  // namespace
}  // namespace hedgerow::core

// Dynamic programming, and the bound that is built on it, against the extensive form, which shares
// none of their code.
#include "training/grid/grid.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>

#include "evaluation/bounds/pathwise_program.hpp"
#include "evaluation/enumeration.hpp"
#include "formats/policy_file/policy_file.hpp"
#include "policies/grid/bellman.hpp"
#include "policies/grid/layout.hpp"
#include "testing/programs.hpp"
#include "testing/refusal.hpp"
#include "training/sddp/sddp.hpp"
#include "training/training_trees.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

using ProgramPointer = std::shared_ptr<const Program>;

ProgramPointer integer_model(const std::string& name, const test::Overrides& overrides) {
  return read_model(test::source_file("tests/integers/" + name + ".toml"),
                    {{.overrides = overrides}})
      .program;
}

// A store whose pump has a least flow and a cost to start. Its data are random.
ProgramPointer random_pump(std::uint64_t seed, int stages = 3) {
  test::Overrides overrides{{"hours", std::to_string(stages)}};
  int drawn = 0;
  for (const char* name : {"a", "b", "c", "d"})
    overrides.insert(overrides.end(), {name, std::to_string(Stream{seed}.uniform(drawn++, 0, 0))});
  return test::program_of(R"toml(
stages = "hours"
[parameters]
hours = 3
a = 0
b = 0
c = 0
d = 0
[random]
price = { initial = 2, value = "0.5 * prev(price) + discrete([-0.5, 1, 3], [0.3, 0.5, 0.2])" }
use = "a + 0.4 * price"
[variables]
on = { lower = 0, upper = 1, integer = true, initial = 0 }
start = { lower = 0 }
pump = { lower = 0, upper = 3 }
bought = { lower = 0 }
spill = { lower = 0 }
store = { lower = 0, upper = "2 + 3 * b", initial = 1 }
[constraints]
starts = "start >= on - prev(on)"
least = "pump >= (1 + c) * on"
most = "pump <= 3 * on"
balance = "store == (0.7 + 0.3 * d) * prev(store) + pump + bought - spill - use"
[objective]
minimize = "price * pump + 2 * d * start + 6 * bought + c * spill + 0.1 * prev(store)"
)toml",
                          overrides);
}

struct TrainedGrid {
  std::shared_ptr<const LearnedPolicy> policy, myopic;
  std::optional<Bound> bound;
};

TrainedGrid train_with(const auto& make_trainer, const ProgramPointer& program, int threads = 1) {
  Job job{program, {.gap = 1e-4}};
  job.options.trees = 2;
  job.options.scenarios = 2;
  const WorkBudget budget(*program);
  Workers workers({.threads = threads});
  std::vector<std::string> warnings;
  const TrainingContext context(job, program, solve_trees(job, *program, budget, workers, warnings),
                                budget, workers);
  Selection selection(context);
  const auto trainer = make_trainer(context);
  EXPECT_FALSE(trainer->obstacle());
  const Advance advance = trainer->train(0.1, selection);
  return {selection.policy(advance.candidates.at(0)),
          std::make_shared<LearnedPolicy>(context.planned, context.myopic_policy("myopic")),
          advance.bound};
}

double optimum_of(const Program& program) {
  const TreeSolution solution = solve_tree(program, exact_tree(program), {.integer_gap = 1e-7});
  EXPECT_EQ(solution.status, Status::Optimal);
  return solution.value;
}

double value_of(const Policy& policy) {
  Workers workers({.threads = 1});
  const Simulation sum = sum_over_scenarios(
      policy, Scenarios(policy.program(), exact_tree(policy.program())), workers);
  EXPECT_EQ(sum.infeasible_paths, 0);
  return sum.estimate.value;
}

void expect_optimal(const ProgramPointer& program, double optimum) {
  const TrainedGrid trained = train_with(make_grid_trainer, program);
  const double size = std::abs(optimum);
  ASSERT_TRUE(trained.bound && trained.bound->proven);
  EXPECT_LE(*trained.bound->value, optimum + 1e-7 * size);
  EXPECT_GE(*trained.bound->value, optimum - 1e-3 * size);
  EXPECT_NEAR(value_of(*trained.policy), optimum, 1e-3 * size);
}

TEST(Grid, FindsAndProvesTheOptimumWithOneLevel) {
  std::vector programs = {integer_model("ruin", {{"years", "3"}}),
                          integer_model("knapsack", {{"offers", "3"}}),
                          integer_model("pallets", {{"weeks", "3"}}), random_pump(2, 4)};
  for (std::uint64_t seed = 1; seed <= 10; ++seed) programs.push_back(random_pump(seed));
  for (int k = 0; k < count_of(programs); ++k) {
    SCOPED_TRACE(k);
    expect_optimal(programs[k], optimum_of(*programs[k]));
  }
}

TEST(Grid, TheValueFunctionIsTheBestChoiceAtEveryLevel) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const auto program = random_pump(seed);
    const auto policy = train_with(make_grid_trainer, program).policy;
    for (int t = 1; t < program->horizon(); ++t) {
      const GridRule& rule = *policy->data().stages[t].as<GridRule>();
      const std::vector<double>& values = policy->planned()->plans[t].profile.values;
      const auto direction = level_direction(program->stages[t], rule.layout, 2, values.data());
      const double incoming[2] = {};
      const GridInstance instance{program->stages[t], rule.layout, values.data(), direction.value(),
                                  incoming};
      Bellman& bellman = Bellman::of_this_thread();
      Piecewise function;
      ASSERT_TRUE(bellman.value_function(instance, rule.cost_to_go, function));
      Piecewise simple = function;
      simplify(simple, {1e-3, 10});
      for (int k = 0; k <= 50; ++k) {
        const double level = k / 10.0,
                     best = bellman.best_choice(instance, rule.cost_to_go, level).value().value;
        ASSERT_NEAR(value_near(function, level, 0), best, 1e-7) << seed << " " << t << " " << level;
        ASSERT_NEAR(value_near(simple, level, 0), best - 5e-4, 5.1e-4)
            << seed << " " << t << " " << level;
      }
    }
  }
}

// The knapsack's best entropic cost, by trying both answers to each offer.
double knapsack_cost(int offers, double room, double rho) {
  if (offers == 0) return 0;
  double mean = 0;
  const double declined = knapsack_cost(offers - 1, room, rho);
  for (const auto& [size, chance] : {std::pair(1.3, 0.3), {2.9, 0.4}, {4.2, 0.3}}) {
    const double rest =
        size <= room + 1e-9 ? knapsack_cost(offers - 1, room - size, rho) : kInfinity;
    for (const double rate : {1.0, 2.5})
      mean += chance / 2 * std::exp(rho * std::min(declined, rest - rate * size));
  }
  return std::log(mean) / rho;
}

TEST(Grid, ServesTheEntropicMeasure) {
  expect_optimal(integer_model("knapsack", {{"offers", "5"}, {"rho", "0.4"}}),
                 knapsack_cost(5, 5.5, 0.4));
}

// All data are whole, and so are the best stocks. `value` is by what is left of the two goods.
double lorry_cost(int weeks) {
  constexpr int kMost = 30;
  Table value(kMost, kMost);
  for (int week = 0; week < weeks; ++week) {
    Table kept(kMost, kMost), ordered(kMost + 1, kMost + 1, kInfinity);
    for (int a = kMost - 1; a >= 0; --a) {
      for (int b = kMost - 1; b >= 0; --b) {
        kept[a][b] = a + b + value[a][b];
        ordered[a][b] = std::min({50 + kept[a][b], ordered[a + 1][b], ordered[a][b + 1]});
      }
    }
    for (int node = 0; node < kMost * kMost; ++node) {
      const int a = node / kMost, b = node % kMost;
      value[a][b] = 0;
      for (const int x : {2, 5, 8}) {
        for (const auto& [y, chance] : {std::pair(1, 0.3), {4, 0.4}, {9, 0.3}}) {
          const int i = std::max(a - x, 0), j = std::max(b - y, 0), lost = i + x - a + j + y - b;
          value[a][b] += chance / 3 * std::min(12 * lost + kept[i][j], ordered[i][j]);
        }
      }
    }
  }
  return value[5][5];
}

TEST(Grid, ComesNearTheOptimumWithTwoLevelsAndClaimsNoBound) {
  const auto program = integer_model("shared_lorry", {{"weeks", "4"}});
  const TrainedGrid trained = train_with(make_grid_trainer, program);
  EXPECT_NE(trained.policy->data().stages[0].as<SurfaceRule>(), nullptr);
  EXPECT_FALSE(trained.bound);
  const double optimum = lorry_cost(4);
  EXPECT_NEAR(value_of(*trained.policy), optimum, 5e-3 * optimum);
}

TEST(Grid, DoesNotDependOnThreadsAndSurvivesItsFile) {
  for (const auto& program : {random_pump(1), integer_model("shared_lorry", {{"weeks", "2"}})}) {
    const auto policy = train_with(make_grid_trainer, program).policy;
    const std::string text = policy_file_text({policy});
    EXPECT_EQ(text, policy_file_text({train_with(make_grid_trainer, program, 2).policy}));
    EXPECT_EQ(value_of(*parse_policy_file(text, "saved").policy), value_of(*policy));
  }
}

TEST(Grid, ADamagedRuleIsRefused) {
  const auto policy = train_with(make_grid_trainer, random_pump(1)).policy;
  const auto refusal_after = [&](const auto& damage) {
    PolicyData data = policy->data();
    damage(*data.stages[1].as<GridRule>());
    const std::string text =
        policy_file_text({std::make_shared<LearnedPolicy>(policy->planned(), data)});
    return test::refusal([&] { parse_policy_file(text, "saved"); });
  };
  const auto has = [](const std::string& text, const char* part) {
    return text.find(part) != std::string::npos;
  };
  EXPECT_TRUE(has(refusal_after([](GridRule& rule) { rule.cost_to_go.pop_back(); }), "cost-to-go"));
  EXPECT_TRUE(
      has(refusal_after([](GridRule& rule) { rule.layout.enumerated[0].index = 99; }), "ranges"));
  EXPECT_TRUE(
      has(refusal_after([](GridRule& rule) { rule.cost_to_go[0][0].function[0].to = -kInfinity; }),
          "segments"));
}

RunningStatistics pathwise_values(const Program& program, const LearnedPolicy& guide, int paths) {
  const auto pathwise = PathwiseProgram::of(program, guide);
  RunningStatistics values;
  for (int path = 0; path < paths; ++path) {
    const PathwiseProgram::Path solved = pathwise.value().solve({}, path, {8, 1e-7});
    EXPECT_EQ(solved.status, Status::Optimal);
    values.add(solved.value);
  }
  return values;
}

TEST(PathwiseBound, IsTheOptimumOnEveryPathWithTheTrueValueFunction) {
  const auto expect = [](const ProgramPointer& program, double optimum) {
    const RunningStatistics values =
        pathwise_values(*program, *train_with(make_grid_trainer, program).policy, 30);
    EXPECT_NEAR(values.lowest, optimum, 2e-3 * std::abs(optimum));
    EXPECT_NEAR(values.highest, optimum, 2e-3 * std::abs(optimum));
  };
  expect(random_pump(2), optimum_of(*random_pump(2)));
  expect(integer_model("knapsack", {{"offers", "5"}, {"rho", "0.4"}}), knapsack_cost(5, 5.5, 0.4));
}

TEST(PathwiseBound, HoldsWithAPoorGuide) {
  const auto expect = [](const Program& program, const LearnedPolicy& guide, double optimum) {
    const RunningStatistics values = pathwise_values(program, guide, 1000);
    EXPECT_LT(values.mean - 3 * values.deviation() / std::sqrt(values.count), optimum);
    EXPECT_GT(values.mean, optimum - std::abs(optimum) / 2);  // or a useless bound would pass
  };
  const auto pump = random_pump(3);
  const TrainedGrid cuts = train_with(make_sddp_trainer, pump);
  expect(*pump, *cuts.policy, optimum_of(*pump));
  expect(*pump, *cuts.myopic, optimum_of(*pump));
  const auto averse = integer_model("knapsack", {{"offers", "5"}, {"rho", "0.4"}});
  expect(*averse, *train_with(make_grid_trainer, averse).myopic, knapsack_cost(5, 5.5, 0.4));
}

// The optimum of a swing contract that may take a unit every week is a sum of calls.
double black_scholes_sum(int weeks, double sigma) {
  double sum = 0;
  for (int t = 1; t <= weeks; ++t) sum += 2 * normal_cdf(sigma * std::sqrt(t) / 2) - 1;
  return sum;
}

// HEDGEROW_SEEDS=200 makes this the full study.
TEST(PathwiseBound, HoldsAsOftenAsStatedOnContinuousNoise) {
  const char* asked = std::getenv("HEDGEROW_SEEDS");
  const int seeds = asked != nullptr ? std::atoi(asked) : 20;
  const auto program = test::example_program("swing", {{"weeks", "8"}, {"eta", "3"}});
  const auto guide = train_with(make_sddp_trainer, program).policy;
  const double optimum = black_scholes_sum(5, 0.07) - black_scholes_sum(8, 0.07);  // the last three
  Workers workers({.threads = 1});
  int failures = 0;
  double mean = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    const Bound bound = bound_optimum(
        *program, *guide,
        {.seed = 100U + seed, .effort = 0.05, .value = optimum, .guide = guide.get()}, workers);
    ASSERT_NE(bound.method.find("trained cost-to-go"), std::string::npos) << bound.method;
    failures += bound.value.value() > optimum;
    mean += *bound.value / seeds;
  }
  EXPECT_LE(share_interval(failures, seeds, 0.95).lower, 0.025);
  EXPECT_GT(mean, 1.02 * optimum);
  if (asked != nullptr)
    std::printf("%d of %d fail; mean %g, optimum %g\n", failures, seeds, mean, optimum);
}

}  // namespace
}  // namespace hedgerow::core

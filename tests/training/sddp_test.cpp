// SDDP against the extensive form, which shares none of its code, on seeded random models.
#include "training/sddp/sddp.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <cmath>

#include "policies/cost_so_far.hpp"
#include "testing/programs.hpp"
#include "training/sddp/affine_memory.hpp"
#include "training/sddp/cut_pool.hpp"
#include "training/training.hpp"
#include "training/training_trees.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

constexpr int kStores = 3;

// Stores that leak into each other, with a demand and a price from `process`.
std::shared_ptr<const Program> random_stores(std::uint64_t seed, const std::string& process,
                                             const std::string& risk = "expectation") {
  int drawn = 0;
  const auto numbers = [&](int count, double low, double high) {
    std::vector<double> values;
    while (count_of(values) < count)
      values.push_back(std::lerp(low, high, Stream{seed}.uniform(drawn++, 0, 0)));
    return fmt::format("[{:.2f}]", fmt::join(values, ", "));
  };
  const std::string leak = numbers(kStores * kStores, 0, 0.3), base = numbers(kStores, 1, 3);
  const std::string exposure = numbers(kStores, -1, 1), fee = numbers(kStores, 1, 4);
  return test::program_of(fmt::format(R"toml(
stages = 4
[parameters]
leak = "reshape({}, 3, 3)"
base = {}
exposure = {}
fee = {}
[random]
{}
[variables]
buy = {{ size = 3, lower = 0, upper = 4 }}
short = {{ size = 3, lower = 0 }}
spill = {{ size = 3, lower = 0 }}
stock = {{ size = 3, lower = 0, upper = 6, initial = 1 }}
[constraints]
balance = "stock == 0.5 * prev(stock) + leak @ prev(stock) + buy + short - spill - base - exposure * demand"
shared = "sum(buy) <= 5"
[objective]
minimize = "price * (fee @ buy) + 15 * sum(short) + 0.2 * sum(stock)"
risk = "{}"
)toml",
                                      leak, base, exposure, fee, process, risk));
}

const std::string kShock = "discrete([-2, 0, 3], [0.3, 0.5, 0.2])";
const std::string kIndependent = "demand = '" + kShock + "'\nprice = 'discrete([0.5, 1.5])'";
const std::string kAutoregressive =
    "demand = { initial = 1, value = '(0.6 + 0.1 * discrete([-1, 1])) * prev(demand) + " + kShock +
    "' }\nprice = '1'";
const std::string kChain =
    "price = { initial = 1, value = '1 + bernoulli(if(prev(price) == 2, 0.7, 0.001))' }\n"
    "demand = { initial = 1, value = '0.5 * prev(demand) + price * " +
    kShock + "' }";
const std::string kManyOutcomes =
    "demand = { value = 'discrete(-3..4) + 0.3 * discrete([-1, 0, 1])', stages = '1..4' }\nprice = "
    "'1'";

struct Trained {
  std::shared_ptr<const LearnedPolicy> policy;
  std::vector<Bound> bounds;  // per round
};

Trained train_sddp(const std::shared_ptr<const Program>& program, double gap = 1e-6) {
  const Job job{program, {.gap = gap}};
  const WorkBudget budget(*program);
  Workers workers({.threads = 1});
  std::vector<std::string> warnings;
  const TrainingContext context(job, std::make_shared<Program>(with_cost_so_far(*program)),
                                solve_trees(job, *program, budget, workers, warnings), budget,
                                workers);
  Selection selection(context);
  const auto trainer = make_sddp_trainer(context);
  Trained trained;
  for (int round = 0; round < 12; ++round) {
    const Advance advance = trainer->train(std::ldexp(1e-3, std::min(round, 7)), selection);
    trained.policy = selection.policy(advance.candidates.back());
    if (advance.bound) trained.bounds.push_back(*advance.bound);
    if (advance.stalled) break;
  }
  return trained;
}

// The optimum of all that follows a node, from these states.
double exact_cost_to_go(const Program& program, int t, std::span<const double> values,
                        std::vector<double> states) {
  const Tree rest = quantized_tree(program, 1000, {t, values});
  Tree later{t + 1, {rest.levels.begin() + 1, rest.levels.end()}};
  std::ranges::fill(later.levels[0].parent, -1);
  const TreeSolution solution = solve_tree(program, later, {.incoming = std::move(states)});
  EXPECT_EQ(solution.status, Status::Optimal);
  return solution.value;
}

// At random nodes and states, where training need never have been.
void expect_cuts_below_the_cost_to_go(const LearnedPolicy& policy, const Tree& tree,
                                      std::uint64_t seed) {
  const Program& program = policy.program();
  const Stream stream{seed, Purpose::Display};
  for (int t = 1; t + 1 < program.horizon(); ++t) {
    const CutRule& rule = *policy.data().stages[t].as<CutRule>();
    ASSERT_EQ(std::ranges::count(rule.kinds, CutKind::Valid), rule.cuts.count());
    for (int probe = 0; probe < 6; ++probe) {
      const auto values = tree.levels[t].values.row(
          static_cast<int>(stream.uniform(probe, t, kStores) * tree.levels[t].size()));
      std::vector<double> point;
      for (int k = 0; k < kStores; ++k) point.push_back(6 * stream.uniform(probe, t, k));
      const double exact = exact_cost_to_go(program, t, values, point);
      for (const int node : rule.memory) point.push_back(values[node]);

      std::vector<double> raw, features(rule.features.size());
      for (const RandomInput& input : rule.features.inputs) raw.push_back(values[input.node]);
      rule.features.compute(raw.data(), nullptr, features.data());
      int state = 0;
      while (!features.empty() && squared_distance(rule.interpolation.points[state],
                                                   features.data(), count_of(features)) > 1e-12)
        ASSERT_LT(++state, rule.cuts.markov_states());
      EXPECT_LE(highest_cut(rule.cuts, state, point.data()).value, exact + 1e-6) << "stage " << t;
    }
  }
}

void expect_valid_cuts_and_convergence(const std::string& process) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    SCOPED_TRACE(seed);
    const auto program = random_stores(seed, process, seed == 3 ? "entropic(0.05)" : "expectation");
    const Tree tree = exact_tree(*program);
    const double optimum = solve_tree(*program, tree).value;
    const Trained trained = train_sddp(program);
    ASSERT_FALSE(trained.bounds.empty());
    for (const Bound& bound : trained.bounds) {
      EXPECT_TRUE(bound.proven);
      EXPECT_LE(*bound.value, optimum * (1 + 1e-6));
    }
    EXPECT_NEAR(*trained.bounds.back().value, optimum, 1e-4 * optimum);
    expect_cuts_below_the_cost_to_go(*trained.policy, tree, seed);
  }
}

TEST(Sddp, ConvergesOnIndependentNoise) { expect_valid_cuts_and_convergence(kIndependent); }
TEST(Sddp, ConvergesOnAnAutoregression) { expect_valid_cuts_and_convergence(kAutoregressive); }
TEST(Sddp, ConvergesOnAMarkovChainWithARareState) { expect_valid_cuts_and_convergence(kChain); }

TEST(Sddp, PricedOutcomesGiveValidCutsThatStillConverge) {
  Program program = *random_stores(4, kManyOutcomes);
  program.stages.pop_back();
  program.stages.back().states.clear();
  const Tree tree = exact_tree(program);
  const double optimum = solve_tree(program, tree).value;
  const Trained trained = train_sddp(std::make_shared<Program>(program));
  for (const Bound& bound : trained.bounds) EXPECT_LE(*bound.value, optimum * (1 + 1e-6));
  EXPECT_NEAR(*trained.bounds.back().value, optimum, 1e-4 * optimum);
  expect_cuts_below_the_cost_to_go(*trained.policy, tree, 4);
}

TEST(Sddp, UnderCvarTheBoundTakesTheBestThreshold) {
  const auto program = random_stores(5, kAutoregressive, "cvar(0.2, 0.5)");
  const double optimum = solve_tree(*program, exact_tree(*program)).value;
  const Trained trained = train_sddp(program);
  for (const Bound& bound : trained.bounds) EXPECT_LE(*bound.value, optimum * (1 + 1e-6));
  EXPECT_NEAR(*trained.bounds.back().value, optimum, 2e-3 * optimum);
}

std::shared_ptr<const Program> base_stock(const std::string& demand) {
  return test::program_of(R"toml(
stages = 5
[random]
demand = { initial = 10, stages = "2..last", value = ")toml" +
                          demand + R"toml(" }
[variables]
level = { stages = "1..last - 1" }
held = { lower = 0, stages = "2..last" }
short = { lower = 0, stages = "2..last" }
[constraints]
left = "held - short == prev(level) - demand"
[objective]
minimize = "held + 9 * short"
)toml");
}

// Each stage is a newsvendor at the quantile 0.9, and the level has no bound.
TEST(Sddp, BoundsContinuousNoiseFromBelow) {
  const double z = normal_quantile(0.9);
  const double normal_optimum = 4 * 10 * 2 * std::exp(-z * z / 2) / std::sqrt(2 * std::acos(-1.0));
  const Bound by_means =
      train_sddp(base_stock("2 + 0.8 * prev(demand) + normal(0, 2)"), 1e-3).bounds.back();
  EXPECT_TRUE(by_means.proven);
  EXPECT_LE(*by_means.value, normal_optimum);
  EXPECT_GT(*by_means.value, 0.998 * normal_optimum);

  const double exponential_optimum = 4 * 2 * std::log(10.0);
  const Bound by_sample =
      train_sddp(base_stock("0.8 * prev(demand) + exponential(2)"), 1e-3).bounds.back();
  EXPECT_FALSE(by_sample.proven);
  EXPECT_LE(*by_sample.value, exponential_optimum);
  EXPECT_GT(*by_sample.value, 0.97 * exponential_optimum);
}

TEST(Sddp, MemoryIsAStateOnlyWhereTheValueIsConvexInIt) {
  const auto affine_entries = [](const std::string& demand) {
    return split_memory(*base_stock(demand))[2].affine.size();
  };
  EXPECT_EQ(affine_entries("prev(demand) / 2 + normal(0, 1)"), 1U);
  EXPECT_EQ(affine_entries("prev(demand) * lognormal(0, 0.1)"), 1U);
  for (const char* bent :
       {"max(0, prev(demand) + normal(0, 1))", "prev(demand)^0.8 + normal(0, 1)",
        "prev(demand) * prev(demand) + normal(0, 1)", "1 / prev(demand) + uniform(1, 2)",
        "bernoulli(if(prev(demand) > 0, 0.2, 0.6))"})
    EXPECT_EQ(affine_entries(bent), 0U) << bent;
  EXPECT_TRUE(split_memory(*test::example_program("swing"))[2].affine.empty());  // a price
}

// Item i has a demand uniform on [0, i] and orders 3/4 i, at a cost of 3/4 i + 4 i / 32. The lowest
// point of few cuts is far from that, and planes of few solves fit few of the outcomes.
TEST(Sddp, ManyFirstDecisionsAndDrawsConverge) {
  const auto program = test::program_of(R"toml(
stages = 2
[random]
demand = { stages = 2, value = "(1..16) * uniform(0, 1, 16)" }
[variables]
order = { stages = 1, size = 16, lower = 0, upper = 50 }
short = { stages = 2, size = 16, lower = 0 }
[constraints]
meet = "short >= demand - prev(order)"
[objective]
minimize = ["sum(order)", "4 * sum(short)"]
)toml");
  const double optimum = 0.875 * 16 * 17 / 2;
  Workers workers;
  const TrainingResult result = train({program, {.without = {"refinement"}, .gap = 0.01}}, workers);
  EXPECT_EQ(result.stopped_by, StopReason::Gap);
  EXPECT_NEAR(result.test.estimate.value, optimum, 0.005 * optimum);
  EXPECT_LE(*result.bound.value, optimum);
  EXPECT_TRUE(result.bound.method.starts_with("SDDP")) << result.bound.method;
}

std::shared_ptr<const Program> commitment(const std::string& noise) {
  return test::program_of(R"toml(
stages = 4
[parameters]
most = [100, 80, 60, 50, 40, 20]
[random]
demand = "170 + 90 * sin(2 * t) + )toml" +
                          noise + R"toml("
[variables]
on = { size = 6, binary = true, initial = 0 }
start = { size = 6, lower = 0 }
power = { size = 6, lower = 0 }
short = { lower = 0 }
[constraints]
top = "power <= most * on"
bottom = "power >= 0.5 * most * on"
starting = "start >= on - prev(on)"
meet = "sum(power) + short >= demand"
[objective]
minimize = "[20, 25, 30, 34, 40, 60] @ power + 4 * most @ on + 20 * most @ start + 300 * short"
)toml");
}

TEST(Sddp, ConvergesOnBinaryStatesWithIntegersInTheFirstStageToo) {
  const auto program = commitment("discrete([-30, 40])");
  const TreeSolution exact = solve_tree(*program, exact_tree(*program), {.integer_gap = 1e-9});
  const Trained trained = train_sddp(program);
  for (const Bound& bound : trained.bounds) EXPECT_LE(*bound.value, exact.value * (1 + 1e-8));
  EXPECT_GE(*trained.bounds.at(trained.bounds.size() - 1).value, exact.value * (1 - 1e-5));
}

TEST(Sddp, ProvesNothingFromConditionalMeansOfAnIntegerValue) {
  EXPECT_TRUE(train_sddp(commitment("normal(0, 20)"), 0.1).bounds.empty());
}

TEST(CutPool, SelectionKeepsTheHighestCutAtEveryVisitedPoint) {
  CutPool pool(CutRule{.cuts = Cuts(1, 1)});
  Workers workers;
  const auto offer = [&](double point, double lift, CutKind kind) {  // a tangent of x^2 + lift
    TrialCut cut{Table(1, 2), {point * point + lift}};
    cut.coefficients.data = {lift - point * point, 2 * point};
    const Table points(1, 1, point);
    pool.offer(cut, points, 0, pool.rank(points, workers), kind, 0);
    pool.select(pool.rank_visited(), 1000);
  };
  for (int k = 0; k < 20; ++k) offer(k, -100, CutKind::Interpolated);
  EXPECT_EQ(pool.kind(), CutKind::Interpolated);
  for (int k = 0; k < 20; ++k) offer(k + 0.25, 0, CutKind::Valid);
  EXPECT_LE(pool.count(), 22);
  EXPECT_EQ(pool.kind(), CutKind::Valid);
  for (int k = 0; k < 20; ++k) {
    const double point = k + 0.25;
    EXPECT_NEAR(highest_cut(pool.rule().cuts, 0, &point).value, point * point, 1e-9);
  }
}

}  // namespace
}  // namespace hedgerow::core

#include "trees/generators.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <numeric>

#include "hedgerow/error.hpp"
#include "testing/programs.hpp"
#include "testing/refusal.hpp"
#include "trees/outcomes.hpp"
#include "trees/quantization.hpp"

namespace hedgerow::core {
namespace {

// A model whose only use is its random quantities, all of which enter `cost`.
Program process(int stages, const std::string& random, const std::string& cost) {
  return *test::program_of("stages = " + std::to_string(stages) + "\n[random]\n" + random +
                           "\n[variables]\nx = { lower = 0, upper = 1 }\n[objective]\n" +
                           "minimize = \"(" + cost + ") * x\"\n");
}

double quantity(const Program& program, const Tree& tree, int level, int node, const char* name) {
  for (const Quantity& known : program.stages[tree.first_stage + level].quantities) {
    if (known.name == name) return tree.levels[level].values[node][known.node];
  }
  ADD_FAILURE() << "no quantity " << name;
  return kNaN;
}

double mean_of(const Program& program, const Tree& tree, int level, const char* name) {
  double mean = 0;
  for (int node = 0; node < tree.levels[level].size(); ++node) {
    mean += tree.levels[level].probability[node] * quantity(program, tree, level, node, name);
  }
  return mean;
}

template <class Function>
double mean_of(const Outcomes& outcomes, const Function& function) {
  double mean = 0;
  for (int k = 0; k < outcomes.uniforms.rows; ++k) {
    mean += outcomes.probability[k] * function(outcomes.uniforms[k]);
  }
  return mean;
}

using test::refusal;

constexpr const char* kRegimes = R"m(
wet = { initial = 0, value = "discrete([0, 1], [0.9 - 0.5 * prev(wet), 0.1 + 0.5 * prev(wet)])" }
rain = "discrete([0, 10], [1 - 0.8 * wet, 0.8 * wet])"
)m";

TEST(NormalQuantizer, MatchesMaxsTable) {
  EXPECT_NEAR(normal_quantizer(2).points[1][0], std::sqrt(2 / std::numbers::pi), 1e-12);
  EXPECT_NEAR(normal_quantizer(3).points[2][0], 1.224, 5e-4);
  EXPECT_NEAR(normal_quantizer(8).points[7][0], 2.152, 5e-4);
}

// For many points the distortion tends to (sqrt(3) pi / 2) / n^2: Panter and Dite.
TEST(NormalQuantizer, ReachesTheAsymptoticDistortion) {
  for (const int count : {200, 1000, 20'000}) {
    const Quantizer& quantizer = normal_quantizer(count);
    double variance = 0;
    for (int k = 0; k < count; ++k) {
      variance += quantizer.probability[k] * std::pow(quantizer.points[k][0], 2);
    }
    EXPECT_NEAR((1 - variance) * count * count, std::sqrt(3.0) * std::numbers::pi / 2, 0.05);
  }
}

TEST(Outcomes, SeveralNormalDrawsAreQuantizedBetterThanByAGrid) {
  const Program program = process(1, "a = \"normal(0, 1)\"\nb = \"normal(0, 1)\"", "a + b");
  const Outcomes outcomes = quantized_outcomes(program, 0, {}, 16);
  ASSERT_EQ(outcomes.probability.size(), 16);
  const double kept = mean_of(outcomes, [](const double* u) {
    return std::pow(normal_quantile(u[0]), 2) + std::pow(normal_quantile(u[1]), 2);
  });
  EXPECT_LT(2 - kept, 2 * 0.1175);  // the distortion of four points in one dimension, twice
  EXPECT_NEAR(mean_of(outcomes, [](const double* u) { return normal_quantile(u[0]); }), 0, 1e-9);
}

TEST(Outcomes, DiscreteValuesAreGroupedByTheirEffectAndNotByTheirOrder) {
  const Program program =
      process(1, "a = \"discrete([1, 50, 2, 51, 3, 52], [0.1, 0.2, 0.1, 0.3, 0.1, 0.2])\"", "a");
  const Tree tree = quantized_tree(program, 2);
  ASSERT_EQ(tree.scenarios(), 2);
  EXPECT_EQ(quantity(program, tree, 0, 0, "a"), 2);
  EXPECT_EQ(quantity(program, tree, 0, 1, "a"), 51);
  EXPECT_NEAR(tree.levels[0].probability[0], 0.3, 1e-12);
}

TEST(Outcomes, MatchedNormalDrawsHaveTheTrueMoments) {
  const Program program =
      process(1, "a = \"normal(0, 1)\"\nb = \"normal(0, 1)\"\nc = \"normal(0, 1)\"", "a + b + c");
  for (const int count : {8, 25, 100}) {
    const Outcomes outcomes = matched_outcomes(program, 0, {}, count, {});
    for (int i = 0; i < 3; ++i) {
      EXPECT_NEAR(mean_of(outcomes, [&](const double* u) { return normal_quantile(u[i]); }), 0,
                  1e-9);
      for (int j = 0; j < 3; ++j) {
        const auto both = [&](const double* u) {
          return normal_quantile(u[i]) * normal_quantile(u[j]);
        };
        EXPECT_NEAR(mean_of(outcomes, both), i == j, 1e-9);
      }
    }
  }
}

TEST(Outcomes, MatchingKeepsARareRegime) {
  const Program program =
      process(1, "a = \"discrete([0, 1], [0.998, 0.002])\"\nb = \"a + normal(0, 1)\"", "b");
  const Outcomes outcomes = matched_outcomes(program, 0, {}, 12, {});
  EXPECT_LE(outcomes.probability.size(), 12);
  EXPECT_NEAR(mean_of(outcomes, [](const double* u) { return u[0] > 0.998; }), 0.002, 1e-12);
}

TEST(Generators, StratifiedTreesAreUnbiased) {
  const Program program = *test::example_program("swing", {{"weeks", "2"}, {"sigma", "0.5"}});
  constexpr int kTrees = 2000;
  double mean = 0, square = 0;
  for (std::uint64_t index = 0; index < kTrees; ++index) {
    const Tree tree = stratified_tree(program, {4, 3}, {.index = index});
    const double price = mean_of(program, tree, 1, "price");
    mean += price / kTrees;
    square += price * price / kTrees;
  }
  EXPECT_NEAR(mean, 1, 4 * std::sqrt((square - mean * mean) / kTrees));
}

TEST(Generators, TheExactTreeFollowsProbabilitiesThatDependOnThePastAndOnOtherDraws) {
  const Program program = process(2, kRegimes, "rain");
  const Tree tree = exact_tree(program);
  EXPECT_EQ(tree.scenarios(), 9);  // it never rains when it is dry
  EXPECT_NEAR(mean_of(program, tree, 1, "rain"), 8 * (0.9 * 0.1 + 0.1 * 0.6), 1e-12);
  EXPECT_TRUE(exact_tree_within(program, 12));
  EXPECT_FALSE(exact_tree_within(program, 11));
}

TEST(Generators, RandomTreesHaveAboutTheScenariosAskedFor) {
  for (const char* weeks : {"2", "6", "52"}) {
    const Program program = *test::example_program("swing", {{"weeks", weeks}});
    const Tree tree = random_tree(program, 260, {});
    EXPECT_NEAR(tree.scenarios(), 260, 20) << weeks;
    const std::vector<double>& leaves = tree.levels.back().probability;
    EXPECT_NEAR(std::accumulate(leaves.begin(), leaves.end(), 0.0), 1, 1e-12);
  }
  EXPECT_EQ(random_tree(*test::example_program("assembly"), 100, {}).levels[0].size(), 1);
}

TEST(Generators, TreesFromALaterNodeContinueItsPast) {
  const Program program = *test::example_program("swing", {{"weeks", "4"}});
  const Tree whole = quantized_tree(program, 3);
  const Origin origin{1, whole.levels[1].values.row(8)};
  const double price = quantity(program, whole, 1, 8, "price");
  const Tree rest = quantized_tree(program, 3, origin);
  EXPECT_EQ(rest.first_stage, 1);
  EXPECT_EQ(quantity(program, rest, 2, 8, "price"), quantity(program, whole, 3, 80, "price"));
  EXPECT_NEAR(quantity(program, nominal_tree(program, origin), 2, 0, "price"), price, 1e-4);
}

TEST(Generators, TheNominalScenarioOfASmallFiniteModelHasTheExactMeans) {
  const Program program = process(2, kRegimes, "rain");
  EXPECT_NEAR(quantity(program, nominal_tree(program), 1, 0, "rain"), 1.2, 1e-12);
}

TEST(Generators, TransplantedTreesKeepTheirQuantities) {
  const Program calm = *test::example_program("swing", {{"weeks", "3"}});
  const Program wild = *test::example_program("swing", {{"weeks", "3"}, {"sigma", "0.3"}});
  const Tree drawn = quantized_tree(wild, 3);
  const Tree moved = transplant(drawn, wild, calm);
  EXPECT_EQ(moved.levels[2].probability, drawn.levels[2].probability);
  EXPECT_EQ(quantity(calm, moved, 2, 5, "price"), quantity(wild, drawn, 2, 5, "price"));
}

TEST(Generators, RefusalsGiveTheSizeOrTheDraw) {
  const Program swing = *test::example_program("swing");
  const auto mentions = [](const std::string& text, const char* part) {
    EXPECT_NE(text.find(part), std::string::npos) << text;
  };
  mentions(refusal([&] { quantized_tree(swing, 10); }), "1e+52 scenarios");
  mentions(refusal([&] { random_tree(swing, 2'000'000'000, {}); }), "too large");
  mentions(refusal([&] { exact_tree(swing); }), "'price'");
  mentions(refusal([&] { exact_tree(process(40, kRegimes, "rain")); }), "1.22e+19 scenarios");
}

}  // namespace
}  // namespace hedgerow::core

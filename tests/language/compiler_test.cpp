#include <cmath>
#include <map>

#include "formats/read_model.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "testing/files.hpp"
#include "testing/model_text.hpp"
#include "trees/generators.hpp"

namespace hedgerow::test {
namespace {

core::ModelFile parse(const std::string& text) { return core::parse_model_file(text, "m.toml"); }

double optimum(const core::ModelFile& model) {
  const core::Program& program = *model.program;
  const auto solution = core::solve_tree(program, core::exact_tree(program));
  EXPECT_EQ(solution.status, core::Status::Optimal);
  return program.in_own_sense(solution.value);
}

std::map<std::string, std::string> stages_of(const core::ModelFile& model) {
  std::map<std::string, std::string> stages;
  for (const auto& entry : model.entries) stages[entry.name] = entry.stages;
  return stages;
}

core::ModelFile brazil(const std::string& file, const std::string& months) {
  return core::read_model(source_file("examples/" + file),
                          {{{{"months", months}}, data_file("brazil")}});
}

TEST(Compiler, ClearanceEarnsItsOptimum) {
  EXPECT_NEAR(optimum(core::read_model(source_file("examples/clearance.toml"))), 19700, 1e-6);
}

TEST(Compiler, AssemblyAppliesEachEntryWhereItsNamesExist) {
  auto stages = stages_of(core::read_model(source_file("examples/assembly.toml")));
  EXPECT_EQ(stages["demand"], "2..4");
  EXPECT_EQ(stages["enough_parts"], "2");
  EXPECT_EQ(stages["enough_products"], "4");
  EXPECT_EQ(stages["product_cost @ products"], "3");
}

TEST(Compiler, BrazilDrawsOneOfItsCompleteYears) {
  SKIP_WITHOUT_DATA("brazil");
  const auto model = brazil("brazil.toml", "2");
  EXPECT_TRUE(model.warnings.empty());
  EXPECT_EQ(model.program->stages[1].tape.draws.at(0).weights.size(), 82);
  EXPECT_TRUE(model.program->stages[0].tape.draws.empty());
  EXPECT_EQ(brazil("brazil.toml", "120").program->stages[118].states.size(), 4);
}

TEST(Compiler, BrazilsAutoregressionHasItsConditionalDistribution) {
  SKIP_WITHOUT_DATA("brazil");
  Sample sample = sample_quantities(*brazil("brazil_ar.toml", "2").program, 4096);
  // February in the first region, from gamma.csv and exp_mu.csv.
  const double gamma = 0.5891772046771124;
  const double median = 56588.83101317196 * (1 - gamma + gamma * 39717.564 / 54330.00355710471);
  for (auto& path : sample) path[1][0] = std::log(path[1][0] / median);
  EXPECT_NEAR(mean(sample, 1, 0), 0, 4 * std::sqrt(covariance(sample, 1, 0, 1, 0) / 4096));
}

TEST(Compiler, LeadTimesUseTheirInitialLags) {
  // 5 and 3 arrive from before; the demand of 4 at stages 3 and 4 is ordered at stages 1 and 2.
  EXPECT_NEAR(optimum(parse(R"toml(
stages = 4
[variables]
order = { lower = 0, initial = { lags = [3, 5] } }
stock = { lower = 0, initial = 0 }
[constraints]
balance = "stock == prev(stock) + prev(order, 2) - 4"
[objective]
minimize = ["t * order", "10 * stock"]
discount = 0.5)toml")),
              10 * 1 + 1 * 4 + 0.5 * 2 * 4, 1e-9);
}

TEST(Compiler, ADecisionOfStageOneCanBindEveryLaterStage) {
  // Capacity at 1.5 a unit pays for a demand that occurs twice, with probability 1 but not 1/2.
  EXPECT_NEAR(optimum(parse(R"toml(
stages = 3
[definitions]
built = "prev(capacity, t - 1)"
[random]
demand = { stages = "2..last", value = "discrete([1, 2], [0.5, 0.5])" }
[variables]
capacity = { stages = 1, lower = 0 }
sales = { stages = "2..last", lower = 0, upper = "demand" }
[constraints]
limit = "sales <= built"
[objective]
maximize = ["sales", "-1.5 * capacity", { term = 10, stages = [1, 3] }])toml")),
              20.5, 1e-9);
}

TEST(Compiler, IntegersRangesAndRandomChoicesOfVariables) {
  EXPECT_NEAR(optimum(parse(R"toml(
stages = 1
[random]
k = "discrete([1, 2])"
[variables]
y = { size = [2, 2], lower = 0, upper = 9, integer = true }
[constraints]
rows = "1 <= sum(y, 2) <= [2.5, 3.5]"
[objective]
maximize = "y[k, 1] - if(k == 1, y[2, 2], 0)")toml")),
              2.5, 1e-9);
}

TEST(Compiler, VariablesKeepTheOrderOfTheFile) {
  const auto model = parse(R"toml(
stages = 1
[variables]
zeta = {}
alpha = { size = [1, 2] }
[variables.mid]
size = 1
[objective]
minimize = "zeta + sum(alpha) + mid")toml");
  std::vector<std::string> names;
  for (const auto& column : model.program->stages[0].columns) names.push_back(column.name);
  EXPECT_EQ(names, (std::vector<std::string>{"zeta", "alpha[1,1]", "alpha[1,2]", "mid[1]"}));
  EXPECT_EQ(model.program->stages[0].columns[0].lower.constant, -core::kInfinity);
}

// A model whose [objective] comes last, so that a test can add to it.
std::string small_model(const std::string& constraint, const std::string& objective) {
  return R"toml(stages = 4
[parameters]
p = [1, 0, 1, 1]
[random]
r = "normal(0, 1)"
[variables]
x = { lower = 0 }
early = { stages = 1 }
late = { stages = "3..last" }
v = { size = 2, initial = { lags = [0] } }
[constraints]
c = )toml" +
         constraint + "\n[objective]\n" + objective;
}

TEST(Compiler, StagesAreInferredOrGiven) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"'late <= prev(x)'", "3..4"},
      {"'x <= prev(early, 2)'", "3"},
      {"'x == if(t == 1, 5, prev(x))'", "1..4"},
      {"{ rule = 'x <= 1', stages = '1, 3..last' }", "1, 3..4"},
      {"{ rule = 'x <= 1', stages = 'last - 1' }", "3"},
      {"{ rule = 'x <= 1', stages = 'range(2, last, 2)' }", "2, 4"},
      {"{ rule = 'x <= prev(x)', stages = '2..last' }", "2..4"},
  };
  for (const auto& [constraint, stages] : cases) {
    EXPECT_EQ(stages_of(parse(small_model(constraint, "minimize = 'x'")))["c"], stages)
        << constraint;
  }
}

TEST(Compiler, WrongConstraintsAreRefused) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"'early <= late'", "m.toml:12: constraints.c: the entry applies at no stage"},
      {"'x == prev(x) + 1'", "give 'x' an `initial`"},
      {"{ rule = 'late <= 1', stages = '2..3' }", "late does not exist at stage 2"},
      {"{ rule = 'x <= 1', stages = '5..last' }", "applies at no stage"},
      {"{ rule = 'x <= 1', stages = '2..5' }", "from 1 to 4, but is 5"},
      {"{ rule = 'x <= 1', stage = 1 }", "unknown key 'stage'; did you mean 'stages'?"},
      {"'v <= prev(v, 2)'", "needs 2 initial lags"},
      {"'x * x >= 1'", "not convex: x * x is convex"},
      {"'1 / x <= 1'", "not linear"},
      {"'sqrt(x) <= 1'", "not convex: sqrt(x) is concave"},
      {"'abs(x) >= 1'", "not convex"},
      {"'if(x < 1, 1, 0) <= x'", "not linear"},
      {"'x < 1'", "no <, > or !="},
      {"'x = 1'", "comparisons are written =="},
      {"'x + 1'", "must compare"},
      {"'r <= 1'", "has no variable"},
      {"'x <= normal(0, 1)'", "draws belong in [random]"},
      {"'x / p[t] <= 1'", "constraints.c: the formula is infinite at stage 2"},
      {"'log(r) * x <= 1'",
       "constraints.c: the formula is NaN (not a number) at stage 1, where r ="},
  };
  for (const auto& one : cases) {
    const auto run = [&] {
      sample_quantities(*parse(small_model(one.first, "minimize = 'x'")).program, 64);
    };
    EXPECT_TRUE(refused(run, one.second)) << one.first;
  }
}

TEST(Compiler, WrongObjectivesAreRefused) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"minimize = 'x + late'", "split the term"},
      {"minimize = ['x', 'v']", "objective.minimize[2]: an objective term must be a number"},
      {"minimise = 'x'", "did you mean 'minimize'?"},
      {"minimize = 'x'\nmaximize = 'x'", "either `minimize` or `maximize`"},
      {"minimize = 'x'\ndiscount = 0", "objective.discount: it must be above 0"},
      {"minimize = 'x'\nrisk = 'entropic(-1)'", "rho must be"},
      {"minimize = 'x'\nrisk = 'cvar(0, 1)'", "the tail must be"},
      {"minimize = 'x'\nrisk = 'cvar(0.1, 2)'", "the weight must be"},
      {"minimize = 'x'\nrisk = 'entropy(1)'", "did you mean 'entropic'?"},
  };
  for (const auto& one : cases) {
    EXPECT_TRUE(refused([&] { parse(small_model("'x <= 1'", one.first)); }, one.second))
        << one.first;
  }
}

TEST(Compiler, WarnsOfAStageSkippedForWantOfAnInitialValue) {
  const auto model = parse(small_model("'x + sum(v) <= prev(r)'", "minimize = ['early', 'late']"));
  ASSERT_EQ(model.warnings.size(), 1);
  EXPECT_NE(model.warnings[0].find("prev(r) does not exist at stage 1"), std::string::npos);
}

TEST(Compiler, ReadsEachRiskMeasure) {
  const auto risk = [](const std::string& text) {
    return parse(small_model("'x <= 1'", "minimize = 'x'\nrisk = '" + text + "'")).program->risk;
  };
  EXPECT_EQ(risk("expectation").kind, core::Risk::Kind::Expectation);
  EXPECT_EQ(risk("entropic(p[2])").kind, core::Risk::Kind::Expectation);
  EXPECT_EQ(risk("entropic(p[1] / 4)").rho, 0.25);
  EXPECT_EQ(risk("cvar(0.1, 0.5)").tail, 0.1);
  EXPECT_EQ(risk("cvar(0.1, 0.5)").weight, 0.5);
}

TEST(Compiler, RefusesWhatIsBeyondItsLimits) {
  const auto parameter = [](const std::string& value) {
    return [=] { model_with(1, "[parameters]\na = " + value); };
  };
  EXPECT_TRUE(refused([] { model_with(100'001, ""); }, "from 1 to 100000"));
  EXPECT_TRUE(refused(parameter("'zeros(1e6, 1e6, 1e6, 1e6)'"), "too large"));
  EXPECT_TRUE(refused(parameter("'1..1e300'"), "too large"));
  EXPECT_TRUE(refused(parameter("'" + std::string(100'000, '(') + "1'"), "nested"));
  EXPECT_TRUE(refused(parameter("'" + std::string(100'000, '-') + "1'"), "nested"));
  EXPECT_TRUE(refused(parameter(std::string(100'000, '[')), "nested"));
  EXPECT_TRUE(refused(parameter("'b'\nb = 'c'\nc = 'a'"), "'a' depends on itself, through b, c"));
  EXPECT_TRUE(
      refused([] { model_with(100'000, "[random]\nz = 'normal(0, 1, 1000)'"); }, "too large"));

  std::string doubling = "[definitions]\nd0 = 'x'\n";
  for (int i = 1; i <= 60; ++i) {
    const std::string before = "d" + std::to_string(i - 1);
    doubling += "d" + std::to_string(i) + " = '" + before + " + " + before + "'\n";
  }
  doubling += "[constraints]\nc = 'd60 <= 1'";
  EXPECT_TRUE(refused([&] { model_with(1, doubling, {.size_limit = 100'000}); }, "too large"));
}

TEST(Compiler, LongSumsAndChainsAreNotDeep) {
  std::string sum = "0";
  std::string chain = "[parameters]\n";
  const int length = 20'000;
  for (int i = 0; i < length; ++i) {
    sum += " + x";
    chain += "p" + std::to_string(i) + " = 'p" + std::to_string(i + 1) + " + 1'\n";
  }
  const auto model = model_with(1, chain + "p20000 = 0\n[constraints]\nc = '" + sum + " <= p0'");
  const core::Row& row = model.program->stages[0].rows.at(0);
  EXPECT_EQ(row.terms.at(0).coefficient.constant, length);
  EXPECT_EQ(row.upper.constant, length);
}

}  // namespace
}  // namespace hedgerow::test

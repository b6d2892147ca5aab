#include "feasibility/feasibility_cuts.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "feasibility/cuts/probes.hpp"
#include "feasibility/diagnosis/certificate.hpp"
#include "formats/read_model.hpp"
#include "model/process.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "testing/files.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

using Overrides = std::vector<std::pair<std::string, std::string>>;

Program parse(const std::string& text, Overrides overrides = {}) {
  return *parse_model_file(text, "model.toml", {.overrides = std::move(overrides)}).program;
}

Program read(const std::string& file, Overrides overrides = {}) {
  return *read_model(test::source_file(file), {{.overrides = std::move(overrides)}}).program;
}

FeasibilityCuts feasibility_cut(const Program& program) {
  Workers workers({.threads = 1});
  return add_feasibility_cuts(program, 1, workers);
}

std::vector<Row> added_rows(const Stage& stage) {
  std::vector<Row> rows = stage.rows;
  std::erase_if(rows, [](const Row& row) { return !row.feasibility_cut; });
  return rows;
}

int count_added(const Program& program) {
  int count = 0;
  for (const Stage& stage : program.stages) count += count_of(added_rows(stage));
  return count;
}

// How many paths a reckless policy fails on. It goes as far as the rows allow in a direction of its
// own on each path, and half the paths draw from the ends of each distribution only.
int dead_ends(const Program& program, int paths = 24) {
  const Stream stream{7, Purpose::Test};
  Process process(program);
  std::vector<std::vector<double>> states(paths);
  std::vector<char> failed(paths);
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    process.uniforms.resize(count_of(stage.tape.draws));
    for (int draw = 0; draw < process.uniforms.rows(); ++draw) {
      double* uniforms = process.uniforms[draw];
      stream.uniforms(0, paths, t, draw, uniforms);
      for (int path = 0;
           path < paths && stage.tape.draws[draw].distribution != Distribution::Normal; path += 2) {
        uniforms[path] = uniforms[path] < (path + 0.5) / paths ? 1e-9 : 1 - 1e-9;
      }
    }
    process.evaluate(t, paths);
    std::vector<double> values(stage.tape.code.size());
    for (int path = 0; path < paths; ++path) {
      if (failed[path] != 0) continue;
      process.gather(path, values.data());
      LinearProgram problem = stage_constraints(stage, values.data(), program.incoming(t));
      const int columns = count_of(stage.columns);
      std::ranges::copy(states[path], problem.lower.begin() + columns);
      std::ranges::copy(states[path], problem.upper.begin() + columns);
      for (int j = 0; j < columns; ++j) {
        problem.integer[j] = static_cast<char>(stage.columns[j].integer);
        problem.cost[j] = stream.child(1).uniform(path, path % 3 == 0 ? t : t / 4, j) - 0.5;
      }
      LinearSolver solver;
      solver.load(problem);
      const LinearSolution& solution = solver.solve();
      EXPECT_NE(solution.status, Status::Unbounded);
      failed[path] = static_cast<char>(solution.status != Status::Optimal);
      states[path].clear();
      for (const int column : stage.states)
        states[path].push_back(failed[path] ? 0 : solution.x[column]);
    }
    process.advance(t);
  }
  return static_cast<int>(std::ranges::count(failed, 1));
}

void expect_no_dead_end(const Program& program) {
  EXPECT_GT(dead_ends(program), 0) << "the model needs no look-ahead";
  const FeasibilityCuts result = feasibility_cut(program);
  EXPECT_EQ(result.warnings, std::vector<std::string>());
  EXPECT_EQ(dead_ends(result.program), 0);
}

// The rows are necessary conditions if they leave the optimum over all outcomes as it is.
void expect_same_optimum(const Program& program) {
  const Program extended = feasibility_cut(program).program;
  const TreeSolution plain = solve_tree(program, exact_tree(program));
  const TreeSolution guarded = solve_tree(extended, exact_tree(extended));
  ASSERT_EQ(plain.status, Status::Optimal);
  ASSERT_EQ(guarded.status, Status::Optimal);
  EXPECT_NEAR(guarded.value, plain.value, 1e-6 * (1 + std::abs(plain.value)));
}

// Demand follows the given formula, and must be met from stock and limited production.
std::string supply_model(const std::string& random, double capacity, double storage, double start) {
  return fmt::format(R"toml(
    stages = "weeks"
    parameters = {{ weeks = 6, unit = 1 }}
    objective = {{ minimize = "stock / unit" }}
    [variables]
    make = {{ lower = 0, upper = "{} * unit" }}
    stock = {{ lower = 0, upper = "{} * unit", initial = "{} * unit" }}
    [constraints]
    balance = "stock == prev(stock) + make - demand * unit"
    [random]
    {})toml",
                     capacity, storage, start, random);
}

TEST(FeasibilityCuts, CarriesATerminalTargetBackExactly) {
  const Program program = feasibility_cut(read("examples/clearance.toml")).program;
  const std::vector<double> limits = {1400, 700};  // the limit of 2100 at stage 1 cannot bind
  EXPECT_EQ(count_added(program), 2);
  for (int t = 1; t <= 2; ++t) {
    const Row row = added_rows(program.stages[t]).at(0);
    EXPECT_EQ(row.name, "balance and cleared at stage 4");
    ASSERT_EQ(row.terms.size(), 1);
    EXPECT_EQ(program.stages[t].columns[row.terms[0].index].name, "stock");
    EXPECT_TRUE(row.terms[0].coefficient.is(1));
    EXPECT_TRUE(row.upper.is(limits[t - 1]));
  }
}

TEST(FeasibilityCuts, AddsNothingWhereRecourseIsComplete) {
  for (const char* name : {"swing", "assembly", "portfolio", "inventory", "unit_commitment"}) {
    const FeasibilityCuts result = feasibility_cut(read(fmt::format("examples/{}.toml", name)));
    EXPECT_EQ(count_added(result.program), 0) << name;
    EXPECT_TRUE(result.warnings.empty()) << name;
  }
}

TEST(FeasibilityCuts, MeetsAMinimumTake) {
  expect_no_dead_end(read("examples/swing_minimum_take.toml", {{"minimum", "18.5"}}));
}

TEST(FeasibilityCuts, MeetsATargetUnderRampingLimits) {
  expect_no_dead_end(read("tests/oracles/models/ramping.toml"));
}

TEST(FeasibilityCuts, CoversTheWorstRunOfABoundedDrawInAnyUnit) {
  for (const double unit : {1e-6, 1.0, 1e6}) {
    const Program program = parse(supply_model("demand = 'uniform(4, 12)'", 10.5, 30, 12),
                                  {{"unit", fmt::format("{}", unit)}});
    const Program extended = feasibility_cut(program).program;
    for (int t = 0; t < 5; ++t) {
      const std::vector<Row> rows = added_rows(extended.stages[t]);
      ASSERT_EQ(rows.size(), 1) << unit;
      EXPECT_TRUE(rows[0].terms[0].coefficient.is(-1));
      EXPECT_NEAR(-rows[0].upper.constant / unit, 1.5 * (5 - t), 1e-8);
    }
  }
}

TEST(FeasibilityCuts, DependsOnTheStateOfAnAutoregression) {
  const std::string demand = "demand = {{ initial = 8, value = '0.75 * prev(demand) + {}' }}";
  const auto model = [&](const char* draw) {
    return supply_model(fmt::format(fmt::runtime(demand), draw), 10, 40, 32);
  };
  expect_no_dead_end(parse(model("uniform(0.5, 3.5)"), {{"weeks", "12"}}));
  expect_same_optimum(parse(model("discrete([0.5, 3.5], [0.5, 0.5])"), {{"weeks", "8"}}));
}

TEST(FeasibilityCuts, IgnoresOutcomesThatThePastRulesOut) {
  // A peak can only follow a warning, and never another peak. Whole regimes get a table of limits,
  // and others a formula.
  for (const double step : {1.0, 0.5}) {
    const std::string random = fmt::format(R"toml(
      odds = "[[0.5, 0.5, 0], [0.5, 0, 0.5], [1, 0, 0]][prev(regime) / {0}, :]"
      regime = {{ initial = {0}, value = "discrete({0} * [1, 2, 3], odds)" }}
      demand = "[5, 5, 25][regime / {0}]")toml",
                                           step);
    const Program program = parse(supply_model(random, 12, 20, 10), {{"weeks", "7"}});
    expect_no_dead_end(program);
    expect_same_optimum(program);
  }
}

TEST(FeasibilityCuts, StaysSmallOnALongWalkOverALattice) {
  const Program program = parse(supply_model(R"toml(
    level = { initial = 5, value = "max(1, min(9, prev(level) + discrete([-1, 1], [0.5, 0.5])))" }
    demand = "[2, 4, 6, 8, 10, 12, 14, 9, 11][level]")toml",
                                             11, 200, 70),
                                {{"weeks", "30"}});
  expect_no_dead_end(program);
  EXPECT_LT(feasibility_cut(program).program.stages[20].tape.code.size(),
            program.stages[20].tape.code.size() + 20);
}

TEST(FeasibilityCuts, SeesThroughALeadTime) {
  const Program program = parse(R"toml(
    stages = 7
    random = { demand = "discrete([2, 9], [0.7, 0.3])" }
    objective = { minimize = "stock" }
    [variables]
    order = { lower = 0, upper = 9, initial = 5 }
    stock = { lower = 0, upper = 26, initial = 14 }
    [constraints]
    balance = "stock == prev(stock) + prev(order, 3) - demand")toml");
  expect_no_dead_end(program);
  expect_same_optimum(program);
}

TEST(FeasibilityCuts, AllowsForRandomCoefficients) {
  const Program program = parse(R"toml(
    stages = 6
    objective = { maximize = "spend * 0.8^t" }
    [random]
    growth = "discrete([0.9, 1.2], [0.5, 0.5])"
    price = "discrete([1, 2], [0.5, 0.5])"
    [variables]
    spend = { lower = 1, upper = 30 }
    wealth = { lower = 0, initial = 40 }
    [constraints]
    budget = "wealth == growth * prev(wealth) - price * spend")toml");
  expect_no_dead_end(program);
  expect_same_optimum(program);
}

TEST(FeasibilityCuts, CouplesManyStates) {
  for (const char* stocks : {"3", "14"}) {
    const Program program = parse(R"toml(
      stages = 5
      parameters = { n = 3 }
      objective = { maximize = "t * sum(sell)" }
      [variables]
      sell = { size = "n", lower = 0, upper = 6 }
      stock = { size = "n", lower = 0, initial = 10 }
      [constraints]
      balance = "stock == prev(stock) - sell"
      shared = "sum(sell) <= 3 * n"
      pair = "sell[1] + sell[2] <= 7"
      cleared = { stages = "last", rule = "stock == 0" })toml",
                                  {{"n", stocks}});
    expect_no_dead_end(program);
    expect_same_optimum(program);
  }
}

TEST(FeasibilityCuts, RoundsRowsOnIntegerStates) {
  const Program program = parse(R"toml(
    stages = 5
    objective = { maximize = "t * sell" }
    [variables]
    sell = { lower = 0 }
    stock = { lower = 0, initial = 7, integer = true }
    [constraints]
    balance = "stock == prev(stock) - sell"
    limit = "2 * sell <= 5"
    cleared = { stages = "last", rule = "stock == 0" })toml");
  expect_no_dead_end(program);
  expect_same_optimum(program);
}

TEST(FeasibilityCuts, KeepsAModestReserveAgainstUnboundedDemand) {
  const FeasibilityCuts tight = feasibility_cut(
      parse(supply_model("demand = 'normal(30, 3)'", 38, 40, 20), {{"weeks", "30"}}));
  EXPECT_TRUE(tight.reserve);
  ASSERT_EQ(tight.warnings.size(), 1);
  EXPECT_NE(tight.warnings[0].find("balance at stage 30"), std::string::npos) << tight.warnings[0];
  for (int t = 5; t < 29; ++t) {
    const std::vector<Row> rows = added_rows(tight.program.stages[t]);
    ASSERT_EQ(rows.size(), 1);
    EXPECT_NEAR(-rows[0].upper.constant, 30 + 5.5 * 3 - 38, 1e-9);
  }
}

TEST(FeasibilityCuts, NeedsNoReserveForADrawWithAFloor) {
  expect_no_dead_end(parse(supply_model("demand = '12 - lognormal(0, 1)'", 10, 1e30, 13)));
}

TEST(FeasibilityCuts, ShrinksTheReserveToFitTheStore) {
  const FeasibilityCuts result =
      feasibility_cut(parse(supply_model("demand = 'normal(30, 3)'", 32, 10, 0)));
  ASSERT_EQ(result.warnings.size(), 1);
  EXPECT_NE(result.warnings[0].find("3.5 standard deviations"), std::string::npos)
      << result.warnings[0];
  EXPECT_NEAR(-added_rows(result.program.stages[3]).at(0).upper.constant, 30 + 3.5 * 3 - 32, 1e-9);
}

TEST(FeasibilityCuts, SaysWhenEvenTypicalOutcomesCannotBeMet) {
  const FeasibilityCuts result = feasibility_cut(parse(supply_model("demand = '12'", 10, 30, 5)));
  EXPECT_TRUE(result.reserve);
  EXPECT_TRUE(result.warnings.at(0).ends_with("nor even for typical ones"));
}

TEST(FeasibilityCuts, ExcludesADeadEndThatWasMet) {
  Program program = read("examples/clearance.toml");
  const std::vector<double> values(program.stages[3].tape.code.size());
  EXPECT_FALSE(exclude_dead_end(program, 3, values, std::vector{650.0}, 1));
  EXPECT_TRUE(exclude_dead_end(program, 3, values, std::vector{900.0}, 1));
  EXPECT_EQ(dead_ends(program), 0);
  EXPECT_FALSE(exclude_dead_end(program, 3, values, std::vector{900.0}, 1));
  EXPECT_EQ(count_added(program), 2);
}

// Three stocks with random links, drawn so that most models are feasible but have dead ends.
std::string random_model(int seed) {
  int next = 0;
  const auto number = [&](double low, double high) {
    return std::round(4 * (low + (high - low) * Stream{1}.uniform(seed, 0, next++))) / 4;
  };
  const auto vector = [&](double low, double high) {
    const double a = number(low, high), b = number(low, high), c = number(low, high);
    return fmt::format("[{}, {}, {}]", a, b, c);
  };
  std::string text = "stages = 5\n[parameters]\n";
  for (const char* name : {"link", "other", "noise", "cost"})
    text += fmt::format("{} = {}\n", name, vector(-1, 1));
  text += fmt::format("target = {}\n", vector(0, 2));
  return text + fmt::format("memory = {}\n", seed % 2 * 0.5) + R"toml(
    [random]
    shock = { initial = 0, value = "memory * prev(shock) + discrete([-1, 0.5], [0.4, 0.6])" }
    [variables]
    move = { size = 3, lower = -1.5, upper = 1.5 }
    stock = { size = 3, lower = -5, upper = 5, initial = 0 }
    [constraints]
    balance = "stock == prev(stock) + move + noise * shock + 0.25 * link * prev(stock)[1]"
    shared = "other @ move <= 1"
    goal = { stages = "last", rule = "stock >= target" }
    [objective]
    minimize = "cost @ stock + shock * sum(move)")toml";
}

TEST(FeasibilityCuts, IsNecessaryAndSufficientOnRandomModels) {
  int feasible = 0;
  for (int seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(random_model(seed));
    const Program program = parse(random_model(seed));
    if (solve_tree(program, exact_tree(program)).status != Status::Optimal) continue;
    ++feasible;
    expect_no_dead_end(program);
    expect_same_optimum(program);
  }
  EXPECT_GE(feasible, 10);
}

TEST(VertexProbes, FindsTheVerticesOfADegeneratePolytope) {
  VertexProbes probes(Box(3, {-1, 1}));
  for (int signs = 0; signs < 8; ++signs) {
    probes.cut({{signs % 2 * 2 - 1.0, signs / 2 % 2 * 2 - 1.0, signs < 4 ? 1.0 : -1.0}, 1});
  }
  int count = 0;
  for (; const auto point = probes.next(); ++count) {  // those of an octahedron
    EXPECT_NEAR(std::hypot((*point)[0], (*point)[1], (*point)[2]), 1, 1e-12);
  }
  EXPECT_EQ(count, 6);
  probes.cut({{1, 0, 0}, -1.5});
  EXPECT_TRUE(probes.is_empty());
}

}  // namespace
}  // namespace hedgerow::core

// The public interface, on a model whose answers are known in closed form.
#include <gtest/gtest.h>

#include <atomic>
#include <cmath>

#include "api/options/option_table.hpp"
#include "hedgerow/hedgerow.hpp"
#include "testing/files.hpp"
#include "testing/refusal.hpp"

namespace hedgerow {
namespace {

using test::refusal;

#define EXPECT_REFUSED(call, words) \
  EXPECT_PRED_FORMAT2(testing::IsSubstring, words, refusal([&] { call; }))

// Sell one unit, at either of two prices that are uniform on (0, top). The optimum sells at once
// above top / 2, and earns 5/8 top. Selling at once earns top / 2.
Model sale() {
  return ModelBuilder(2)
      .parameter("top", 1)
      .parameter("units", 1)
      .parameter("rho", 0)
      .random("price", "uniform(0, top)")
      .variable("sell", {.lower = 0})
      .variable("stock", {.lower = 0, .initial = "units"})
      .constraint("balance", "stock == prev(stock) - sell")
      .maximize("price * sell")
      .risk("entropic(rho)")
      .build();
}

Policy sell_above(double threshold, const Model& model = sale()) {
  const auto rule = [=](int stage, PathTable& paths) {
    const int price = paths.column("price"), sell = paths.column("sell");
    for (std::int64_t path = 0; path < paths.paths && stage == 1; ++path) {
      EXPECT_TRUE(std::isnan(paths.at(path, 2, price)));
      paths.at(path, 1, sell) = paths.at(path, 1, price) > threshold ? 1 : 0;
    }
  };
  return Policy::from_rule(model, rule, "above " + std::to_string(threshold));
}

PathTable prices(const std::vector<double>& values, int stages) {
  PathTable table(std::ssize(values) / stages, stages, {"price"});
  table.values = values;
  return table;
}

const Options kQuick{.method = "paper", .trees = 2, .selection_paths = 512, .test_paths = 2000};

TEST(Api, AModelInCodeHasSetsUnitsAndDates) {
  const Model model = ModelBuilder(2)
                          .name("Depots")
                          .calendar("2027-01-31", "1 month")
                          .set("site", {"north", "south"})
                          .parameter("room", std::vector<double>{3, 5}, {"site"})
                          .variable("stock", {.upper = "room", .over = {"site"}, .unit = "t"})
                          .variable("open", {.binary = true})
                          .maximize("sum(stock) + stock['south']", {}, "held")
                          .maximize("open")
                          .unit("EUR")
                          .build();
  EXPECT_EQ(model.variable_names()[1], "stock[south]");
  EXPECT_EQ(model.sets_of("stock").at(0).labels, (std::vector<std::string>{"north", "south"}));
  EXPECT_EQ(model.stage_at("2027-03-30"), 2);
  EXPECT_REFUSED(model.stage_at("2027-03-31"), "no date of the calendar");

  const TreeResult result = solve_tree(model);
  EXPECT_NEAR(result.value, 28, 1e-9);
  EXPECT_EQ(result.name + " " + result.unit + " " + result.dates.at(1), "Depots EUR 2027-02-28");
  const NamedValues& stock = result.first_stage->at(0);
  EXPECT_NEAR(stock.at({"south"}), 5, 1e-9);
  EXPECT_EQ(stock.unit, "t");
  EXPECT_REFUSED(stock.at({"west"}), "'stock' has no entry [west]");
}

TEST(Options, ARefusalNamesTheFieldItsValueAndTheRule) {
  EXPECT_REFUSED(validate(Options{.confidence = 1.5}),
                 "confidence (--confidence) is 1.5, but must be above 0 and below 1");
  EXPECT_REFUSED(validate(Options{.time_limit = NAN}), "time_limit (--time-limit) is nan");
  EXPECT_REFUSED(validate(Options{.method = "best"}), "one of auto, paper");
  EXPECT_REFUSED(validate(Options{.scenarios = 5, .branching = 2}), "exclude each other");
  EXPECT_REFUSED(validate(Options{.good_tree_share = 1e-9}), "over 100000 trees");
  EXPECT_REFUSED(solve(sale(), {.trees = 0}), "trees (--trees) is 0");
}

TEST(Options, AreReadByNameAndWrittenAsWords) {
  Options options;
  set_option(options, "test_paths", "1e6");
  set_option(options, "without", "cuts, racing");
  set_option(options, "bound", "False");
  set_option(options, "tree_set", "v = [1, 2]");
  EXPECT_EQ(
      command_line(core::option_words(options)),
      "--tree-set 'v=[1, 2]' --without cuts --without racing --test-paths 1000000 --no-bound");
  EXPECT_REFUSED(set_option(options, "trees", "2.5"), "a whole number");
  EXPECT_REFUSED(set_option(options, "trees", "9999999999"), "a whole number from");
  EXPECT_REFUSED(set_option(options, "seed", "-1"), "a whole number from");
  EXPECT_REFUSED(set_option(options, "tres", "1"), "unknown option 'tres'");
}

// Each stage costs min (x - 1)^2 + x^2 = 1/2, and the measure of a coin: 1/2 + 1/4.
TEST(ModelBuilder, HasConvexTermsACycleAndNestedRisk) {
  const Model model = ModelBuilder(1)
                          .repeat_from(1)
                          .random("coin", "bernoulli(0.5)")
                          .variable("x", {.lower = 0, .upper = 1, .initial = 0.5})
                          .minimize("(x - 1)^2 + prev(x)^2 / 0.8 + coin")
                          .discount(0.8)
                          .risk("nested_cvar(0.5, 0.5)")
                          .build();
  EXPECT_EQ(model.repeat_from(), 1);
  const double optimum = 0.25 / 0.8 + (0.5 + 0.75) / (1 - 0.8);
  const SolveResult result = solve(model);
  EXPECT_LE(result.bound.value(), optimum + 1e-6);
  EXPECT_GE(result.bound.value(), 0.995 * optimum);
  EXPECT_NEAR(decide(result.policy,
                     [] {
                       PathTable history(1, 1, {"coin"});
                       history.at(0, 1, 0) = 1;
                       return history;
                     }())
                  .marginal_values.value()[0]
                  .values[0],
              1, 0.03);
}

TEST(ModelBuilder, HasArraysLagsStagesAndADiscount) {
  const Model model =
      ModelBuilder(3)
          .parameter("caps", std::vector<std::vector<double>>{{1, 2, 3}, {4, 5, 6}})
          .variable("x", {.upper = "caps", .size = std::vector{2.0, 3.0}, .stages = 1})
          .variable("y", {.upper = 2.5, .initial = Formula::lags({7, 0}), .integer = true})
          .constraint("lag", "y <= prev(y, 2)")
          .maximize("sum(x)")
          .maximize("y", "2..3")
          .discount(0.5)
          .build();
  const TreeResult result = solve_tree(model);
  // y is at most 0, 2, and then 0 again.
  EXPECT_NEAR(result.value, 21 + 0.5 * 2, 1e-9);
  const NamedValues& x = result.first_stage.value().front();
  EXPECT_EQ(x.shape, (std::vector{2, 3}));
  EXPECT_EQ(x.values, (std::vector<double>{1, 2, 3, 4, 5, 6}));
}

TEST(Model, KeepsOtherParametersWhenSaved) {
  const auto path = test::scratch_folder() / "sale.toml";
  sale().with({{"top", "8"}}).save(path);
  // Two points quantize the uniform distribution at 1/4 and 3/4.
  const TreeResult result = solve_tree(Model::read(path), {.branching = 2, .two_stage = true});
  EXPECT_NEAR(result.value, 5, 1e-6);
  EXPECT_NEAR(result.multistage_gain.value(), 1, 1e-6);
  EXPECT_FALSE(result.first_stage);
}

TEST(Simulate, ReplaysATableAndGivesTheDecisions) {
  const SimulateResult result = simulate(sell_above(0.5), prices({0.9, 0.2, 0.1, 0.3}, 2));
  EXPECT_NEAR(result.value.value(), 0.6, 1e-12);
  EXPECT_NEAR(result.std_error.value(), 0.3, 1e-12);
  EXPECT_LT(result.guarantee.value(), 0.6);
  const PathTable done = decisions(result);
  EXPECT_EQ(done.names, (std::vector<std::string>{"cost", "sell", "stock", "price"}));
  EXPECT_EQ(done.values,
            (std::vector<double>{0.9, 1, 0, 0.9, 0, 0, 0, 0.2, 0, 0, 1, 0.1, 0.3, 1, 0, 0.3}));
  EXPECT_REFUSED(simulate(sell_above(0.5), prices({0.9}, 1)), "1 stage");
  EXPECT_REFUSED(simulate(sell_above(0.5), PathTable(1, 2, {"prize"})), "no 'prize'");
  EXPECT_REFUSED(simulate(sell_above(0.5), prices({0.9, NAN}, 2)), "'price' is needed");
}

TEST(Simulate, MayChangeTheProcessOrTheRiskAndNoMore) {
  const SimulateResult wider = simulate(sell_above(0.5), {.paths = 4000, .set = {{"top", "2"}}});
  EXPECT_NEAR(wider.value.value(), 0.75 * 1.25 + 0.25 * 1, 4 * wider.std_error.value());
  const SimulateResult averse = simulate(sell_above(0), {.paths = 4000, .set = {{"rho", "3"}}});
  EXPECT_NEAR(averse.value.value(), -std::log((1 - std::exp(-3)) / 3) / 3, 4 * *averse.std_error);
  EXPECT_REFUSED(simulate(sell_above(0), {.set = {{"units", "2"}}}), "the constraint balance");
}

TEST(Simulate, CountsThePathsOnWhichARuleBreaksAConstraint) {
  const auto oversell = [](int stage, PathTable& paths) {
    for (std::int64_t path = 0; path < paths.paths && stage == 1; ++path) {
      paths.at(path, 1, paths.column("sell")) = 2 * paths.at(path, 1, paths.column("price"));
    }
  };
  const Policy policy = Policy::from_rule(sale(), oversell, "oversell");
  const SimulateResult result = simulate(policy, prices({0.5, 0.2, 0.8, 0.3}, 2));
  EXPECT_EQ(result.infeasible_paths, 1);
  EXPECT_FALSE(result.value || result.guarantee);
  EXPECT_NEAR(result.feasible_mean.value(), 0.5, 1e-12);
  EXPECT_EQ(result.failures.at(0).path, "2");
  EXPECT_EQ(result.failures[0].constraints, std::vector<std::string>{"stock"});
  EXPECT_NE(refusal([&] { policy.to_bytes(); }), "accepted");
}

TEST(Compare, PairsThePoliciesOnCommonPaths) {
  const CompareResult result =
      compare({sell_above(0.5), sell_above(0.4)}, {.baseline = {"mean-value"}}, {.paths = 2000});
  // A threshold a earns (1 + a - a^2) / 2.
  const CompareResult::Difference& gain = result.differences.at(0);
  EXPECT_NEAR(gain.value.value(), 0.005, 4 * gain.std_error.value());
  EXPECT_LT(*gain.std_error, *result.policies[0].std_error / 2);
  EXPECT_LT(gain.interval.value().lower, gain.interval->upper);
  // Planning on the mean is optimal here.
  EXPECT_NEAR(result.differences.at(1).value.value(), 0, 1e-4);
  EXPECT_NEAR(*result.policies[0].value, *simulate(sell_above(0.5), {.paths = 2000}).value, 1e-12);
}

TEST(Compare, NeedsOneProcessForNewPaths) {
  const std::vector policies{sell_above(0.5), sell_above(1, sale().with({{"top", "2"}}))};
  EXPECT_REFUSED(compare(policies), "different random processes");
  EXPECT_NEAR(*compare(policies, prices({0.9, 0.2}, 2)).differences.at(0).value, 0.7, 1e-12);
  // The differences are 0.7 and 0, and Student's quantile for one degree of freedom is tan(0.475
  // pi).
  const CompareResult two = compare(policies, prices({0.9, 0.2, 0.1, 0.3}, 2));
  EXPECT_NEAR(two.differences.at(0).interval.value().upper, 0.35 + 0.35 * 12.7062, 1e-4);
  EXPECT_EQ(compare(policies, {}, {.paths = 10, .set = {{"top", "3"}}}).paths, 10);
}

TEST(Solve, GivesAPolicyThatSurvivesAsBytes) {
  int messages = 0;
  const SolveResult result = solve(sale(), {}, {.progress = [&](const auto&) { ++messages; }});
  EXPECT_GT(messages, 0);
  EXPECT_NEAR(result.value.value(), 0.625, 0.005 + 4 * result.std_error.value());
  EXPECT_GT(result.bound.value(), 0.62);
  EXPECT_NEAR(result.gap.value(), std::abs(*result.bound / result.guarantee.value() - 1), 1e-12);

  const Policy copy = Policy::from_bytes(result.policy.to_bytes());
  EXPECT_EQ(simulate(copy, {.paths = 500}).sample, simulate(result.policy, {.paths = 500}).sample);
  EXPECT_NEAR(decide(copy, prices({0.9}, 1)).cost.value(), 0.9, 1e-6);
  EXPECT_REFUSED(decide(copy), "'price' is needed");
}

TEST(Solve, LearnsFromAUsersTrees) {
  // In these trees the second price is so high that waiting is always best.
  const auto optimist = [](const TreeRequest& request) {
    EXPECT_EQ(request.draws, (std::vector{1, 1}));
    return std::vector<TreeNode>{{.probability = 0.5, .quantiles = {0.2}},
                                 {.probability = 0.5, .quantiles = {0.8}},
                                 {.parent = 1, .values = {{"price", 5}}},
                                 {.parent = 0, .values = {{"price", 5}}}};
  };
  Options copying = kQuick;
  copying.kernel = "nearest";
  const SolveResult result = solve(sale(), copying, {}, {.tree_generator = optimist});
  EXPECT_NEAR(decide(result.policy, prices({0.8}, 1)).cost.value(), 0, 0.05);

  const auto solve_with = [](const std::vector<TreeNode>& nodes) {
    solve(sale(), kQuick, {}, {.tree_generator = [&](const TreeRequest&) { return nodes; }});
  };
  EXPECT_REFUSED(solve_with({{}}), "node 0: it has no child at stage 2");
  EXPECT_REFUSED(solve_with({{}, {.parent = 0, .probability = 0.5}}), "sum to 0.5");
  EXPECT_REFUSED(solve_with({{}, {.parent = 1}}), "an earlier node");
  EXPECT_REFUSED(solve_with({{}, {.parent = 0}, {.parent = 1}}), "after the last stage");
  EXPECT_REFUSED(solve_with({{}, {.parent = 0, .values = {{"cost", 1}}}}), "no random quantity");
  EXPECT_REFUSED(solve_with({{.quantiles = {1}}, {.parent = 0}}), "below 1");
}

TEST(Solve, RacesAUsersRepairRule) {
  std::atomic<int> calls = 0;
  const auto round = [&](const Repair& repair) {
    if (repair.stage != 1) return;
    ++calls;
    ASSERT_EQ(repair.target_names[0], "stock");
    repair.target[0] = std::round(repair.target[0]);
  };
  const SolveResult result = solve(sale(), kQuick, {}, {.repair_rule = round});
  EXPECT_GT(calls, 0);
  EXPECT_GT(result.candidates, solve(sale(), kQuick).candidates);
}

}  // namespace
}  // namespace hedgerow

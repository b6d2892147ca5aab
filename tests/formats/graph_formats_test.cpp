// StochOptFormat and MSPFormat.
#include "formats/msp_format/msp_format.hpp"
#include "formats/stoch_opt_format/stoch_opt_format.hpp"
#include "reading.hpp"

namespace hedgerow::core {
namespace {

// Three more trees cost 3. Then each of the four yields 1.5 * 2 if wet, or 0.5 if dry, less 1.
constexpr double kOrchard = -3 + 0.54 * 4 * 3 + 0.36 * (4 * 0.5 - 1);

TEST(StochOptFormat, DifferentSubproblemsShortPathsAndDiscounts) {
  const LoadedModel model = read_model(sample_path("orchard.sof.json"));
  EXPECT_TRUE(model.warnings.empty());
  EXPECT_NEAR(optimum(*model.program), kOrchard, 1e-9);
  const Stage& first = model.program->stages[0];
  ASSERT_EQ(first.columns.size(), 1);
  EXPECT_TRUE(first.rows.empty());
  EXPECT_TRUE(first.columns[0].integer);
}

TEST(StochOptFormat, ANodeMayBeReachedAtTwoStages) {
  const auto file =
      edited(sample("orchard.sof.json"), R"("dry": 0.36)", R"("dry": 0.36, "market": 0.1)");
  EXPECT_NEAR(optimum(*parse_stoch_opt_format(file).program), kOrchard + 0.1 * 4 * 2, 1e-9);
}

TEST(StochOptFormat, DiscountsMayDifferBetweenNodes) {
  auto file = edited(sample("orchard.sof.json"), R"({"market": 1})", R"({"market": 0.75})");
  file = edited(
      file, R"("subproblem": "fell")",
      R"("subproblem": "fell", "successors": {"dry2": 0.5}}, "dry2": {"subproblem": "fell")");
  EXPECT_NEAR(optimum(*parse_stoch_opt_format(file).program),
              kOrchard - 0.25 * 0.54 * 12 - 0.36 * 0.5, 1e-9);
}

TEST(StochOptFormat, IntegralityMayDifferBetweenNodes) {
  auto file = edited(sample("orchard.sof.json"), R"({"growth": 2})", R"({"growth": 2.1})");
  file = edited(file, R"({"type": "EqualTo", "value": 0}},)", R"({"type": "Integer"}},)");
  EXPECT_NEAR(optimum(*parse_stoch_opt_format(file).program), kOrchard + 0.54 * 4 * 0.1, 1e-9);
}

TEST(StochOptFormat, ACyclicGraphIsEndlessUnlessItIsCut) {
  EXPECT_EQ(parse_stoch_opt_format(sample("toll.sof.json")).program->cycle, (Cycle{1, 0.5, 0}));
  EXPECT_REFUSED(parse_stoch_opt_format(edited(sample("toll.sof.json"), "0.5}", "1}")),
                 "--horizon");
  const LoadedModel model = parse_stoch_opt_format(sample("toll.sof.json"), 3);
  EXPECT_NEAR(optimum(*model.program), 2 * (1 + 0.5 + 0.25), 1e-9);
  for (const Stage& stage : model.program->stages) {
    EXPECT_TRUE(stage.carry.empty());
    EXPECT_EQ(stage.columns.size(), 2);
    EXPECT_EQ(stage.quantities.at(0).name, "toll");
  }
}

TEST(StochOptFormat, FaultsAreNamedWithTheirPlace) {
  const auto parse = [](const std::string& from, const std::string& to) {
    parse_stoch_opt_format(edited(sample("orchard.sof.json"), from, to));
  };
  EXPECT_REFUSED(parse(R"("wet": 0.54)", R"("damp": 0.54)"),
                 "orchard.sof.json:6: nodes.spring.successors.damp: there is no node");
  EXPECT_REFUSED(parse("0.54", "0.94"), "sum to 1.3");
  EXPECT_REFUSED(parse(R"({"growth": 2})", "{}"),
                 "realizations[2]: the random variable \"growth\" is given no value");
  EXPECT_REFUSED(parse(R"("variable_1": "price")", R"("variable_1": "after")"), "not convex");
  EXPECT_REFUSED(parse(R"("Integer")", R"("SOS1")"), "the set SOS1 is not supported");
  EXPECT_REFUSED(parse(R"("major": 1)", R"("major": 2)"), "newer");
  EXPECT_REFUSED(parse(R"("max")", R"("min")"), "others maximise");
  EXPECT_REFUSED(parse(R"("dry": {)", R"("wet": {)"), "given twice");
  EXPECT_REFUSED(parse("0.54,", "0.54"), "orchard.sof.json:6: not valid JSON");
  EXPECT_REFUSED(parse_stoch_opt_format({"deep", std::string(1000, '[')}), "levels of nesting");
}

LoadedModel store(const SourceFile& lattice) {
  return parse_msp_format(sample("store.problem.json"), lattice);
}

TEST(MspFormat, AMarkovLatticeCarriesItsNode) {
  const LoadedModel model = read_model(sample_path("store.lattice.json"));
  // At a price of 4, waiting earns 0.9 * 2 + 0.1 * 10; at 6 it earns 0.2 * 2 + 0.8 * 10.
  EXPECT_NEAR(optimum(*model.program), (4 + 8.4) / 2, 1e-9);
  const Stage& second = model.program->stages[1];
  EXPECT_EQ(second.carry.size(), 1);
  EXPECT_EQ(second.descriptors.size(), 1);
  EXPECT_TRUE(second.columns[1].integer && second.columns[1].upper.is(1));
}

TEST(MspFormat, AnIndependentLatticeCarriesNothing) {
  const LoadedModel model =
      store(edited(sample("store.lattice.json"), R"("3": 0.2, "4": 0.8)", R"("4": 0.1, "3": 0.9)"));
  EXPECT_NEAR(optimum(*model.program), 5, 1e-9);
  EXPECT_TRUE(model.program->stages[1].carry.empty());
  ASSERT_EQ(model.program->stages[1].quantities.size(), 1);
  EXPECT_EQ(model.program->stages[1].quantities[0].name, "price");
}

TEST(MspFormat, FaultsAreNamedWithTheirPlace) {
  const SourceFile lattice = sample("store.lattice.json");
  EXPECT_REFUSED(store(edited(lattice, R"("price": 19)", R"("prize": 19)")),
                 "store.lattice.json:6: 4.state: has no value for \"price\"");
  EXPECT_REFUSED(store(edited(lattice, R"("1": 0.5)", R"("3": 0.5)")), "is not a node of stage 1");
  EXPECT_REFUSED(store(edited(lattice, "0.9", "0.7")), "follow node 1 sum to 0.8");
}

}  // namespace
}  // namespace hedgerow::core

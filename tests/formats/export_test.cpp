#include "formats/export.hpp"

#include <interfaces/highs_c_api.h>

#include <cmath>

#include "formats/smps/smps.hpp"
#include "model/program_builder.hpp"
#include "reading.hpp"

namespace hedgerow::core {
namespace {

// Through HiGHS's own reader. NaN unless it is optimal.
double value_by_highs(const std::string& mps) {
  const auto path = test::scratch_folder() / "problem.mps";
  write_file(path, mps);
  void* highs = Highs_create();
  Highs_setBoolOptionValue(highs, "output_flag", 0);
  Highs_setIntOptionValue(highs, "threads", 1);
  EXPECT_EQ(Highs_readModel(highs, path.c_str()), kHighsStatusOk);
  Highs_run(highs);
  const bool optimal = Highs_getModelStatus(highs) == kHighsModelStatusOptimal;
  const double value = optimal ? Highs_getObjectiveValue(highs) : kNaN;
  Highs_destroy(highs);
  return value;
}

Program round_trip(const Program& program) {
  const auto paths = write_smps(test::scratch_folder() / "model.cor", program);
  const LoadedModel model = read_model(paths[2]);
  EXPECT_TRUE(model.warnings.empty());
  return *model.program;
}

TEST(Export, TreesAndModelsKeepTheirOptimum) {
  for (const char* name : {"stock.cor", "depot.cor", "orchard.sof.json", "store.problem.json"}) {
    const Program program = *read_model(sample_path(name)).program;
    const double value = optimum(program);
    EXPECT_NEAR(value_by_highs(tree_mps_text(program, exact_tree(program))), value, 1e-7) << name;
    EXPECT_NEAR(optimum(round_trip(program)), value, 1e-7) << name;
    EXPECT_EQ(exact_tree(round_trip(program)).scenarios(), exact_tree(program).scenarios()) << name;
  }
}

TEST(Export, PublicInstancesSurviveARoundTrip) {
  SKIP_WITHOUT_DATA("smps");
  for (const char* folder :
       {"smps/lands3stage_indep", "smps/env_15", "smps/KandW3R", "smps/assets_small",
        "mspformat/hydro_thermal", "mspformat/msplib_07_3_D"}) {
    const Program program = *read_model(test::data_file(folder)).program;
    EXPECT_NEAR(optimum(round_trip(program)) / optimum(program), 1, 1e-8) << folder;
  }
}

TEST(Export, IndependentDrawsStayApart) {
  constexpr int kDraws = 40;
  ProgramBuilder builder(1, false);
  for (int i = 0; i < kDraws; ++i)
    builder.add_column(0, "x", builder.tape(0).discrete({1.0, 3.0}), 1.0);
  const Program program = round_trip(std::move(builder).finish());
  ASSERT_EQ(program.horizon(), 2);  // with a first period that is not random
  EXPECT_EQ(program.stages[1].tape.draws.size(), kDraws);
}

TEST(Export, RiskMeasures) {
  Program program = *read_model(sample_path("stock.cor")).program;
  program.risk = Risk::cvar(0.3, 1);
  EXPECT_NEAR(value_by_highs(tree_mps_text(program, exact_tree(program))), 8, 1e-7);
  EXPECT_REFUSED(smps_text(program), "risk measure");
  program.risk = Risk::entropic(0.1);
  EXPECT_REFUSED(tree_mps_text(program, exact_tree(program)), "entropic");
}

TEST(Export, AContinuousModelIsNoSmps) {
  ProgramBuilder builder(1, false);
  builder.add_column(0, "x", builder.tape(0).normal(), kInfinity);
  const Program program = std::move(builder).finish();
  EXPECT_REFUSED(smps_text(program), "stage 1 has a continuous draw");
}

TEST(Export, AwkwardNamesAndBounds) {
  LinearProgram lp;
  lp.offset = 0.5;
  lp.add_column(-1, -kInfinity, -2);
  lp.add_column(-1, 0, kInfinity, true);
  lp.add_column(1, -kInfinity, kInfinity);
  lp.add_entry(1, 2);
  lp.end_row(1, 7);
  lp.add_entry(2, 1);
  lp.add_entry(0, 1);
  lp.end_row(-10, kInfinity);
  lp.end_row(-kInfinity, kInfinity);
  const std::vector<std::string> columns = {"a b", "a b", "RHS"};
  const std::vector<std::string> rows = {"OBJ", ""};
  EXPECT_NEAR(value_by_highs(mps_text(lp, columns, rows)), 0.5 + 2 - 3 - 8, 1e-9);
  lp.row_lower[0] = 8;
  EXPECT_TRUE(std::isnan(value_by_highs(mps_text(lp, columns, rows))));
}

}  // namespace
}  // namespace hedgerow::core

// The optima of public instances, from their sources or from another solver.
#include <cmath>

#include "formats/read_model.hpp"
#include "reading.hpp"

namespace hedgerow::core {
namespace {

struct Instance {
  const char* folder;
  double optimum;
};

void PrintTo(const Instance& instance, std::ostream* out) { *out << instance.folder; }

class PublicInstance : public testing::TestWithParam<Instance> {};

TEST_P(PublicInstance, HasItsKnownOptimum) {
  SKIP_WITHOUT_DATA(GetParam().folder);
  const LoadedModel model = read_model(test::data_file(GetParam().folder));
  EXPECT_NEAR(optimum(*model.program), GetParam().optimum, 1e-5 * std::abs(GetParam().optimum));
}

constexpr Instance kInstances[] = {
    {"smps/lands", 381.853333},
    {"smps/lands3stage_indep", 719.206667},
    {"smps/lands3stage_dep", 722.583667},
    {"smps/pltexpA3_6", -13.969368},
    {"smps/pltexpA5_6", -23.214073},
    {"smps/pltexpB3_6", -13.641461},
    {"smps/fxm3_6", 18615.42901},
    {"smps/sgpf3y3", -2967.910856},
    {"smps/sgpf5y3", -3027.603503},
    {"smps/stormG2_8", 15535235.73},
    {"smps/assets_small", -723.838613},
    {"smps/env_15", 22265.25491},
    {"smps/stocfor3", -39976.78394},
    {"smps/wati_10_16", -2158.751932},
    {"smps/KandW3R", 2613},
    {"smps/app0110R", 42},
    {"smps/pgp2", 447.324346},
    {"smps/baa99", -238.778299},
    {"smps/bl42", 30.94},
    // From SciPy's milp on this file. The published 224434 is the optimum if the second scenario
    // has the core's demands, from which the file departs in four lines.
    {"smps/sizes3", 226191.4667},
    {"sof/news_vendor", 5},
    {"sof/electric", 381.8533},
    {"mspformat/electric", 381.8533},
    {"mspformat/hydro_thermal", 8333.3333},
};
INSTANTIATE_TEST_SUITE_P(, PublicInstance, testing::ValuesIn(kInstances));

TEST(PublicInstances, ChanceConstraintsAreRefusedByName) {
  SKIP_WITHOUT_DATA("smps/hv21_cc");
  EXPECT_REFUSED(read_model(test::data_file("smps/hv21_cc")), "CHANCE");
}

TEST(PublicInstances, OnlyAMarkovLatticeCarriesItsNode) {
  SKIP_WITHOUT_DATA("mspformat");
  for (const char* folder :
       {"smps/20term", "smps/lands_1e6", "smps/pltexpA7_16", "sof/generation_expansion",
        "mspformat/msplib_14_0_50", "mspformat/msplib_15_0_100"}) {
    const LoadedModel model = read_model(test::data_file(folder));
    for (const Stage& stage : model.program->stages) EXPECT_TRUE(stage.carry.empty()) << folder;
  }
  const LoadedModel gas = read_model(test::data_file("mspformat/msplib_17_0_100"));
  EXPECT_EQ(gas.program->stages[5].carry.size(), 1);
  EXPECT_FALSE(gas.program->stages[5].descriptors.empty());
}

}  // namespace
}  // namespace hedgerow::core

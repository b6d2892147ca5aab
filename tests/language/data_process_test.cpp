#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "formats/read_model.hpp"
#include "testing/files.hpp"
#include "testing/model_text.hpp"

namespace hedgerow::test {
namespace {

// Two series with seasonal means 10 * (season + 1) and 5, whose deviations follow autoregressions
// with slopes 0.8 and 0.3 and standard normal errors of correlation 0.6.
std::string synthetic_history(int steps, int period) {
  const core::Stream stream{.seed = 7};
  std::string rows;
  double a = 0, b = 0;
  for (int i = 0; i < steps; ++i) {
    const double z = core::normal_quantile(stream.uniform(i, 0, 0));
    a = 0.8 * a + z;
    b = 0.3 * b + 0.6 * z + 0.8 * core::normal_quantile(stream.uniform(i, 0, 1));
    rows += fmt::format("[{}, {}],", 10 * (i % period + 1) + a, 5 + b);
  }
  return "[parameters]\nh = [" + rows + "]\n";
}

core::ModelFile fitted(int stages, const std::string& history, const std::string& settings) {
  return model_with(stages, history + "[random]\nq = { " + settings + " }");
}

TEST(Autoregression, RecoversTheProcessThatMadeTheData) {
  const auto model = fitted(2, synthetic_history(4000, 4),
                            "history = 'h', method = 'autoregression', period = 4, start = 2, "
                            "initial = [15, 5]");
  const Sample sample = sample_quantities(*model.program, 8192);
  EXPECT_NEAR(mean(sample, 0, 0), 20 + 0.8 * 5, 0.3);
  EXPECT_NEAR(mean(sample, 1, 0), 30 + 0.64 * 5, 0.4);
  EXPECT_NEAR(covariance(sample, 0, 0, 0, 0), 1, 0.15);
  EXPECT_NEAR(covariance(sample, 0, 0, 0, 1), 0.6, 0.12);
  EXPECT_NEAR(covariance(sample, 0, 1, 1, 1), 0.3, 0.12);
}

TEST(Autoregression, IsLeastSquaresInLogsWithLongerLags) {
  // log q = 1 + 0.5 log prev(q) - 0.8 log prev(q, 2), exactly.
  std::string values;
  for (double now = 2, before = 0, i = 0; i < 20; ++i) {
    values += fmt::format("{},", std::exp(now));
    before = std::exchange(now, 1 + 0.5 * now - 0.8 * before);
  }
  const auto model = fitted(1, "",
                            "history = [" + values +
                                "], method = 'autoregression', log = "
                                "true, order = 2, initial = { lags = ['exp(4)', 'exp(1)'] }");
  EXPECT_NEAR(std::log(sample_quantities(*model.program, 1)[0][0][0]), 2.2, 1e-6);
}

class EachMethod : public testing::TestWithParam<std::string> {
 protected:
  core::ModelFile model(int periods, const std::string& more = "") {
    return fitted(6, synthetic_history(4 * periods, 4),
                  "history = 'h', period = 4, method = " + GetParam() + more);
  }
};

TEST_P(EachMethod, KeepsTheMeanSpreadAndAutocorrelation) {
  for (const int periods : {25, 200}) {
    const auto file = model(periods);
    ASSERT_EQ(file.fits.size(), 2);
    for (const auto& fit : file.fits) {
      EXPECT_NEAR(fit.fitted.mean, fit.observed.mean, 0.15) << fit.name;
      EXPECT_NEAR(fit.fitted.spread / fit.observed.spread, 1, 0.1) << fit.name;
      EXPECT_NEAR(fit.fitted.autocorrelation, fit.observed.autocorrelation, 0.08) << fit.name;
    }
    if (periods < 200) continue;
    EXPECT_NEAR(file.fits[0].observed.mean, 130.0 / 6, 0.4);
    EXPECT_NEAR(file.fits[0].observed.spread, 1 / std::sqrt(1 - 0.64), 0.2);
    EXPECT_NEAR(file.fits[0].observed.autocorrelation, 0.8, 0.06);
    const Sample sample = sample_quantities(*file.program, 2048);
    EXPECT_NEAR(mean(sample, 5, 0), 20, 0.5);
    EXPECT_NEAR(covariance(sample, 3, 0, 3, 1), 0.6 / (1 - 0.8 * 0.3), 0.3);
  }
}

TEST_P(EachMethod, DoesNotSeeWhatIsHeldOutAndReplaysIt) {
  const auto file = model(25, ", hold_out = 20, start = 2");
  EXPECT_EQ(sample_quantities(*file.program, 8),
            sample_quantities(*model(20, ", start = 2").program, 8));
  ASSERT_TRUE(file.held_out);
  const Sample replayed = sample_quantities(*file.program, *file.held_out);
  // Steps 82 to 87 and 90 to 95, counted from 1.
  const auto steps = model_with(1, synthetic_history(100, 4) + "[random]\nq = 'h[[82, 95], 1]'");
  ASSERT_EQ(replayed.size(), 2);
  EXPECT_EQ((std::vector{replayed[0][0][0], replayed[1][5][0]}),
            sample_quantities(*steps.program, 1)[0][0]);
}

INSTANTIATE_TEST_SUITE_P(DataProcess, EachMethod,
                         testing::Values("'autoregression'", "'kernel'", "'bootstrap', block = 20"),
                         [](const auto& given) { return given.param.substr(1, 6); });

TEST(Bootstrap, FollowsTheHistoryInBlocksAndHidesItsPosition) {
  const auto model =
      fitted(3, "", "history = '1..100', method = 'bootstrap', block = 4, initial = 40.2");
  const Sample sample = sample_quantities(*model.program, 4096);
  double from_initial = 0, later = 0;
  for (const auto& path : sample) {
    from_initial += (path[0][0] == 41) / 4096.0;
    later += (path[2][0] == std::fmod(path[1][0], 100) + 1) / 4096.0;
  }
  EXPECT_NEAR(from_initial, 0.7525, 0.03);
  EXPECT_NEAR(later, 0.7525, 0.03);
  const core::Stage& stage = model.program->stages[1];
  EXPECT_EQ(stage.descriptors, std::vector{core::Value::of_node(stage.quantities[0].node)});
}

TEST(KernelResampling, ContinuesFromThePathsThatAreNear) {
  // Paths that start near 0 or near 20 stay low, and those near 10 rise: no line fits that.
  const auto model = fitted(2, "",
                            "method = 'kernel', bandwidth = 0.1, hold_out = 1, paths = "
                            "[[0, 1], [0, 2], [10, 50], [10, 60], [20, 1], [20, 2], [3, 4]]");
  for (const auto& path : sample_quantities(*model.program, 256)) {
    ASSERT_EQ(path[1][0] > 40, path[0][0] == 10);
  }
  EXPECT_EQ(sample_quantities(*model.program, *model.held_out), (Sample{{{3}, {4}}}));
}

TEST(DataProcess, WrongSettingsAreRefused) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"history = '1..9'", "`method` is missing"},
      {"history = '1..9', method = 'kernal'", "did you mean 'kernel'?"},
      {"history = '1..9', method = 'kernel', order = 2", "only an autoregression has an order"},
      {"history = '1..9', method = 'kernel', period = 4", "too little data"},
      {"history = '1..9', method = 'autoregression', order = 6, initial = 1", "too little data"},
      {"history = '0..9', method = 'kernel', log = true", "needs positive data"},
      {"history = '1..9', method = 'kernel', initial = [1, 2]", "sizes do not match"},
      {"paths = 'ones(5, 2)', method = 'kernel'", "too few for 3 stages"},
  };
  for (const auto& one : cases) {
    EXPECT_TRUE(refused([&] { fitted(3, "", one.first); }, one.second)) << one.first;
  }
}

TEST(DataProcess, GasStorageHoldsOutEightYearsFromApril) {
  SKIP_WITHOUT_DATA("henry_hub");
  const auto model = core::read_model(source_file("examples/gas_storage.toml"),
                                      {{.data_folder = data_file("henry_hub")}});
  EXPECT_EQ(model.fits.at(0).observations, 21 * 12);
  ASSERT_EQ(model.held_out->size(), 8);
  EXPECT_EQ(model.held_out->stages[0][0][0], 2.8);  // April 2018
}

}  // namespace
}  // namespace hedgerow::test

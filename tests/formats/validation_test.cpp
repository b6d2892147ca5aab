#include "formats/stoch_opt_format/validation.hpp"

#include <cmath>

#include "formats/common/json.hpp"
#include "formats/common/sha256.hpp"
#include "formats/stoch_opt_format/stoch_opt_format.hpp"
#include "policies/replanning.hpp"
#include "reading.hpp"

namespace hedgerow::core {
namespace {

// [scenario][node]
std::vector<std::vector<double>> objectives_in(const JsonDocument& result) {
  std::vector<std::vector<double>> objectives;
  for (const Json& scenario : result.root()["scenarios"].items()) {
    objectives.emplace_back();
    for (const Json& node : scenario.items())
      objectives.back().push_back(std::round(1e6 * node["objective"].number()) / 1e6);
  }
  return objectives;
}

TEST(Validation, GivesTheResultFile) {
  const LoadedModel model = read_model(sample_path("orchard.sof.json"));
  const auto policy = shrinking_horizon_policy(model.program);
  const JsonDocument result(validation_result(*model.validation, *policy), "result");
  EXPECT_EQ(objectives_in(result), (std::vector<std::vector<double>>{{-3, 0, 60}, {-3, 1}}));
  const Json market = result.root()["scenarios"].items()[0].items()[2]["primal"];
  EXPECT_NEAR(market["before"].number(), 12, 1e-9);
  EXPECT_EQ(market["price"].number(), 5);
  EXPECT_EQ(result.root()["problem_sha256_checksum"].text(),
            sha256(sample("orchard.sof.json").bytes));

  const LoadedModel other = parse_stoch_opt_format(sample("toll.sof.json"), 3);
  EXPECT_REFUSED(validation_result(*other.validation, *policy), "another model");
}

TEST(Validation, NewsVendorHasItsPublishedResult) {
  SKIP_WITHOUT_DATA("sof/news_vendor");
  const LoadedModel model = read_model(test::data_file("sof/news_vendor"));
  const JsonDocument result(
      validation_result(*model.validation, *shrinking_horizon_policy(model.program)), "result");
  EXPECT_EQ(objectives_in(result),
            (std::vector<std::vector<double>>{{-10, 15}, {-10, 15}, {-10, 13.5}}));
}

TEST(Sha256, MatchesTheStandardsExamples) {
  EXPECT_EQ(sha256("abc"), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_EQ(sha256("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq"),
            "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1");
  EXPECT_EQ(sha256(std::string(1'000'000, 'a')),
            "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0");
}

}  // namespace
}  // namespace hedgerow::core

#include "formats/policy_file/policy_file.hpp"

#include <cctype>
#include <cmath>

#include "evaluation/simulation.hpp"
#include "formats/path_file/path_file.hpp"
#include "formats/read_model.hpp"
#include "model/program_builder.hpp"
#include "policies/learned_policy.hpp"
#include "policies/replanning.hpp"
#include "reading.hpp"
#include "training/training.hpp"

namespace hedgerow::core {
namespace {

// [stage][path][column], flattened, without the auxiliary columns.
std::vector<double> decisions_on(const Policy& policy, const Paths& paths) {
  std::vector<double> all;
  trace(policy, paths, [&](const Step& step) {
    const auto& columns = policy.program().stages[step.now.stage].columns;
    for (int lane = 0; lane < step.now.count; ++lane) {
      for (int j = 0; j < count_of(columns); ++j) {
        if (columns[j].is_shown())
          all.push_back(step.decisions.feasible[lane] ? step.decisions.x[j][lane] : kNaN);
      }
    }
  });
  return all;
}

std::string bytes_of(const Policy& policy) {
  const StoredPolicy stored = dynamic_cast<const LearnedPolicy&>(policy).stored();
  return Archive::pack(*stored.program) + Archive::pack(stored.profiles) +
         Archive::pack(stored.data);
}

TEST(PolicyFile, ALoadedPolicyDecidesBitForBitAsBefore) {
  for (const char* name : {"option.toml", "depot.cor", "orchard.sof.json"}) {
    const LoadedModel model = read_model(sample_path(name));
    Job job{model.program,
            {.without = {"refinement"}, .selection_paths = 128, .test_paths = 128, .bound = false}};
    if (model.format == ModelFormat::ModelFile) job.options.trees = 2;
    if (model.format == ModelFormat::ModelFile) job.options.scenarios = 12;
    Workers workers({.threads = 1});
    const auto policy = train(job, workers).policy;
    const auto path = test::scratch_folder() / "saved.policy";
    write_policy_file(path, {policy, model.text});

    const PolicyFile loaded = read_policy_file(path);
    EXPECT_EQ(loaded.model_text, model.text);
    // Every member is in the file, whether these paths show it or not.
    EXPECT_TRUE(bytes_of(*loaded.policy) == bytes_of(*policy)) << name;
    EXPECT_EQ(decisions_on(*loaded.policy, SampledPaths({}, 50)),
              decisions_on(*policy, SampledPaths({}, 50)));
  }
}

// Files of version 1, one for each kind of rule, and of version 2, one for each key that it adds.
// They must be read for ever, and are never rewritten.
constexpr const char* kSamples[] = {"project",
                                    "priority",
                                    "priced",
                                    "cuts",
                                    "follow",
                                    "version_2/memory",
                                    "version_2/networks",
                                    "version_2/grid",
                                    "version_2/surface",
                                    "version_2/convex",
                                    "version_2/cycle",
                                    "version_2/nested",
                                    "version_2/naming"};

TEST(PolicyFile, EveryVersionStillDecidesAsItDid) {
  for (const std::string kind : kSamples) {
    const SourceFile file = sample(kind + ".policy");
    const bool is_first = kind.find('/') == kind.npos;
    const std::string key = "\"" + kind.substr(kind.find('/') + 1) + "\"";
    ASSERT_NE(file.bytes.find(is_first ? "\"kind\":" + key : key), std::string::npos);
    ASSERT_NE(file.bytes.find(is_first ? "\"version\":1" : "\"version\":2"), std::string::npos);
    const auto policy = parse_policy_file(file.bytes, file.name).policy;
    // The history gives the random values, and the decisions that were taken on them.
    GivenPaths history =
        read_path_file(sample_path(kind + ".csv"), policy->program(), PathFileKind::History);
    std::vector<double> expected;
    for (int t = 0; t < policy->program().horizon(); ++t) {
      for (const Column& column : policy->program().stages[t].columns) {
        const auto place = std::find(history.names.begin(), history.names.end(), column.name);
        if (column.is_shown())
          expected.push_back(history.stages[t].data.at(place - history.names.begin()));
      }
    }
    const std::vector<double> decisions = decisions_on(*policy, history);
    ASSERT_EQ(decisions.size(), expected.size());
    // Kernels are summed in single precision, in an order that depends on the processor.
    for (size_t i = 0; i < expected.size(); ++i)
      EXPECT_NEAR(decisions[i], expected[i], 1e-4) << kind;
  }
}

TEST(PolicyFile, NoWrongIndexGetsPastTheLoader) {
  int refused = 0;
  for (const std::string kind : kSamples) {
    const std::string text = sample(kind + ".policy").bytes;
    // Every seventh single digit that stands alone, as indices and sizes do.
    int seen = 0;
    for (size_t at = text.find("\"program\""); at + 1 < text.size(); ++at) {
      const bool alone = std::isdigit(text[at]) != 0 &&
                         std::string_view("[,:").find(text[at - 1]) != text.npos &&
                         std::string_view("],}").find(text[at + 1]) != text.npos;
      if (!alone || ++seen % 7 != 0) continue;
      const std::string damaged =
          text.substr(0, at) + (seen % 2 == 0 ? "100000000" : "-1") + text.substr(at + 1);
      refused += refusal([&] {
                   decisions_on(*parse_policy_file(damaged, "p").policy, SampledPaths({}, 1));
                 }) != "accepted";
    }
  }
  EXPECT_GT(refused, 30);  // the rest changed a number into another that is as valid
}

TEST(PolicyFile, OtherFilesAreRefusedClearly) {
  const SourceFile file = sample("cuts.policy");
  EXPECT_REFUSED(parse_policy_file(edited(file, "\"version\":1", "\"version\":3").bytes, "p"),
                 "has version 3");
  EXPECT_REFUSED(parse_policy_file(
                     edited(file, "\"version\":1", R"("version":2,"needs":["tides"])").bytes, "p"),
                 "needs \"tides\"");
  EXPECT_REFUSED(parse_policy_file(file.bytes.substr(0, file.bytes.size() / 2), "p"), "cut short");
  EXPECT_REFUSED(parse_policy_file(edited(file, "\"draw\"", "\"drew\"").bytes, "p"),
                 "\"drew\" is not known");
  EXPECT_REFUSED(parse_policy_file("", "p"), "empty");
  EXPECT_REFUSED(read_policy_file(sample_path("option.toml")), "not a policy file");
  EXPECT_REFUSED(read_policy_file(sample_path("toll.sof.json")), "not a policy file");
  EXPECT_REFUSED(read_model(sample_path("cuts.policy")), "this is a policy");
  EXPECT_REFUSED(
      policy_file_text({mean_value_policy(read_model(sample_path("stock.cor")).program)}),
      "is code");
}

TEST(PolicyFile, WithoutItsSimulatorAPolicyStillReplays) {
  ProgramBuilder builder(1, false);
  const Value demand = builder.add_quantity(0, "demand", builder.tape(0).input(Op::Simulated, 0));
  builder.add_objective(0, {{builder.add_column(0, "x", demand, kInfinity), 1.0}});
  const StoredPolicy stored{std::make_shared<Program>(std::move(builder).finish()),
                            {{.values = {1, 1}}},
                            {.stages = {{}}}};
  const auto policy =
      parse_policy_file(policy_file_text({std::make_shared<LearnedPolicy>(stored)}), "p").policy;

  const GivenPaths paths =
      parse_path_file("stage,demand\n1,7\n", "paths", policy->program(), PathFileKind::Replay);
  EXPECT_EQ(decisions_on(*policy, paths), std::vector{7.0});
  EXPECT_REFUSED(decisions_on(*policy, SampledPaths({}, 1)), "replay given paths");
}

}  // namespace
}  // namespace hedgerow::core

#include "formats/path_file/path_file.hpp"

#include <fmt/format.h>

#include <cmath>

#include "support/files.hpp"
#include "testing/files.hpp"
#include "testing/model_text.hpp"

namespace hedgerow::test {
namespace {

using core::PathFileKind;

const core::Program& program() {
  static const auto model = core::parse_model_file(R"toml(
stages = 2
[random]
price = "normal(0, 1)"
shock = { stages = 2, value = "normal(0, price, 2)" }
load = { stages = 2, value = "sum(shock) + prev(price)" }
[variables]
flow = { size = [1, 2], initial = 0 }
last_one = { stages = 2 }
[constraints]
c = "last_one + sum(prev(flow, 2)) <= load"
[objective]
maximize = "price * sum(flow)")toml",
                                                   "m.toml");
  return *model.program;
}

core::GivenPaths parse(const std::string& text, PathFileKind kind = PathFileKind::Replay) {
  return core::parse_path_file(text, "p.csv", program(), kind);
}

std::string text_of(const core::GivenPaths& paths) {
  std::string text = "path,stage";
  for (const std::string& name : paths.names) text += "," + name;
  for (int path = 0; path < paths.size(); ++path) {
    for (size_t t = 0; t < paths.stages.size(); ++t) {
      text += fmt::format("\n{},{}", paths.labels[path], t + 1);
      for (const double value : paths.stages[t].row(path))
        text += std::isnan(value) ? "," : fmt::format(",{}", value);
    }
  }
  return text + "\n";
}

TEST(PathFile, IsReadAsPeopleSaveIt) {
  const std::string clean = "path,stage,price,load\na,1,1.5,\na,2,-2,3000\n7,1,4,\n7,2,5,6\n";
  for (const char* text : {
           clean.c_str(),
           "\xEF\xBB\xBFPath; Stage "
           ";PRICE;Load\r\na;1;1,5;NA\r\na;2;-2;3.000\r\n7;1;4\r\n7;2;5;6\r\n",
           "Prices\n\nstage\tprice\tpath\tload\n2\t-2\ta\t3e3\n1\t4\t7\n\t\t\n1\t1."
           "5\ta\n2\t5\t7\t6",
           "\"\",\"path\",\"stage\",\"price\",\"load\",\"note\"\n1,\"a\",1.0,\"1.5\",,x\n"
           "2,a,2.0,-2,\"3,000\"\n3,7.0,1,4\n4,7.0,2,5,6\n",
       }) {
    EXPECT_EQ(text_of(parse(text)), clean) << text;
  }
}

TEST(PathFile, IgnoredColumnsSettleTheDecimalMark) {
  EXPECT_EQ(parse("stage\tprice\tcost\n1\t1.234\t3,75\n").stages[0][0][0], 1234);
  EXPECT_EQ(parse("path;stage;price;month\n1.1;1;1,234;01.2020\n").stages[0][0][0], 1.234);
}

TEST(PathFile, GivenColumnsReplaceTheirFormulas) {
  // The negative price could never be a standard deviation, but nothing is drawn.
  const auto paths = parse("stage,price,shock[1],shock [2]\n1,1,,\n2,-2,10,20\n");
  EXPECT_EQ(sample_quantities(program(), paths)[0][1], (std::vector<double>{-2, 10, 20, 31}));
  EXPECT_TRUE(refused([] { sample_quantities(program(), parse("stage,price\n1,1\n2,2\n")); },
                      "'shock[1]' is needed at stage 2"));
}

TEST(PathFile, AHistoryEndsEarlyAndMayGiveVariables) {
  const auto history =
      parse("stage,cost,price,flow[1,1],\"flow[1, 2]\"\n1,9,1,2,3\n", PathFileKind::History);
  EXPECT_EQ(history.names, (std::vector<std::string>{"price", "flow[1,1]", "flow[1,2]"}));
  ASSERT_EQ(history.stages.size(), 1);
  EXPECT_EQ(history.stages[0].data, (std::vector<double>{1, 2, 3}));
  EXPECT_TRUE(refused([] { parse("path,stage\n1,1\n2,1\n", PathFileKind::History); }, "one path"));
}

TEST(PathFile, WarnsOfWhatItIgnores) {
  std::vector<std::string> warnings;
  core::parse_path_file("stage,load,date,last_one\n1,5,2020-01-01,1\n", "p.csv", program(),
                        PathFileKind::Replay, &warnings);
  EXPECT_EQ(warnings, (std::vector<std::string>{
                          "p.csv:1: 'last_one' is a variable, and a replay ignores it",
                          "p.csv:1: the column 'date' is ignored: the model has no such name",
                          "p.csv:2: 'load' does not exist at stage 1, so its value is ignored"}));
}

TEST(PathFile, MistakesAreNamed) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "the file is empty"},
      {"week,price\n1,1\n", "there is no column 'stage'"},
      {"stage,price\n", "no rows"},
      {"stage,prise\n1,1\n", "p.csv:1: unknown column 'prise'; did you mean 'price'?"},
      {"stage,shock[0]\n2,1\n", "the model has shock[1], shock[2]"},
      {"stage,price,Price\n1,1,1\n", "two columns 'price'"},
      {"stage,price\n0,1\n", "p.csv:2: the stage is '0', but the model's stages are 1 to 2"},
      {"stage,price\n1,1\n1,2\n", "p.csv:3: stage 1 of path 1 comes twice"},
      {"stage,price\n1,1,5\n", "the row has 3 cells"},
      {"stage,price\n1,high\n", "'high' in column 'price' is not a finite number"},
      {"path,stage,price\n,1,1\n", "the path is missing"},
  };
  for (const auto& one : cases) EXPECT_TRUE(refused([&] { parse(one.first); }, one.second));
}

TEST(DecisionsFile, IsWrittenPathByPathAndAppearsOnCommit) {
  const auto file = scratch_folder() / "decisions.csv";
  core::DecisionsWriter writer(file, program(), {"=a", "b,c", "d"});
  const core::Lanes none;
  const std::vector<double> cost = {-0.5, 0};
  for (const int first : {0, 2}) {
    for (int t = 0; t < 2; ++t) {
      core::Decisions decisions{core::Lanes(core::count_of(program().stages[t].columns))};
      for (int i = 0; i < decisions.x.rows(); ++i) decisions.x.fill(i, i + t / 3.0);
      decisions.feasible = {true, t == 0};
      writer.add({first, {t, first == 0 ? 2 : 1, none, none}, decisions, cost.data()});
    }
  }
  EXPECT_FALSE(std::filesystem::exists(file));
  writer.commit();
  const std::string late = ",2,0.5,0.3333333333333333,1.3333333333333333,2.3333333333333335\n";
  EXPECT_EQ(core::read_file(file),
            "path,stage,cost,\"flow[1,1]\",\"flow[1,2]\",last_one\n'=a,1,0.5,0,1,\n'=a" + late +
                "\"b,c\",1,0,0,1,\n\"b,c\",2,,,,\nd,1,0.5,0,1,\nd" + late);
}

}  // namespace
}  // namespace hedgerow::test

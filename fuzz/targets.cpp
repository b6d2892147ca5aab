// The libFuzzer targets, chosen by $HEDGEROW_FUZZ_TARGET. Whatever the bytes, a parser must throw
// one of our errors or give something that can be used.
#include <fmt/format.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "evaluation/simulation.hpp"
#include "formats/model_file/model_file.hpp"
#include "formats/msp_format/msp_format.hpp"
#include "formats/path_file/path_file.hpp"
#include "formats/policy_file/policy_file.hpp"
#include "formats/smps/smps.hpp"
#include "formats/stoch_opt_format/stoch_opt_format.hpp"
#include "formats/stoch_opt_format/validation.hpp"
#include "formats/workbook/workbook.hpp"
#include "hedgerow/error.hpp"
#include "policies/cost_so_far.hpp"
#include "solvers/extensive_form/extensive_form.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

constexpr std::int64_t kModelSize = 20'000;  // a short model may rightly ask for far more

// The files of one model follow each other, with a line "%%" between them.
std::vector<SourceFile> split(std::string_view input, int count) {
  constexpr std::string_view kSeparator = "%%\n";
  std::vector<SourceFile> files;
  while (count_of(files) < count) {
    const size_t end = std::min(input.find(kSeparator), input.size());
    files.push_back({"input", std::string(input.substr(0, end))});
    input.remove_prefix(std::min(end + kSeparator.size(), input.size()));
  }
  return files;
}

void run_process(const Program& program, const Paths& paths) {
  Process process(program);
  const int count = static_cast<int>(std::min<std::int64_t>(paths.size(), kLanes));
  for (int t = 0; t < program.horizon(); ++t) paths.step(program, t, 0, count, process);
}

// Reads every entry and index of the program.
void use(const Program& program) {
  run_process(program, SampledPaths({}, 3));
  extensive_form(program, stratified_tree(program, std::vector(program.horizon(), 1), {}));
}

void fuzz_model(std::string_view input) {
  const ModelSettings settings{.may_read_files = false, .size_limit = kModelSize};
  use(*parse_model_file(input, "input", settings).program);
}

void fuzz_path_file(std::string_view input, PathFileKind kind) {
  static const ModelFile model = parse_model_file(R"toml(
stages = 2
calendar = { start = 2020-01-01, step = "1 month" }
[random]
price = "normal(0, 1)"
load = { stages = 2, value = "normal(prev(price), 1, 2)" }
[variables]
flow = { size = [1, 2], initial = 0 }
[objective]
maximize = { term = "price * sum(load) * sum(prev(flow))", stages = 2 }
)toml",
                                                  "model");
  run_process(*model.program, parse_path_file(input, "input", *model.program, kind));
}

void fuzz_table(std::string_view input, std::string_view options, std::string_view more = "") {
  std::ofstream("t.csv", std::ios::binary) << input;  // fuzz/run gives each target a folder
  parse_model_file(fmt::format("stages = 1\n[parameters]\np = {{ {} }}\n[variables]\nx = {{}}\n"
                               "[objective]\nminimize = 'x * sum(p)'\n"
                               "[sets]\nnode = ['a', 'b']\nkind = ['price', 'load']\n{}",
                               options, more),
                   "model", {.size_limit = kModelSize});
}

template <class Action>
void allow_errors(const Action& action) {
  try {
    action();
  } catch (const Error&) {
    return;
  }
}

void fuzz_csv(std::string_view input) {
  constexpr const char* kOptions[] = {
      "csv = 't.csv'",
      "csv = ['t.csv', 't.csv'], drop_incomplete = true",
      "csv = 't.csv', columns = 'price', rows = { from = '2020-01', to = '2020-03' }",
      "csv = 't.csv', columns = ['price', 'load'], rows = ['a', 'b']",
      "csv = 't.csv', header = false, decimal = ','",
      "csv = 't.csv', where = { node = 'a' }, header_row = [1, 2], first_row = 4",
      "csv = 't.csv', over = 'node'",
      "csv = 't.csv', over = ['node', 'kind'], drop_incomplete = true",
  };
  allow_errors([&] { fuzz_path_file(input, PathFileKind::Replay); });
  allow_errors([&] { fuzz_path_file(input, PathFileKind::History); });
  allow_errors([&] { fuzz_table(input, kOptions[input.size() % std::size(kOptions)]); });
  constexpr int kPeriods[] = {1, 2, 5, 7, 12, 24, 52};
  const std::string history =
      fmt::format("[random]\nq = {{ history = 'p', period = {}, method = '{}' }}\n",
                  kPeriods[input.size() % std::size(kPeriods)],
                  input.size() % 2 == 0 ? "bootstrap" : "autoregression");
  fuzz_table(input, "csv = 't.csv', drop_incomplete = true", history);
}

// The seed's parts are stored and not packed, so that changed bytes reach the XML.
void fuzz_xlsx(std::string_view input) {
  constexpr std::size_t kUnpacked = 1 << 20;
  const SheetChoice choice{.name = "prices", .unpacked_limit = kUnpacked};
  fuzz_table(read_workbook_sheet(input, "input", choice).text, "csv = 't.csv', delimiter = ','");
}

void fuzz_smps(std::string_view input) {
  const auto files = split(input, 3);
  use(*parse_smps(files[0], files[1], files[2]).program);
}

void fuzz_stoch_opt_format(std::string_view input) {
  const auto horizon = input.size() % 2 == 0 ? std::nullopt : std::optional(4);
  const LoadedModel model = parse_stoch_opt_format({"input", std::string(input)}, horizon);
  use(*model.program);
  if (model.validation) run_process(*model.program, model.validation->paths);
}

void fuzz_msp_format(std::string_view input) {
  const auto files = split(input, 2);
  use(*parse_msp_format(files[0], files[1]).program);
}

void fuzz_policy(std::string_view input) {
  const auto policy = parse_policy_file(input, "input").policy;
  const Program& program = policy->program();
  Workers workers({.threads = 1});
  allow_errors([&] { simulate(*policy, SampledPaths({}, 3), workers); });
  use(without_cost_so_far(program));

  // A history in which every quantity is 1.
  GivenPaths history;
  history.labels = {"1"};
  for (const Stage& stage : program.stages) {
    for (const Quantity& quantity : stage.quantities) history.names.push_back(quantity.name);
  }
  history.stages.assign(program.horizon(), Table(1, count_of(history.names), 1));
  decide(*policy, history);
}

using Target = void (*)(std::string_view);

Target chosen_target() {
  const std::map<std::string_view, Target> targets = {
      {"model", fuzz_model},    {"csv", fuzz_csv},
      {"smps", fuzz_smps},      {"sof", fuzz_stoch_opt_format},
      {"msp", fuzz_msp_format}, {"policy", fuzz_policy},
      {"xlsx", fuzz_xlsx}};
  const char* name = std::getenv("HEDGEROW_FUZZ_TARGET");
  const auto found = targets.find(name == nullptr ? "" : name);
  if (found != targets.end()) return found->second;
  fmt::print(stderr, "HEDGEROW_FUZZ_TARGET must name a target: see fuzz/run\n");
  std::exit(2);
}

}  // namespace
}  // namespace hedgerow::core

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const auto target = hedgerow::core::chosen_target();
  hedgerow::core::allow_errors([&] { target({reinterpret_cast<const char*>(data), size}); });
  return 0;
}

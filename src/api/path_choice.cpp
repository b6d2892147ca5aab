#include "api/path_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <set>

#include "api/columns.hpp"
#include "api/other_process.hpp"
#include "model/cycle.hpp"
#include "model/recovery.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

// A table of decisions has the stage's `cost` first, and a variable may be called so too. Then the
// first is not read. Returns its position, or -1.
int hidden_cost(const PathTable& table) {
  return std::ranges::count(table.names, "cost") > 1 ? table.column("cost") : -1;
}

void check_table(const PathTable& table, const Program& program, PathFileKind kind) {
  const bool is_history = kind == PathFileKind::History;
  const auto reject = [&](const std::string& cause) {
    throw InputError(fmt::format("the {}: {}", is_history ? "history" : "replay", cause));
  };
  if (table.paths < 1 || table.paths > (is_history ? 1 : INT_MAX)) {
    reject(fmt::format("it has {} paths, but must have {}", table.paths,
                       is_history ? "one" : "at least one"));
  }
  if (table.stages < (is_history || program.cycle ? 1 : program.horizon()) ||
      (table.stages > program.horizon() && !program.cycle)) {
    reject(fmt::format("it has {}, and the model {}", counted(table.stages, "stage"),
                       program.written_stages()));
  }
  if (table.values.size() != table.paths * table.stages * table.names.size()) {
    reject("the number of values is not paths x stages x names");
  }
  if (!table.labels.empty() && std::ssize(table.labels) != table.paths) {
    reject("the number of labels is not that of the paths");
  }
  if (std::any_of(table.values.begin(), table.values.end(),
                  [](double v) { return std::isinf(v); })) {
    reject("a value is infinite");
  }
  const std::vector<std::string> known = table_layout(program, {"cost"}).names;
  const std::set<std::string> allowed(known.begin(), known.end());
  std::set<std::string> seen;
  const int hidden = hidden_cost(table);
  for (int j = 0; j < count_of(table.names); ++j) {
    if (j == hidden) continue;
    const std::string& name = table.names[j];
    if (!seen.insert(name).second) reject(fmt::format("'{}' is given twice", name));
    if (!allowed.contains(name)) {
      reject(fmt::format("the model has no '{}'. It has {}", name,
                         joined({known.rbegin(), known.rend() - 1}, 12)));
    }
  }
}

}  // namespace

GivenPaths given_paths(const PathTable& table, const Program& program, PathFileKind kind) {
  check_table(table, program, kind);
  GivenPaths paths;
  paths.names = table.names;
  if (const int hidden = hidden_cost(table); hidden >= 0) paths.names[hidden].clear();
  paths.labels = table.labels;
  const int count = static_cast<int>(table.paths);
  for (int path = count_of(paths.labels); path < count; ++path)
    paths.labels.push_back(std::to_string(path + 1));
  if (kind == PathFileKind::History && !table.names.empty()) {
    const auto first = std::ranges::find_if(table.values, [](double x) { return !std::isnan(x); });
    if (first != table.values.end())
      paths.skipped = stages_to_skip(
          program, static_cast<int>((first - table.values.begin()) / std::ssize(table.names)));
  }
  for (int stage = 1 + paths.skipped; stage <= table.stages; ++stage) {
    Table& values = paths.stages.emplace_back(count, count_of(table.names));
    for (int path = 0; path < count; ++path) {
      for (int j = 0; j < values.columns; ++j) values[path][j] = table.at(path, stage, j);
    }
  }
  return paths;
}

PathChoice::PathChoice(const Model& model, const SimulateOptions& options, const PathTable* table,
                       std::int64_t default_paths)
    : options_(options), table_(table), changed_(changed(model)) {
  if (table != nullptr && (options.paths || !options.replay.empty() || options.backtest)) {
    throw InputError("a table of paths excludes the options paths, replay and backtest");
  }
  if (options.stages && (!model.repeat_from() || !is_sampled()))
    throw InputError("stages (--stages) applies only to new paths of a model with `repeat_from`");
  const Stream stream{options.seed, Purpose::Simulation};
  const std::int64_t size = options.paths.value_or(default_paths);
  sampled_ = options.set.empty()
                 ? std::make_shared<SampledPaths>(stream, size, SampledPaths::Sampling::Independent,
                                                  options.stages)
                 : paths_of_process(changed_.impl().program, stream, size, options.stages);
}

Model PathChoice::changed(const Model& model) const {
  if (options_.set.empty()) return model;
  Model other = model.with(options_.set);
  const Program &before = *model.impl().program, &after = *other.impl().program;
  if (const auto entry = first_difference(before, after)) {
    throw InputError(fmt::format(
        "{}: these parameters change {}, which the policy was made for. Only those of the random "
        "process and the risk measure can be set here; for the others, solve again",
        model.source(), *entry));
  }
  if (!is_sampled() && !same_process(before, after)) {
    throw InputError("these parameters change the random process, which given paths do not use");
  }
  return other;
}

std::string PathChoice::source() const {
  if (options_.backtest) return "backtest";
  return table_ != nullptr || !options_.replay.empty() ? "replay" : "sampled";
}

GivenPaths PathChoice::given(const Program& program, std::vector<std::string>& warnings) const {
  if (table_ != nullptr) return given_paths(*table_, program, PathFileKind::Replay);
  if (!options_.backtest) {
    return read_path_file(options_.replay, program, PathFileKind::Replay, &warnings);
  }
  if (!changed_.impl().held_out) {
    throw InputError(fmt::format(
        "{}: no back-test is possible, since the model holds out no history from its process",
        changed_.source()));
  }
  return *changed_.impl().held_out;
}

Run PathChoice::run_of(std::shared_ptr<const Policy> policy,
                       std::vector<std::string>& warnings) const {
  Run run{with_risk(std::move(policy), changed_.impl().program->risk), sampled_};
  if (!is_sampled()) {
    const Program& program = run.policy->program();
    const auto paths = std::make_shared<const GivenPaths>(
        with_recovered_quantities(given(program, warnings), program));
    run.paths = paths;
    run.labels = paths->labels;
  }
  run.count = run.paths->size();
  return run;
}

}  // namespace hedgerow::core

// `simulate` and `decide`.
#include <fmt/format.h>

#include "api/columns.hpp"
#include "api/common.hpp"
#include "api/marginal.hpp"
#include "api/path_choice.hpp"
#include "api/written_model.hpp"
#include "formats/path_file/history_end.hpp"
#include "formats/stoch_opt_format/validation.hpp"
#include "hedgerow/files.hpp"
#include "model/cycle.hpp"
#include "model/naming.hpp"
#include "model/recovery.hpp"
#include "support/files.hpp"

namespace hedgerow {
namespace {

constexpr std::int64_t kDefaultPaths = 10'000, kDefaultEndlessPaths = 1000;

SimulateResult simulate_on(const Policy& policy, const PathTable* table,
                           const SimulateOptions& options, const Control& control) {
  validate(options);
  const bool is_long = policy.model().repeat_from() && !options.stages;
  const core::PathChoice choice(policy.model(), options, table,
                                is_long ? kDefaultEndlessPaths : kDefaultPaths);
  SimulateResult result;
  core::describe(result, choice.model());
  core::Run run = choice.run_of(core::on_written_model(policy), result.warnings);

  core::Workers workers(core::worker_settings(policy.model(), options.threads, control));
  const core::Simulation simulation =
      core::simulate(*run.policy, *run.paths, workers, {.time_share = 1});
  run.count = simulation.paths;
  run.source = policy;

  static_cast<Performance&>(result) = core::performance_of(run, simulation, options.confidence);
  core::warn_of_doubt(simulation, "", result.warnings);
  result.description = policy.description();
  result.path_source = choice.source();
  result.stopped_early = run.count < run.paths->size();
  result.details = std::make_shared<Result::Details>(Result::Details{{std::move(run)}});
  return result;
}

const core::Run& run_of(const SimulateResult& result) {
  if (!result.details) throw InputError("this result does not come from `simulate`");
  return result.details->runs.front();
}

void record(const core::Step& step, const core::Stage& stage, const core::TableLayout& layout,
            PathTable& table) {
  const int t = step.now.stage;
  for (int lane = 0; lane < step.now.count; ++lane) {
    double* cells = &table.at(step.first_path + lane, step.now.absolute_stage + 1, 0);
    for (int q = 0; q < core::count_of(stage.quantities); ++q) {
      cells[layout.quantities[t][q]] = step.now.values[stage.quantities[q].node][lane];
    }
    if (!step.decisions.feasible[lane]) continue;
    cells[0] = step.cost[lane];
    for (int j = 0; j < core::count_of(stage.columns); ++j) {
      if (layout.variables[t][j] >= 0) cells[layout.variables[t][j]] = step.decisions.x[j][lane];
    }
  }
}

void write_run(const core::Run& run, const std::filesystem::path& path, bool with_random) {
  core::DecisionsWriter writer(path, run.policy->program(), run.labels, with_random);
  core::trace(*run.policy, core::PathSlice(*run.paths, 0, run.count),
              [&](const core::Step& step) { writer.add(step); });
  writer.commit();
}

DecideResult decide_on(const Policy& policy, const core::GivenPaths& given,
                       const std::vector<std::string>& warnings, const DecideOptions& options) {
  const std::shared_ptr<const core::Policy> written = core::on_written_model(policy);
  const core::Program& program = written->program();
  const core::GivenPaths history =
      core::without_blank_end(core::with_recovered_quantities(given, program), program);
  const core::Advice advice = core::decide(*written, history);
  DecideResult result;
  core::describe(result, policy.model());
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  result.warnings.insert(result.warnings.end(), advice.warnings.begin(), advice.warnings.end());
  result.stage = core::count_of(history.stages) + history.skipped;
  result.date = program.names().date(result.stage - 1);
  if (advice.dead_end) {
    result.failure = core::explain(program, *advice.dead_end);
  } else {
    result.decision = core::decision_of(program, advice.stage, advice.x);
    result.cost = program.in_own_sense(advice.cost) + 0.0;
    if (options.marginal_values) core::add_marginal_values(policy, *written, advice, result);
  }
  return result;
}

}  // namespace

SimulateResult simulate(const Policy& policy, const SimulateOptions& options,
                        const Control& control) {
  return simulate_on(policy, nullptr, options, control);
}

SimulateResult simulate(const Policy& policy, const PathTable& replay,
                        const SimulateOptions& options, const Control& control) {
  return simulate_on(policy, &replay, options, control);
}

PathTable decisions(const SimulateResult& result) {
  const core::Run& run = run_of(result);
  const core::Program& program = run.policy->program();
  const core::TableLayout layout = core::table_layout(program, {"cost"});
  PathTable table(run.count, core::simulated_stages(program, *run.paths), layout.names);
  if (!run.labels.empty()) table.labels.assign(run.labels.begin(), run.labels.begin() + run.count);
  core::trace(*run.policy, core::PathSlice(*run.paths, 0, run.count), [&](const core::Step& step) {
    record(step, program.stages[step.now.stage], layout, table);
  });
  for (std::size_t cost = 0; cost < table.values.size(); cost += table.names.size()) {
    table.values[cost] = program.in_own_sense(table.values[cost]);
  }
  return table;
}

void write_decisions(const SimulateResult& result, const std::filesystem::path& path) {
  write_run(run_of(result), path, false);
}

void write_decisions_with_random(const SimulateResult& result, const std::filesystem::path& path) {
  write_run(run_of(result), path, true);
}

DecideResult decide(const Policy& policy, const PathTable& history) {
  return decide(policy, history, {});
}

DecideResult decide(const Policy& policy, const std::filesystem::path& history) {
  return decide(policy, history, {});
}

DecideResult decide(const Policy& policy, const PathTable& history, const DecideOptions& options) {
  const bool is_empty = history.paths == 0 && history.stages == 0;
  return decide_on(policy,
                   core::given_paths(is_empty ? PathTable(1, 1, {}) : history,
                                     policy.impl().policy->program(), core::PathFileKind::History),
                   {}, options);
}

DecideResult decide(const Policy& policy, const std::filesystem::path& history,
                    const DecideOptions& options) {
  std::vector<std::string> warnings;
  const core::GivenPaths paths = core::read_path_file(history, policy.impl().policy->program(),
                                                      core::PathFileKind::History, &warnings);
  return decide_on(policy, paths, warnings, options);
}

void write_validation_result(const Model& model, const Policy& policy,
                             const std::filesystem::path& path) {
  check_outputs({path}, model.files());
  core::write_file(path,
                   core::validation_result(core::validation_of(model), *policy.impl().policy));
}

}  // namespace hedgerow

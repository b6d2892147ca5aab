#include "api/marginal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "api/columns.hpp"
#include "api/written_model.hpp"
#include "formats/path_file/table_writer.hpp"
#include "model/cycle.hpp"
#include "model/path_slice.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

constexpr double kFitSeconds = 3;  // nominal, for the paths of a simulation

// A model's text gives its discount. Other files may have it in their costs.
bool knows_discount(const Model& model) {
  return !model.text().empty() ||
         std::ranges::any_of(model.impl().program->stages, [](auto& s) { return s.weight != 1; });
}

// As the decision of a stage that has columns of these names.
Decision shaped(const std::vector<std::string>& names, std::span<const double> values,
                core::Naming naming) {
  core::Program program{.stages = {{}}};
  for (const std::string& name : names) program.stages[0].columns.push_back({.name = name});
  for (core::NamedArray& array : naming.arrays)
    array.unit =
        array.unit.empty() || naming.unit.empty() ? "" : naming.unit + " per " + array.unit;
  program.naming = std::make_shared<const core::Naming>(std::move(naming));
  return core::decision_of(program, 0, values);
}

// The table of a simulation: a column for each state, and then for each constraint.
class DualsTable {
 public:
  explicit DualsTable(const SimulateResult& result)
      : run_(run_of(result)),
        running_(core::on_written_model(*run_.source)),
        values_(values_of(*run_.source, *running_)),
        places_(program().stages.size()) {
    std::unordered_map<std::string, int> known;
    const auto add = [&](int stage, const std::string& name) {
      const auto [found, is_new] = known.try_emplace(name, core::count_of(names_));
      if (is_new) names_.push_back(name);
      places_[stage].push_back(found->second);
    };
    for (int t = 0; t < program().horizon(); ++t) {
      for (const auto& entry : values_.entries(t).states)
        add(t, program().stages[t].columns[entry.column].name);
    }
    const auto taken = core::taken_headings(program());
    for (int t = 0; t < program().horizon(); ++t) {
      for (const auto& entry : values_.entries(t).constraints)
        add(t, core::constraint_heading(entry.name, taken));
    }
  }

  const Result::Details::Run& run() const { return run_; }
  const core::Program& program() const { return running_->program(); }
  const std::vector<std::string>& names() const { return names_; }

  // Calls `take(path, stage, cells)` for each path and stage, block by block. Returns how many
  // paths that was, which is fewer than all after an interrupt.
  template <class Take>
  std::int64_t visit(const Control& control, const Take& take) {
    std::vector<double> cells(names_.size());
    std::int64_t done = 0;
    while (done < run_.count && !(done > 0 && control.interrupted && control.interrupted())) {
      const core::PathSlice block(*run_.paths, done,
                                  std::min<std::int64_t>(core::kLanes, run_.count - done));
      core::trace(*running_, block, [&](const core::Step& step) {
        const core::Lanes values = values_.at(step);
        const std::vector<int>& places = places_[step.now.stage];
        for (int lane = 0; lane < step.now.count; ++lane) {
          std::ranges::fill(cells, core::kNaN);
          for (int i = 0; i < values.rows(); ++i) cells[places[i]] = values[i][lane];
          take(done + lane, step.now.absolute_stage, cells);
        }
      });
      done += block.size();
      if (control.progress && done < run_.count)
        control.progress(fmt::format("Finding duals: {} of {} paths", done, run_.count));
    }
    return done;
  }

 private:
  static const Result::Details::Run& run_of(const SimulateResult& result) {
    if (!result.details) throw InputError("this result does not come from `simulate`");
    return result.details->runs.front();
  }

  static core::MarginalValues values_of(const Policy& policy, const core::Policy& running) {
    try {
      return {core::valued(policy, running), kFitSeconds};
    } catch (const InputError& error) {
      throw InputError(fmt::format("there are no marginal values: {}", error.what()));
    }
  }

  const Result::Details::Run& run_;
  std::shared_ptr<const core::Policy> running_;
  core::MarginalValues values_;
  std::vector<std::string> names_;
  std::vector<std::vector<int>> places_;  // [stage][entry], in `names_`
};

}  // namespace

void core::add_marginal_values(const hedgerow::Policy& policy, const Policy& running,
                               const Advice& advice, DecideResult& result) {
  try {
    MarginalValues source(valued(policy, running), advice);
    const Lanes found = source.at(advice);
    std::vector<double> values(found.rows());
    for (int i = 0; i < found.rows(); ++i) values[i] = found[i][0];
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
      throw InputError(source.description() + " gave no slope at the states handed on");

    const StageEntries& entries = source.entries(advice.stage);
    const Naming& naming = policy.model().impl().program->names();
    std::vector<std::string> states, constraints;
    for (const auto& entry : entries.states)
      states.push_back(running.program().stages[advice.stage].columns[entry.column].name);
    for (const auto& entry : entries.constraints) constraints.push_back(entry.name);
    result.marginal_values =
        shaped(states, values, {.unit = naming.unit, .sets = naming.sets, .arrays = naming.arrays});
    result.duals = shaped(constraints, std::span(values).subspan(states.size()),
                          {.sets = naming.sets, .arrays = entries.arrays});
    result.marginal_method = source.description();
    if (advice.stage > 0 && !knows_discount(policy.model()))
      result.marginal_method +=
          "; the file gives no discount, so they keep any that its costs have";
  } catch (const InputError& error) {
    result.marginal_method = error.what();
  } catch (const SolveError& error) {
    result.marginal_method = error.what();
  }
}

PathTable duals(const SimulateResult& result, const Control& control) {
  DualsTable source(result);
  PathTable table(source.run().count, core::simulated_stages(source.program(), *source.run().paths),
                  source.names());
  table.paths = source.visit(control, [&](std::int64_t path, int stage, auto& cells) {
    if (!cells.empty()) std::ranges::copy(cells, &table.at(path, stage + 1, 0));
  });
  table.values.resize(table.paths * table.stages * table.names.size());
  if (const std::vector<std::string>& labels = source.run().labels; !labels.empty())
    table.labels.assign(labels.begin(), labels.begin() + table.paths);
  return table;
}

void write_duals(const SimulateResult& result, const std::filesystem::path& path,
                 const Control& control) {
  DualsTable source(result);
  core::TableWriter writer(path, source.program().names(), source.names(), source.run().labels);
  source.visit(control, [&](std::int64_t number, int stage, auto& cells) {
    writer.add(number, stage, cells);
  });
  writer.commit();
}

}  // namespace hedgerow

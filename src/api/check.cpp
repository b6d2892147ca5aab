#include <algorithm>
#include <map>

#include "api/columns.hpp"
#include "api/common.hpp"
#include "api/scale_survey.hpp"
#include "learning/features.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

using core::count_of;

// Unlike a row that copies a variable along for a longer lag, or one that bounds a convex term.
bool is_users(const core::Stage& stage, const core::Row& row) {
  return std::ranges::none_of(row.terms, [&](const core::Term& term) {
    const core::Column& column = stage.columns[term.index];
    return column.auxiliary || (column.epigraph && column.name == row.name);
  });
}

CheckResult::Shape shape_of(const core::Program& program, int t) {
  const core::Stage& stage = program.stages[t];
  CheckResult::Shape shape;
  for (const core::Column& column : stage.columns) {
    shape.variables += column.is_shown() ? 1 : 0;
    shape.integers += column.integer && !column.auxiliary ? 1 : 0;
  }
  for (const core::Row& row : stage.rows) shape.constraints += is_users(stage, row) ? 1 : 0;
  shape.draws = count_of(stage.tape.draws);
  shape.states = core::state_names(stage);
  shape.features = core::feature_names(program, t);
  return shape;
}

std::vector<CheckResult::Shape> shapes_of(const core::Program& program) {
  const auto parts = [](const CheckResult::Shape& s) {
    return std::tie(s.variables, s.integers, s.constraints, s.draws, s.states, s.features);
  };
  std::vector<CheckResult::Shape> shapes;
  for (int stage = 0, first = 0; stage < program.written_stages(); ++stage) {
    CheckResult::Shape shape = shape_of(program, stage);
    if (shapes.empty() || parts(shapes.back()) != parts(shape)) {
      shapes.push_back(std::move(shape));
      first = stage;
    }
    shapes.back().stages = core::stage_range_text(first, stage);
  }
  return shapes;
}

// The other formats have no entries but their rows.
std::vector<CheckResult::Entry> entries_of_rows(const core::Program& program) {
  std::map<std::string, std::vector<int>> stages_of;
  std::vector<CheckResult::Entry> entries;
  for (int stage = 0; stage < program.written_stages(); ++stage) {
    for (const core::Row& row : program.stages[stage].rows) {
      if (!is_users(program.stages[stage], row)) continue;
      std::vector<int>& stages = stages_of[row.name];
      if (stages.empty()) entries.push_back({"constraints", row.name});
      if (stages.empty() || stages.back() != stage) stages.push_back(stage);
    }
  }
  for (CheckResult::Entry& entry : entries) {
    const std::vector<int>& stages = stages_of[entry.name];
    std::vector<std::string> ranges;
    for (int i = 0, first = 0; i < count_of(stages); ++i) {
      if (i + 1 < count_of(stages) && stages[i + 1] == stages[i] + 1) continue;
      ranges.push_back(core::stage_range_text(stages[std::exchange(first, i + 1)], stages[i]));
    }
    entry.stages = core::joined(ranges);
  }
  return entries;
}

}  // namespace

CheckResult check(const Model& model) {
  const core::Program& program = *model.impl().program;
  CheckResult result;
  core::describe(result, model);
  core::survey_scales(program, result);
  result.shapes = shapes_of(program);
  for (const core::EntrySummary& entry : model.impl().entries) {
    result.entries.push_back({entry.section, entry.name, entry.stages, entry.size});
  }
  if (result.entries.empty()) result.entries = entries_of_rows(program);
  return result;
}

}  // namespace hedgerow

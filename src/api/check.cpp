#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "api/columns.hpp"
#include "api/common.hpp"
#include "learning/features.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

using core::count_of;

// Solvers work to about 1e-7, in numbers of 16 digits.
constexpr double kTiny = 1e-9, kHuge = 1e9, kWidestRow = 1e7, kWidestObjective = 1e9;
constexpr std::size_t kMaxWarnings = 20;

struct Extent : CheckResult::Coefficients {
  void add(double size, const std::string& name) {
    if (size == 0) return;
    if (smallest == 0 || size < smallest) std::tie(smallest, smallest_in) = std::tie(size, name);
    if (size > largest) std::tie(largest, largest_in) = std::tie(size, name);
  }
};

// Measures every entry on a block of sampled paths, which also finds formulas that fail.
class ScaleSurvey {
 public:
  explicit ScaleSurvey(const core::Program& program) : program_(program), process_(program) {
    const core::SampledPaths paths({1, core::Purpose::Display}, core::kLanes);
    for (stage_ = 0; stage_ < program.horizon(); ++stage_) {
      paths.step(program, stage_, 0, core::kLanes, process_);
      survey_columns();
      for (const core::Row& row : program.stages[stage_].rows) survey_row(row);
    }
  }

  void report(CheckResult& result) const {
    for (const Extent* extent : {&matrix_, &objective_, &bounds_, &sides_}) {
      if (extent->largest > 0) result.ranges.push_back(*extent);
    }
    result.warnings.insert(result.warnings.end(), warnings_.begin(), warnings_.end());
    if (warned_.size() > kMaxWarnings) {
      result.warnings.push_back(
          fmt::format("bad scaling in {} more entries", warned_.size() - kMaxWarnings));
    }
  }

 private:
  // A random entry counts by its mean size, since it may well pass through zero.
  double size_of(core::Value value) const {
    const int lanes = value.is_constant() ? 1 : core::kLanes;
    double total = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      const double size = std::abs(core::value_at(value, process_.values(), lane));
      if (std::isfinite(size)) total += size;
    }
    return total / lanes;
  }

  const std::string& state_name(int index) const {
    const core::Stage& before = program_.stages[stage_ - 1];
    return before.columns[before.states[index]].name;
  }

  void warn(const char* kind, const std::string& name, const std::string& cause) {
    if (!warned_.insert(kind + core::base_name(name)).second || warned_.size() > kMaxWarnings)
      return;
    warnings_.push_back(
        fmt::format("bad scaling in {}{} at stage {}: {}. Other units would be safer", kind, name,
                    stage_ + 1, cause));
  }

  void judge(const char* kind, const std::string& name, const Extent& extent, double widest) {
    if (extent.largest > widest * extent.smallest) {
      warn(kind, name,
           fmt::format("its coefficients range from {:.3g} ({}) to {:.3g} ({})", extent.smallest,
                       extent.smallest_in, extent.largest, extent.largest_in));
    } else if (extent.largest >= kHuge || (extent.largest > 0 && extent.largest <= kTiny)) {
      warn(kind, name,
           fmt::format("{} has the coefficient {:.3g}", extent.largest_in, extent.largest));
    }
  }

  void add_limits(Extent& extent, const char* kind, const std::string& name, core::Value lower,
                  core::Value upper) {
    for (const double size : {size_of(lower), size_of(upper)}) {
      extent.add(size, name);
      if (size > 10 * kHuge) warn(kind, name, fmt::format("it has a limit of size {:.3g}", size));
    }
  }

  void survey_columns() {
    const core::Stage& stage = program_.stages[stage_];
    Extent costs;
    for (const core::Column& column : stage.columns) {
      if (column.auxiliary) continue;
      costs.add(size_of(column.cost), column.name);
      add_limits(bounds_, "the variable ", column.name, column.lower, column.upper);
    }
    for (const core::Term& term : stage.state_costs) {
      if (stage_ > 0) costs.add(size_of(term.coefficient), state_name(term.index));
    }
    judge("the objective", "", costs, kWidestObjective);
    objective_.add(costs.smallest, costs.smallest_in);
    objective_.add(costs.largest, costs.largest_in);
  }

  void survey_row(const core::Row& row) {
    Extent terms;
    for (const core::Term& term : row.terms) {
      terms.add(size_of(term.coefficient), program_.stages[stage_].columns[term.index].name);
    }
    for (const core::Term& term : row.state_terms) {
      if (stage_ > 0) terms.add(size_of(term.coefficient), state_name(term.index));
    }
    judge("the constraint ", row.name, terms, kWidestRow);
    matrix_.add(terms.smallest, row.name);
    matrix_.add(terms.largest, row.name);
    add_limits(sides_, "the constraint ", row.name, row.lower, row.upper);
  }

  const core::Program& program_;
  core::Process process_;
  int stage_ = 0;
  Extent matrix_{{"matrix"}}, objective_{{"objective"}}, bounds_{{"bounds"}},
      sides_{{"right-hand sides"}};
  std::set<std::string> warned_;
  std::vector<std::string> warnings_;
};

// Unlike a row that copies a variable along for a longer lag.
bool is_users(const core::Stage& stage, const core::Row& row) {
  return std::none_of(row.terms.begin(), row.terms.end(),
                      [&](const core::Term& term) { return stage.columns[term.index].auxiliary; });
}

CheckResult::Shape shape_of(const core::Program& program, int t) {
  const core::Stage& stage = program.stages[t];
  CheckResult::Shape shape;
  for (const core::Column& column : stage.columns) {
    shape.variables += column.auxiliary ? 0 : 1;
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
  for (int stage = 0, first = 0; stage < program.horizon(); ++stage) {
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
  for (int stage = 0; stage < program.horizon(); ++stage) {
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
  ScaleSurvey(program).report(result);
  result.shapes = shapes_of(program);
  for (const core::EntrySummary& entry : model.impl().entries) {
    result.entries.push_back({entry.section, entry.name, entry.stages, entry.size});
  }
  if (result.entries.empty()) result.entries = entries_of_rows(program);
  return result;
}

}  // namespace hedgerow

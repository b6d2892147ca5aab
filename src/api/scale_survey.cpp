#include "api/scale_survey.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "api/columns.hpp"
#include "model/paths.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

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
  explicit ScaleSurvey(const Program& program) : program_(program), process_(program) {
    const SampledPaths paths({1, Purpose::Display}, kLanes);
    for (stage_ = 0; stage_ < program.horizon(); ++stage_) {
      paths.step(program, stage_, 0, kLanes, process_);
      survey_columns();
      for (const Row& row : program.stages[stage_].rows) survey_row(row);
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
  double size_of(Value value) const {
    const int lanes = value.is_constant() ? 1 : kLanes;
    double total = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      const double size = std::abs(value_at(value, process_.values(), lane));
      if (std::isfinite(size)) total += size;
    }
    return total / lanes;
  }

  const std::string& state_name(int index) const {
    const Stage& before = program_.stages[stage_ - 1];
    return before.columns[before.states[index]].name;
  }

  void warn(const char* kind, const std::string& name, const std::string& cause) {
    if (!warned_.insert(kind + base_name(name)).second || warned_.size() > kMaxWarnings) return;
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

  void add_limits(Extent& extent, const char* kind, const std::string& name, Value lower,
                  Value upper) {
    for (const double size : {size_of(lower), size_of(upper)}) {
      extent.add(size, name);
      if (size > 10 * kHuge) warn(kind, name, fmt::format("it has a limit of size {:.3g}", size));
    }
  }

  void survey_columns() {
    const Stage& stage = program_.stages[stage_];
    Extent costs;
    for (const Column& column : stage.columns) {
      if (column.auxiliary) continue;
      costs.add(size_of(column.cost), column.name);
      add_limits(bounds_, "the variable ", column.name, column.lower, column.upper);
    }
    for (const Term& term : stage.state_costs) {
      if (stage_ > 0) costs.add(size_of(term.coefficient), state_name(term.index));
    }
    judge("the objective", "", costs, kWidestObjective);
    objective_.add(costs.smallest, costs.smallest_in);
    objective_.add(costs.largest, costs.largest_in);
  }

  void survey_row(const Row& row) {
    Extent terms;
    for (const Term& term : row.terms) {
      terms.add(size_of(term.coefficient), program_.stages[stage_].columns[term.index].name);
    }
    for (const Term& term : row.state_terms) {
      if (stage_ > 0) terms.add(size_of(term.coefficient), state_name(term.index));
    }
    judge("the constraint ", row.name, terms, kWidestRow);
    matrix_.add(terms.smallest, row.name);
    matrix_.add(terms.largest, row.name);
    add_limits(sides_, "the constraint ", row.name, row.lower, row.upper);
  }

  const Program& program_;
  Process process_;
  int stage_ = 0;
  Extent matrix_{{"matrix"}}, objective_{{"objective"}}, bounds_{{"bounds"}},
      sides_{{"right-hand sides"}};
  std::set<std::string> warned_;
  std::vector<std::string> warnings_;
};

}  // namespace

void survey_scales(const Program& program, CheckResult& result) {
  ScaleSurvey(program).report(result);
}

std::vector<std::string> scale_warnings(const Program& program) {
  CheckResult result;
  survey_scales(program, result);
  return std::move(result.warnings);
}

}  // namespace hedgerow::core

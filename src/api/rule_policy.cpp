// A user's function as a policy.
#include <algorithm>
#include <cmath>

#include "api/columns.hpp"
#include "api/handles.hpp"
#include "api/stage_program.hpp"
#include "solvers/lp/slacks.hpp"
#include "solvers/stage/decision_check.hpp"

namespace hedgerow::core {
namespace {

// A user's own arithmetic may leave a value off by this much of its size, or of 1.
constexpr double kLeeway = 1e-6;

double leeway(double value) { return kLeeway * std::max(1.0, std::abs(value)); }

// Moves what is within its leeway to a whole number, and into its bounds.
void round_off(const LinearProgram& problem, std::vector<double>& x) {
  for (int j = 0; j < problem.columns(); ++j) {
    if (!std::isfinite(x[j])) continue;
    const double whole = problem.integer[j] ? std::round(x[j]) + 0.0 : x[j];
    const double inside = std::max(problem.lower[j], std::min(whole, problem.upper[j]));
    if (std::abs(inside - x[j]) <= (problem.integer[j] ? kLeeway : leeway(x[j]))) x[j] = inside;
  }
}

// Solves each equation that has one unknown left, which most often leaves nothing to a solver.
void solve_equations(const LinearProgram& problem, std::vector<double>& x) {
  for (bool changed = true; std::exchange(changed, false);) {
    for (int i = 0; i < problem.rows(); ++i) {
      if (problem.row_lower[i] != problem.row_upper[i]) continue;
      double rest = problem.row_lower[i];
      int unknowns = 0, entry = 0;
      for (int k = problem.start[i]; k < problem.start[i + 1]; ++k) {
        if (std::isnan(x[problem.index[k]])) {
          ++unknowns;
          entry = k;
        } else {
          rest -= problem.value[k] * x[problem.index[k]];
        }
      }
      if (unknowns != 1 || !std::isfinite(rest / problem.value[entry])) continue;
      x[problem.index[entry]] = rest / problem.value[entry];
      changed = true;
    }
  }
}

bool solve(const LinearProgram& problem, std::vector<double>& x) {
  LinearSolver solver;
  solver.load(problem);
  const LinearSolution& solution = solver.solve();
  if (solution.status != Status::Optimal) return false;
  std::copy_n(solution.x.begin(), x.size(), x.begin());
  return true;
}

// Narrows each known entry of x to its value, or to its leeway around it. False if its bounds or
// its integrality rule that out.
bool hold(const Stage& stage, const std::vector<double>& x, bool with_leeway,
          LinearProgram& problem) {
  for (int j = 0; j < problem.columns(); ++j) {
    if (std::isnan(x[j])) continue;
    if (std::isinf(x[j]) || (problem.integer[j] && x[j] != std::round(x[j]))) return false;
    const double width = with_leeway && !problem.integer[j] ? leeway(x[j]) : 0;
    problem.lower[j] = std::max(problem.lower[j], x[j] - width);
    problem.upper[j] = std::min(problem.upper[j], x[j] + width);
    if (problem.lower[j] > problem.upper[j]) return false;
  }
  for (int i = 0; i < problem.rows(); ++i) {
    if (!stage.rows[i].feasibility_cut) continue;
    problem.row_lower[i] = -kInfinity;
    problem.row_upper[i] = kInfinity;
  }
  return true;
}

// Fills the unknown entries of x at the least cost, as far as the constraints allow.
void complete(const Stage& stage, LinearProgram problem, std::vector<double>& x) {
  round_off(problem, x);
  solve_equations(problem, x);
  round_off(problem, x);
  const bool has_unknowns = std::ranges::any_of(x, [](double value) { return std::isnan(value); });
  if (has_unknowns && hold(stage, x, false, problem)) solve(problem, x);
}

// Changes the given entries of x as little as makes the stage feasible, within their leeway.
bool repair(const Stage& stage, const LinearProgram& problem, std::vector<double>& x) {
  round_off(problem, x);
  LinearProgram near = problem;
  if (!hold(stage, x, true, near)) return false;
  std::vector<double> prices(near.rows());
  for (int j = 0; j < problem.columns(); ++j) {
    if (std::isnan(x[j])) continue;
    near.add_entry(j, 1);
    near.end_row(x[j], x[j]);
    prices.push_back(1 / leeway(x[j]));
  }
  std::vector<double> found(x.size());
  if (!solve(with_slacks(near, prices), found)) return false;
  for (int j = 0; j < count_of(x); ++j) x[j] = std::isnan(x[j]) ? kNaN : found[j];
  complete(stage, problem, x);
  return true;
}

std::vector<double> lane_of(const Lanes& lanes, int lane) {
  std::vector<double> values(lanes.rows());
  for (int row = 0; row < lanes.rows(); ++row) values[row] = lanes[row][lane];
  return values;
}

class RuleDecider final : public Decider {
 public:
  RuleDecider(const Program& program, const TableLayout& layout, const DecisionRule& rule)
      : program_(program), layout_(layout), rule_(rule) {}

  void decide(const Observation& now, Decisions& decisions) override {
    const Stage& stage = program_.stages[now.stage];
    if (now.stage == 0) table_ = PathTable(now.count, program_.horizon(), layout_.names);
    if (now.absolute_stage == table_.stages) lengthen_table();
    for (int q = 0; q < count_of(stage.quantities); ++q) {
      for (int i = 0; i < now.count; ++i) {
        table_.at(i, now.absolute_stage + 1, layout_.quantities[now.stage][q]) =
            now.values[stage.quantities[q].node][i];
      }
    }
    rule_(now.absolute_stage + 1, table_);
    const std::array<bool, kLanes> asked = decisions.feasible;
    decisions.x.resize(count_of(stage.columns));
    for (int i = 0; i < now.count; ++i) {
      if (decisions.feasible[i]) take_decision(now, i, false, decisions.x);
    }
    const DecidedPaths paths{now.count, now.values, now.incoming, decisions.x};
    std::array<bool, kLanes> passed = decisions.feasible;
    check_decisions(stage, paths, passed);
    if (passed != decisions.feasible) {
      for (int i = 0; i < now.count; ++i) {
        if (decisions.feasible[i] && !passed[i]) take_decision(now, i, true, decisions.x);
      }
      check_decisions(stage, paths, decisions.feasible);
    }
    const std::vector<int>& places = layout_.variables[now.stage];
    for (int j = 0; j < count_of(places); ++j) {
      for (int i = 0; places[j] >= 0 && i < now.count; ++i) {
        if (asked[i]) table_.at(i, now.absolute_stage + 1, places[j]) = decisions.x[j][i];
      }
    }
  }

 private:
  // In an endless horizon.
  void lengthen_table() {
    PathTable longer(table_.paths, 2 * table_.stages, table_.names);
    const std::size_t size = table_.stages * table_.names.size();
    for (int path = 0; path < table_.paths; ++path)
      std::copy_n(&table_.at(path, 1, 0), size, &longer.at(path, 1, 0));
    table_ = std::move(longer);
  }

  void take_decision(const Observation& now, int lane, bool needs_repair, Lanes& out) {
    const std::vector<int>& places = layout_.variables[now.stage];
    std::vector<double> x(places.size(), kNaN);
    for (int j = 0; j < count_of(x); ++j) {
      if (places[j] >= 0) x[j] = table_.at(lane, now.absolute_stage + 1, places[j]);
    }
    const Stage& stage = program_.stages[now.stage];
    LinearProgram problem =
        stage_program(program_, now.stage, lane_of(now.values, lane), lane_of(now.incoming, lane));
    if (!needs_repair) {
      complete(stage, std::move(problem), x);
    } else if (!repair(stage, problem, x)) {
      return;
    }
    for (int j = 0; j < count_of(x); ++j) out[j][lane] = x[j];
  }

  const Program& program_;
  const TableLayout& layout_;
  const DecisionRule& rule_;
  PathTable table_;
};

class RulePolicy final : public Policy {
 public:
  RulePolicy(std::shared_ptr<const Program> program, DecisionRule rule)
      : program_(std::move(program)), layout_(table_layout(*program_)), rule_(std::move(rule)) {}

  const Program& program() const override { return *program_; }
  std::unique_ptr<Decider> decider() const override {
    return std::make_unique<RuleDecider>(*program_, layout_, rule_);
  }
  std::string description() const override { return "a user's function"; }

 private:
  std::shared_ptr<const Program> program_;
  TableLayout layout_;
  DecisionRule rule_;
};

}  // namespace
}  // namespace hedgerow::core

namespace hedgerow {

Policy Policy::from_rule(const Model& model, DecisionRule rule, const std::string& name) {
  if (!rule) throw InputError("the decision rule is empty");
  return core::make_policy(
      std::make_shared<core::RulePolicy>(model.impl().program, std::move(rule)), model, name);
}

}  // namespace hedgerow

// Shortens the chains of balance equations that a sparse tree is made of.
//
// A column that links just two rows is substituted out, if one of them is an equation that keeps it
// within its bounds. So a budget that can only fall leaves one row for each run of nodes instead of
// one for each node. HiGHS's presolve finds this too, but takes longer than the solve, and is of no
// use to the warm solves that follow new tangents.
#pragma once

#include <vector>

#include "solvers/lp/linear_program.hpp"

namespace hedgerow::core {

// A LinearSolver that works on the shortened program, and answers for the whole one.
class ChainSolver {
 public:
  // `program` must outlive the solves. Rows may be appended to it between them, if they use only
  // the columns from `first_kept` on.
  void load(const LinearProgram& program, int first_kept);
  void set_integer_limits(double gap, int nodes) { solver_.set_integer_limits(gap, nodes); }
  void set_convex_gap(double gap) { solver_.set_convex_gap(gap); }
  // The solution has no reduced costs.
  const LinearSolution& solve();
  // Of all solves so far: see LinearSolution::work.
  double work() const { return work_; }

 private:
  // An equation that gives `column`. So many times it are added to the row `into` and taken from
  // the objective.
  struct Substitution {
    int column, row, into;
    double coefficient, in_row, in_cost;
  };

  void find_substitutions(int first_kept, std::vector<double>& cost);
  LinearProgram shortened(const std::vector<double>& cost);
  void expand(const LinearSolution& found);

  const LinearProgram* program_ = nullptr;
  std::vector<Substitution> substitutions_;
  std::vector<int> column_place_, row_place_;  // in the shortened program, or -1
  std::vector<double> reduced_cost_;           // of the shortened program
  LinearSolver solver_;
  LinearSolution solution_;
  double work_ = 0;
};

}  // namespace hedgerow::core

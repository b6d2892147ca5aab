// A dual active-set method for small, well scaled problems
//
//   minimise  cost . x + 1/2 sum weight_j x_j^2   subject to  lower <= (x, A x) <= upper,
//
// with weights >= 0. Without weights it is the dual simplex method with bound flipping; with all of
// them it is Goldfarb and Idnani's.
//
// Variables and rows are both *items*, with a primal value, bounds and a dual. An item is *active*
// at a bound, or *inactive* with a zero dual. The inactive variables and the active rows are the
// *members* of
//
//   K = [ W  A' ]
//       [ A  0  ],
//
// whose inverse is kept. Holding or releasing an item borders K or shrinks it, which changes the
// inverse by rank one; where that alone would make K singular, two items change at once.
#pragma once

#include <cstdint>
#include <vector>

#include "solvers/lp/linear_program.hpp"
#include "solvers/stage/dense_simd.hpp"

namespace hedgerow::core {

class ActiveSet {
 public:
  // Sizes the workspace, and sets up a problem of zeros without rows.
  void reset(int columns, int most_rows);

  // The problem. Items are the columns, then from row_item(0) the rows.
  std::vector<double> cost, weight, lower, upper;
  double* row(int index) { return &matrix_[static_cast<size_t>(index) * width_]; }
  const double* row(int index) const { return &matrix_[static_cast<size_t>(index) * width_]; }
  int row_item(int index) const { return width_ + index; }
  int rows() const { return rows_; }
  // New rows are inactive. Rows that are dropped or rewritten must be inactive too.
  void set_rows(int count);
  bool is_inactive(int item) const { return (slot_[item] >= 0) == (item < width_); }

  // A working set, to start from again.
  struct Start {
    std::vector<int> members;
    std::vector<double> inverse;
    std::vector<double> at_upper;
  };
  void save(Start& start) const;
  void restore(const Start& start);
  // After the matrix or the weights have changed. Falls back on `clear` if K is singular.
  void refactor();
  std::int64_t work_of_refactoring() const { return 50 + size() * size() * (20 + size()) / 4; }
  // Holds every variable and no row.
  void clear();

  // The two steps of a solve.
  void begin();
  Status finish();

  // A running total of nominal nanoseconds.
  std::int64_t work() const { return nanoseconds_; }

  const double* primal() const { return primal_.data(); }
  // The derivatives of the optimal value by the bounds that hold.
  const double* dual() const { return dual_.data(); }
  double objective() const;
  // The derivative of a variable by minus another's cost, or by the bound of a row.
  double sensitivity(int column, int item) const {
    return slot_[column] < 0 || slot_[item] < 0 ? 0
                                                : inverse_[slot_[column] * stride_ + slot_[item]];
  }

 private:
  // What toggling an item would do: u = inverse x (its border), and the Schur complement.
  struct Pivot {
    int item = -1;
    double schur = 0;
    std::vector<double> u;
  };

  int items() const { return width_ + dense::padded(rows_); }
  void count_step() { nanoseconds_ += 110 + 3 * items() + size() * (width_ + 2 * size()) / 5; }
  int size() const { return static_cast<int>(members_.size()); }
  double entry(int a, int b) const;
  void prepare(int item, Pivot& pivot);
  double border_dot(int item, const std::vector<double>& u) const;
  double curvature(int active_item);
  void toggle(Pivot& pivot);
  void exchange(Pivot& first, Pivot& second);
  void add_member(Pivot& pivot);
  void remove_member(int item);
  bool is_linear() const;

  void activate(int item, bool at_upper);
  void activate_at_zero(int item);
  void deactivate(int item);
  double active_bound(int item) const {
    return item < width_ ? primal_[item] : level_[item - width_];
  }
  bool is_artificial(int item) const;
  void solve_members(const double* right_side, double* out);
  void correct_primal();
  void compute_reduced_costs();
  double correct_all();
  bool make_dual_feasible();
  void compute_rates(const Pivot& pivot, double sign);
  Status iterate();
  Status enforce(int item);
  Status recall_artificial(bool& moved);

  int columns_ = 0, width_ = 0, rows_ = 0, stride_ = 0;
  std::vector<double> matrix_;
  std::vector<int> members_;
  std::vector<int> slot_;        // an item's place among the members, or -1
  std::vector<double> inverse_;  // zero outside the members
  std::vector<double> primal_, dual_;
  std::vector<double> level_;  // where each active row is active
  std::vector<double> may_rise_,
      may_fall_;  // 1 where an active item could leave its bound that way
  double primal_scale_ = 1, dual_scale_ = 1;
  int iterations_left_ = 0;
  int weighted_ = 0;  // no later column has a weight
  bool went_far_ = false;
  std::int64_t nanoseconds_ = 0;

  Pivot leaving_, entering_;
  std::vector<double> rate_, steps_, residual_, work_, other_work_, factors_;
  std::vector<const double*> pointers_;
};

}  // namespace hedgerow::core

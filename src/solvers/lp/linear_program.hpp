// A linear or mixed-integer program, and HiGHS behind an interface of our own.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "model/convex_term.hpp"

namespace hedgerow::core {

enum class Status { Optimal, Infeasible, Unbounded, Failed };

// A bound of this size or more is no bound, as in HiGHS and in MPS files.
inline constexpr double kHugeBound = 1e20;

// minimise cost . x + offset  subject to  row_lower <= A x <= row_upper,  lower <= x <= upper.
struct LinearProgram {
  std::vector<double> cost, lower, upper;
  std::vector<char> integer;
  std::vector<double> row_lower, row_upper;
  std::vector<int> start = {0};  // A by rows
  std::vector<int> index;
  std::vector<double> value;
  double offset = 0;
  std::vector<ConvexTerm> convex;  // further constraints: see convex_solver.hpp

  int columns() const { return static_cast<int>(cost.size()); }
  int rows() const { return static_cast<int>(row_lower.size()); }

  int add_column(double unit_cost, double low, double high, bool is_integer = false) {
    cost.push_back(unit_cost);
    lower.push_back(low);
    upper.push_back(high);
    integer.push_back(static_cast<char>(is_integer));
    return columns() - 1;
  }
  // Adds to the row that the next end_row closes. A column may appear once in a row.
  void add_entry(int column, double coefficient) {
    index.push_back(column);
    value.push_back(coefficient);
  }
  int end_row(double low, double high) {
    row_lower.push_back(low);
    row_upper.push_back(high);
    start.push_back(static_cast<int>(index.size()));
    return rows() - 1;
  }
};

struct Basis {
  std::vector<int> columns, rows;  // empty: none
};

struct LinearSolution {
  Status status = Status::Failed;
  double value = 0;
  // No feasible point costs less. An inaccurate solve makes it loose, down to minus infinity.
  double bound = 0;
  std::vector<double> x;  // checked in the program's own units; integers are whole
  // The derivatives of the value by each row's active bound. Empty for integer programs.
  std::vector<double> row_duals;
  // Nominal core-seconds, from the size and the count of iterations, so the same on every machine.
  double work = 0;
  // With convex terms, a gap that counts as none even if the value is zero.
  double resolution = 0;
};

// Solves with HiGHS on the calling thread, and certifies the answer: see certificate.hpp. Making
// one is cheap. After `load`, results depend on the calls made since and on nothing before, except
// the limits for integer programs.
class LinearSolver {
 public:
  LinearSolver();
  LinearSolver(LinearSolver&&) noexcept;
  LinearSolver& operator=(LinearSolver&&) noexcept;
  ~LinearSolver();

  void load(const LinearProgram& program);
  // Changes keep the basis.
  void set_costs(std::span<const double> cost);
  void set_bounds(std::span<const double> lower, std::span<const double> upper);
  void set_row_bounds(std::span<const double> lower, std::span<const double> upper);
  void add_row(std::span<const int> index, std::span<const double> value, double lower,
               double upper);

  Basis basis() const;
  // Forgets all earlier solves, so the next result depends on the data and this basis only.
  void restart_from(const Basis& basis);

  // Integer programs stop at this relative gap or after so many nodes, never by the clock. With
  // no nodes, only a relaxation that is whole counts as a solution.
  void set_integer_limits(double gap, int nodes);
  // With convex terms, the relative gap between value and bound that is sought.
  void set_convex_gap(double gap);

  // An integer program that meets its node limit is Optimal if it has a solution: see `bound`.
  // A program with NaN anywhere, or an infinite cost or coefficient, has Failed.
  const LinearSolution& solve();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace hedgerow::core

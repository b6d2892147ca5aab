// Kelley's cutting planes: the curves are replaced by tangents, and each round adds those that cut
// off the linear program's solution. That program's bound is one for the convex program, and its
// solution with the terms on their curves gives the value. It is slower than the interior-point
// method, but tells an infeasible program from an unbounded one, and takes integers (Duran and
// Grossmann's outer approximation).
#pragma once

#include <span>
#include <vector>

#include "solvers/lp/continuous_solver.hpp"
#include "solvers/lp/convex/convex_program.hpp"
#include "solvers/lp/integer_solver.hpp"

namespace hedgerow::core {

class OuterApproximation {
 public:
  struct Tangent {
    int term = 0;
    double point = 0;
  };

  // `near` is a point at which to start, or empty.
  OuterApproximation(const ConvexProgram& program, std::span<const double> near);

  // Both stop at a relative gap, or when no progress is made: see the solution's bound.
  LinearSolution solve_relaxation(double gap);
  LinearSolution solve_with_integers(IntegerLimits limits, double gap);

  const std::vector<Tangent>& tangents() const { return tangents_; }

 private:
  // The tangents' points of one term.
  struct Span {
    double lowest = 0, highest = 0;
  };

  bool add(int term, double point, double margin = 0);
  void surround(std::span<const double> x);
  void widen();
  double within_reach(int term, double point) const;
  bool refine(const LinearSolution& last, std::span<const char> wanted, double margin);
  std::vector<char> terms_to_refine(const LinearSolution& last, const std::vector<double>& settled,
                                    const std::vector<int>& broken, double allowed) const;
  LinearSolution solve_linear();
  LinearSolution solve_fixed(std::span<const double> x, double gap);

  const ConvexProgram& program_;
  LinearProgram linear_;  // the program's rows, then the tangents
  std::vector<Tangent> tangents_;
  std::vector<Span> spans_;
  ContinuousSolver solver_;
  bool is_loaded_ = false;
  double work_ = 0;
};

}  // namespace hedgerow::core

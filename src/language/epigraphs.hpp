// Convex terms of variables, as columns. max(a, b, ...) becomes a column e with the rows e >= a,
// e >= b, ..., and min(...) one with e <= a, e <= b, ....  A smooth term such
// as x^2 is a column with e >= x^2: see convex_term.hpp. That is the same model wherever a larger
// e (for min, a smaller) never helps, which is the rule of disciplined convex programming. Each use
// of such a column is checked for it, those in the rows of other terms included.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <span>
#include <string>

#include "language/algebra.hpp"

namespace hedgerow::core {

class Epigraphs {
 public:
  explicit Epigraphs(ProgramBuilder& builder) : builder_(&builder) {}

  // The call, power or product whose columns come next, as written.
  void enter(const std::string& source);
  const std::string& source() const { return source_; }

  // The greatest of the pieces if `curvature` is 1, and the least if it is -1.
  Affine add(Algebra& algebra, std::span<const Affine> pieces, int curvature);

  // Refuses an argument that does not keep the curve convex, or concave.
  Affine add(Algebra& algebra, Curve curve, const Affine& argument);

  // Refuses a sum that is not convex (1) or not concave (-1). Where that depends on a random
  // coefficient, the error comes on the path.
  void require(Algebra& algebra, const Affine& sum, int curvature) const;

  [[noreturn]] void refuse_curve() const;

 private:
  struct Use {
    std::string source;
    int curvature = 1;
    bool is_smooth = false;
    double least = -kInfinity, most = kInfinity;  // of the term, as far as constants tell
  };

  std::string next_name(int stage);
  // `cause` gives the message for a term that is misused.
  void require(Algebra& algebra, const Affine& sum, int curvature,
               const std::function<std::string(const Use&)>& cause) const;
  std::array<double, 2> range_of(ColumnId column) const;
  // The least value of way * sum, from the variables' bounds.
  double least_of(const Affine& sum, int way) const;
  Value least_on_path(Algebra& algebra, const Affine& sum, int way) const;
  void require_monotone_square(Algebra& algebra, const Affine& base) const;

  ProgramBuilder* builder_;
  std::string source_;
  std::map<ColumnId, Use> uses_;
  std::map<std::pair<int, std::string>, int> counts_;  // of the columns of a stage and a source
};

}  // namespace hedgerow::core

// A smooth convex term, as a relation between two columns of a linear program. Without it that
// program is a relaxation, so whatever reads only the rows and columns still proves what it proves.
#pragma once

#include <cstdint>

namespace hedgerow::core {

enum class Curve : std::uint8_t { Square, Exp, Log, Sqrt };

// x[value] >= curve(x[argument]), or <= for the concave Log and Sqrt, whose argument has a lower
// bound of at least zero. No two terms share a value, and it is no term's argument.
struct ConvexTerm {
  Curve curve = Curve::Square;
  int argument = 0, value = 0;

  void fields(auto& archive) { archive(curve, argument, value); }
};

}  // namespace hedgerow::core

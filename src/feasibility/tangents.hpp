// Feasibility cuts come from linear rows, so convex constraints are shown to them as tangents.
// Tangents allow more than their curves, which keeps the cuts valid for the true model.
#pragma once

#include <span>
#include <vector>

#include "model/program.hpp"

namespace hedgerow::core {

class TangentRows {
 public:
  enum class Side {
    Outer,  // they admit all that the curves do
    Inner,  // they are moved in by their greatest error, and so keep a policy off the true edge
  };

  // Adds rows for the terms that are in constraints, over the range that their arguments can have.
  TangentRows(Program& program, Side side);

  // Adds those that show why a stage has no solution in this situation.
  void add_at_dead_end(Program& program, int stage, std::span<const double> values,
                       std::span<const double> incoming);
  // Takes all of them out of that program, or of one that has gained feasibility cuts since.
  void remove(Program& program) const;

 private:
  std::vector<int> own_rows_;  // [stage]: those before the tangents
};

}  // namespace hedgerow::core

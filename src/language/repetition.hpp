// Where the cycle of a model with `repeat_from` can be closed.
//
// The first lap is unlike the others: it reads initial values and the stages before the cycle. So
// the Program's cycle begins a longest lag later, and the stages are compiled that much further
// again, which gives the last stage the states and the carry that the next would read.
#pragma once

#include <optional>
#include <span>

#include "language/timeline.hpp"

namespace hedgerow::core {

class Repetition {
 public:
  // `lag` is the longest that the formulas are taken to have; Timeline::longest_lag tells if so.
  Repetition(const ModelDescription& model, const Symbols& symbols, int lag)
      : model_(model), symbols_(symbols), lag_(lag) {}

  // The most stages that may have to be compiled, before the entries are declared.
  int most_stages() const;
  // How many have to be, afterwards.
  int stages(const Timeline& timeline) const;
  // Cuts the compiled stages down to the cycle. `factors` are each stage's discount.
  void close(Program& program, const Timeline& timeline, std::span<const double> factors) const;

 private:
  int lap_length() const { return symbols_.horizon() - *symbols_.repeat_from(); }
  int first(const Timeline& timeline) const;

  const ModelDescription& model_;
  const Symbols& symbols_;
  int lag_;
};

}  // namespace hedgerow::core

// A stage whose program has more inputs than its tape gives. They are nodes after the tape's own.
#pragma once

#include <span>
#include <vector>

#include "model/program.hpp"

namespace hedgerow::core {

// Adds a node that no formula computes.
Value add_input(Stage& stage);

// The stage with the integer decisions as taken, and with one more input for each state.
class OpenStage {
 public:
  enum class Input {
    Price,  // what a unit of the state costs on top of its own cost
    Shift,  // the later stages see the state plus this, by a row whose dual is its marginal value
  };
  OpenStage(Stage written, Input input);

  const Stage& stage() const { return stage_; }
  int link_row(int state) const { return first_link_ + state; }

  // Fills in the added nodes after the tape's own. Without `x` the integers have their written
  // bounds, and without `inputs` those are zero.
  void extend(std::span<double> values, const double* x, const double* inputs) const;
  // The same for a block. `inputs` has a row for each state.
  Lanes extended(const Lanes& values, const Lanes& x, const Lanes& inputs) const;

  struct Integer {
    int column = 0;
    Value lower, upper;  // as written
  };
  const std::vector<Integer>& integers() const { return integers_; }

 private:
  Stage stage_;
  std::vector<Integer> integers_;
  std::vector<Value> bases_;  // per state: what its input is added to
  int first_bound_ = 0, first_input_ = 0, first_link_ = 0;
};

// A step for state number `state`, whose value is x, that is too small to pass a kink and too large
// for rounding. It goes to `side`, 1, -1 or 0, but inward from a bound. No two states have the same
// step, so that they leave a kink of their difference too.
double nudge(double lower, double upper, double x, double unit, int state, int side);

}  // namespace hedgerow::core

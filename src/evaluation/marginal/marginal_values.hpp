// The marginal values of a policy's states, and the duals of its stages' rows.
//
// A source gives the slopes of the cost-to-go (slope_source.hpp), and the stage is then priced at
// them (stage_prices.hpp). docs/method/marginal-values.md has the reasons and the measurements.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "evaluation/marginal/entries.hpp"
#include "evaluation/simulation.hpp"

namespace hedgerow::core {

struct ValuedPolicy {
  const Policy& running;  // on the model as it was written
  const Policy& trained;  // the same rules, as training or a file gave them
  // For the discount and the constraints' shapes, which an old file holds only in the model's text.
  const Program& written;
};

class MarginalValues {
 public:
  // Both throw an InputError with the reason if there are none.
  // For the decision of this advice, which must be feasible and outlive this.
  MarginalValues(const ValuedPolicy& policy, const Advice& advice);
  // For the steps of `trace`. A fit, if one is needed, takes about so many nominal seconds.
  MarginalValues(const ValuedPolicy& policy, double seconds);
  ~MarginalValues();

  // In the stage's money and the model's own sense. The rows are those of `entries(stage)`: its
  // states, and then its constraints. NaN on a path that has none.
  Lanes at(const Step& step);
  Lanes at(const Advice& advice);
  // In place of `at`, for a step whose values are not wanted.
  void pass(const Step& step);
  const StageEntries& entries(int stage);

  // Completes "They come from ...".
  std::string description() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace hedgerow::core

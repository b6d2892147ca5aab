// SDDP round a cycle. There is one pool of cuts for each position, and the last stage's cost-to-go
// is that of the stage before the cycle, times the discount:
//
//   Q_last(.) = discount * Q_{first - 1}(.).
//
// A backward pass through one lap is then a step of value iteration. Every pool begins with a floor
// under the cost-to-go, so all later cuts lie below it too, and they rise to it at the rate of the
// discount.
#pragma once

#include <vector>

#include "training/sddp/markov_states.hpp"

namespace hedgerow::core {

// The pool that serves a stage, however late.
int pool_of(const Program& program, int stage);

// Features of the last stage's carry as the stage before the cycle has it, or the reverse.
FeatureMap twin_features(const Program& program, FeatureMap features, int to);

// The last stage's rule, from that of the stage before the cycle.
CutRule closing_rule(const Program& program, const CutRule& before);

// The first cut of each pool.
class Floors {
 public:
  explicit Floors(const TrainingContext& context);

  // Where no floor can be proven, a low guess stands in, and the cuts bound nothing.
  bool are_proven() const { return are_proven_; }
  double of(int pool) const { return values_[pool]; }
  // Adds it to a rule without cuts.
  CutRule add_to(CutRule rule, int pool) const;

 private:
  const TrainingContext& context_;
  std::vector<double> values_;
  bool are_proven_ = true;
};

// The laps of a forward pass whose trial points get cuts: the first, and later ones by their
// weight. `u` is a uniform number.
std::vector<int> laps_to_cut(const Program& program, double u);

}  // namespace hedgerow::core

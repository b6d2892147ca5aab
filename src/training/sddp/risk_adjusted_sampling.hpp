// A nested measure weighs runs of bad outcomes far above their chance, so plain forward paths
// seldom get to the states that its value rests on. The worst of k outcomes lies in the worst k-th
// about as a draw from the risk-adjusted probabilities would, and needs no list of the outcomes.
#pragma once

#include "model/process.hpp"
#include "policies/learned_policy.hpp"
#include "support/random.hpp"

namespace hedgerow::core {

// For every second path, with the chance of the stage's weight: replaces the draws of `process` by
// the worst of several, in cost plus cuts. `now` shows the process; `first` is its first path.
void lean_to_the_worst(const StagePlan& plan, const CutRule& rule, Stream stream, int first,
                       const Observation& now, const std::array<bool, kLanes>& feasible,
                       Process& process);

}  // namespace hedgerow::core

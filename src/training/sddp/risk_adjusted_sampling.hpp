// Forward paths that lean to bad outcomes.
//
// A nested measure weighs runs of them far above their chance, so plain paths seldom get to the
// states that its value rests on. The worst of k outcomes lies in the worst k-th about as a draw
// from the risk-adjusted probabilities would, and needs no list of the outcomes. Under any measure
// such runs are where the cost-to-go bends most, and where a policy that lacks cuts loses most.
#pragma once

#include "model/process.hpp"
#include "policies/learned_policy.hpp"
#include "support/random.hpp"

namespace hedgerow::core {

// On every second path, at some stages: replaces the draws of `process` by the worst of several, in
// cost plus cuts. `now` shows the process; `first` is its first path, and `stages` their length.
void lean_to_the_worst(const StagePlan& plan, const CutRule& rule, Stream stream, int first,
                       int stages, const Observation& now, const std::array<bool, kLanes>& feasible,
                       Process& process);

}  // namespace hedgerow::core

// A sampled bound for an endless horizon.
//
// The optimal policy is feasible for the first stages alone, so their optimum is no more than its
// cost over them. That is bounded as any finite horizon is, with the endless policy's cost-to-go in
// the penalties. They end where a simulation does, and the optimum's tail is taken off.
#pragma once

#include "evaluation/bounds.hpp"
#include "policies/learned_policy.hpp"

namespace hedgerow::core {

// As bound_optimum. `policy` is also the guide.
Bound bound_endless_optimum(const Program& program, const LearnedPolicy& policy,
                            BoundSettings settings, Workers& workers);

}  // namespace hedgerow::core

// The paper's repair without a solver: serve the predicted amounts one after another, each as far
// as what is left of every resource allows, and never below its lower bound.
#pragma once

#include <span>

#include "policies/policy.hpp"

namespace hedgerow::core {

// Whether the stage packs: its variables are continuous and bounded below, and each row is a
// resource of which they use constant amounts. An auxiliary cost so far is not counted.
bool is_packing(const Stage& stage);

// Repairs the targets of the states in `order`. Returns true if that has decided the whole stage on
// every path, and x holds it; if not, the projection must follow.
bool serve_in_order(const Stage& stage, std::span<const int> order, const Observation& now,
                    Lanes& targets, Lanes& x);

}  // namespace hedgerow::core

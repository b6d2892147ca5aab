// Re-planning in an endless horizon: each plan ends some way ahead, and nothing counts after it.
#pragma once

#include <functional>
#include <memory>

#include "policies/policy.hpp"

namespace hedgerow::core {

using FinitePolicyMaker = std::function<std::unique_ptr<Policy>(std::shared_ptr<const Program>)>;

// The policy that `make` gives for the cycle's first lap and a window after it, used in every lap.
// It must look at nothing but the stage at hand.
std::unique_ptr<Policy> rolling_policy(std::shared_ptr<const Program> program,
                                       const FinitePolicyMaker& make);

}  // namespace hedgerow::core

// Marginal values and duals by the names that users know.
#pragma once

#include "api/handles.hpp"
#include "evaluation/marginal/marginal_values.hpp"

namespace hedgerow::core {

// `running` is the policy on its written model.
inline ValuedPolicy valued(const hedgerow::Policy& policy, const Policy& running) {
  return {running, *policy.impl().policy, *policy.model().impl().program};
}

// Sets the result's marginal values and duals, or the reason why there are none.
void add_marginal_values(const hedgerow::Policy& policy, const Policy& running,
                         const Advice& advice, DecideResult& result);

}  // namespace hedgerow::core

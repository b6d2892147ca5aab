// How far, and on how many paths, a policy is run onward for its slopes.
#pragma once

#include <optional>

#include "model/program.hpp"

namespace hedgerow::core {

// Stages count on round a cycle.
struct OnwardPlan {
  int first = 0, last = 0;
  int blocks = 1;  // of kLanes paths
  // In an endless horizon, the lap before this stage stands for all later ones.
  int settled = 0;
};

// For the decision at stage `after`, or without it for all stages, in about so many nominal
// seconds. A policy that holds a cost-to-go may stop short of the end. Nothing if no simulation
// will do.
std::optional<OnwardPlan> plan_onward(const Program& program, std::optional<int> after,
                                      double seconds, bool holds_cost_to_go);

}  // namespace hedgerow::core

// Policies whose cost-to-go is a set of cuts from the stages' duals.
//
// Each cut is computed at one trial state for all anchors of the process, and a path uses the blend
// of those that its random features call for. Forward passes on the true process give the trial
// states, and backward passes the cuts. Where the noise is independent between stages there is one
// anchor, and this is stochastic dual dynamic programming.
#pragma once

#include <optional>
#include <vector>

#include "search/study.hpp"

namespace hedgerow::core {

struct CutFamily {
  std::vector<Rules> policies;  // none if some stage found no feasible trial state
  // With all outcomes of independent noise, the cuts bound the optimal cost for certain.
  std::optional<double> bound;
  bool settled = false;  // more passes would not raise them
};

CutFamily train_cuts(const Study& study, Workers& workers);

}  // namespace hedgerow::core

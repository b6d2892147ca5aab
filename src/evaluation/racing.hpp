// Picks the best of many policies on common paths, dropping the poor ones early.
#pragma once

#include <span>
#include <vector>

#include "model/paths.hpp"
#include "policies/policy.hpp"
#include "support/workers.hpp"

namespace hedgerow::core {

struct RaceSettings {
  int first_round = 256;  // paths; each round doubles them
  int paths = 4096;       // at most
  int finalists = 3;      // the field is halved each round down to so many
  bool eliminate = true;
  double time_share = 1;  // see Workers::should_stop
};

// One candidate's race. After each round that it ran in: the paths so far, and its value on them.
struct Standing {
  std::vector<double> paths, values;  // NaN if any path failed

  void fields(auto& archive) { archive(paths, values); }
};

struct Race {
  std::vector<Standing> standings;
  std::vector<int> ranking;  // the winner first; who lasted longer ranks higher

  void fields(auto& archive) { archive(standings, ranking); }
};

// Fewer infeasible paths win over a better value. A candidate is dropped once its paired difference
// from the leader is beyond doubt, or it is in the worse half of a large field.
Race race(std::span<const Policy* const> policies, const Paths& paths, const RaceSettings& settings,
          Workers& workers);

}  // namespace hedgerow::core

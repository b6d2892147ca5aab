// SDDP's start from a saved policy. Its valid cuts stay where the stages after them are the same.
// Elsewhere only its trial points do.
#pragma once

#include <vector>

#include "training/sddp/cut_pool.hpp"
#include "training/sddp/lattice.hpp"

namespace hedgerow::core {

struct Inheritance {
  int paths = 0;    // that it is worth
  double work = 0;  // that it has spared
};

// Adds to new pools, and to the trial points of the first pass.
Inheritance take_up_saved_policy(const TrainingContext& context, const SddpLattice& lattice,
                                 std::vector<CutPool>& pools, std::vector<Table>& points);

}  // namespace hedgerow::core

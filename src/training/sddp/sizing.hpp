// How fine SDDP's first lattice is, and how many cuts a stage may hold.
#pragma once

#include <limits>
#include <vector>

#include "training/sddp/cut_pool.hpp"
#include "training/sddp/lattice.hpp"

namespace hedgerow::core {

struct LatticeSize {
  static constexpr int kNoLimit = std::numeric_limits<int>::max();

  double fineness = 0;
  int most_sampled = kNoLimit;  // atoms

  bool operator==(const LatticeSize&) const = default;
  void fields(auto& archive) { archive(fineness, most_sampled); }
};

// Of an iteration.
int fewest_paths(const SddpLattice& lattice);

// What the budget and the time limit leave room for.
double first_fineness(const TrainingContext& context, const SddpLattice& lattice);

// Per pool.
std::vector<int> most_cuts(const SddpLattice& lattice, const std::vector<CutPool>& pools,
                           double fineness);

}  // namespace hedgerow::core

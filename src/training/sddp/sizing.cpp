#include "training/sddp/sizing.hpp"

#include <algorithm>
#include <cmath>

#include "training/sddp/settings.hpp"

namespace hedgerow::core {

int fewest_paths(const SddpLattice& lattice) {
  return lattice.dimension() == 1 ? kSddp.paths_for_one_state : kSddp.fewest_paths;
}

double first_fineness(const TrainingContext& context, const SddpLattice& lattice) {
  const double fineness =
      std::min(kSddp.first_fineness,
               lattice.affordable_fineness(kSddp.first_level_share * context.budget.training));
  // A time limit must leave room for a few passes.
  const double few_passes =
      kSddp.passes_in_time * fewest_paths(lattice) * lattice.foreseen_trial_work(fineness);
  const double room = context.schedule.affordable(few_passes, Phase::Training);
  if (room >= few_passes) return fineness;
  return fineness * std::max(kSddp.least_hurried_share, std::sqrt(room / few_passes));
}

std::vector<int> most_cuts(const SddpLattice& lattice, const std::vector<CutPool>& pools,
                           double fineness) {
  const double scale = std::max(1.0, fineness / kSddp.first_fineness);
  const int stages = count_of(pools) + 1;
  std::vector<int> limits;
  for (int t = 0; t < count_of(pools); ++t) {
    const Cuts& cuts = pools[t].rule().cuts;
    const double numbers = cuts.markov_states() * cuts.coefficients();
    double most = kSddp.most_cut_numbers / stages / (numbers + 2.0 * cuts.coefficients());
    if (cuts.markov_states() > 1 && lattice.noise(t + 1).transition.kind == CutKind::Interpolated) {
      const double by_states =
          kSddp.interpolated_cuts *
          std::pow(std::max(1, cuts.coefficients() - 1), kSddp.interpolated_power);
      most =
          std::min({most, scale * by_states, scale * scale * kSddp.interpolated_numbers / numbers});
    }
    limits.push_back(static_cast<int>(std::max(kSddp.interpolated_cuts, most)));
  }
  return limits;
}

}  // namespace hedgerow::core

// Steep cuts beyond the known range of each state that has no bound, so that no stage is unbounded
// merely for want of cuts. They are never in a pool, and so enter no bound. The known range takes
// in the states that training has visited, so an artificial bound that binds moves out.
#pragma once

#include "training/sddp/cut_pool.hpp"

namespace hedgerow::core {

// The pool's rule, with bounds at `distance` times the known range beyond it. That range is of the
// trees and of the visited points from `first_visited` on.
CutRule with_artificial_bounds(const TrainingContext& context, int stage, const CutPool& pool,
                               double distance, int first_visited);

// Where the bounds of training lie, per state; infinite where it needs none.
std::vector<std::pair<double, double>> places_of_artificial_bounds(const TrainingContext& context,
                                                                   int stage, const CutPool& pool);

// Whether some of the stage's trial points lie out at the bounds of training, and not where the
// cuts would have them.
bool reach_artificial_bounds(const TrainingContext& context, int stage, const CutPool& pool,
                             const Table& points);

// Closes the first stage's bounds in on these states, so that it takes them.
void pin_states(const TrainingContext& context, std::span<const double> states, CutRule& rule);

}  // namespace hedgerow::core

// The typical arguments of the smooth convex terms, from solved trees. They set the terms' units.
#pragma once

#include <vector>

#include "training/tree_samples.hpp"

namespace hedgerow::core {

// [stage][term]: see StageProfile::arguments.
std::vector<std::vector<double>> typical_arguments(const Program& program,
                                                   const std::vector<SolvedTree>& trees);

}  // namespace hedgerow::core

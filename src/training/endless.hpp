// What the main job does differently in an endless horizon.
#pragma once

#include <string>
#include <vector>

#include "training/budget.hpp"
#include "training/job.hpp"

namespace hedgerow::core {

// Throws an InputError for an option that needs a last stage.
void check_endless_job(const Job& job);

// Trees over a few laps, which give training its scales and its start. Only their first
// `stages_to_sample` stages tell of the cycle: the rest make for the end.
std::vector<SolvedTree> solve_trees_over_laps(const Job& job, const Program& guarded,
                                              const WorkBudget& budget, Workers& workers,
                                              std::vector<std::string>& warnings);
int stages_to_sample(const Program& program);

}  // namespace hedgerow::core

// What can happen round a cycle, and the feasibility cuts that it calls for.
#pragma once

#include <vector>

#include "feasibility/feasibility_cuts.hpp"
#include "feasibility/presolve.hpp"

namespace hedgerow::core {

// Per position, ranges that hold in every lap: a fixed point of the interval arithmetic.
std::vector<Reach> reach_round_cycle(const Program& program);

// The cuts of an unrolled lap that has many stages before it, so that it can reach what later laps
// can, and as many after it.
FeasibilityCuts add_feasibility_cuts_round_cycle(const Program& program, std::uint64_t seed,
                                                 Workers& workers);

// Per position, a cost that the stages after it cannot fall below, whatever the outcomes and the
// decisions; minus infinity where none is known. One more, at the front, is for all the stages.
std::vector<double> cost_to_go_floors(const Program& program);

}  // namespace hedgerow::core

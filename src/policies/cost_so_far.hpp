// Under CVaR a good decision depends on the cost so far. For a threshold z, Rockafellar and
// Uryasev's
//
//   (1 - weight) E C + weight (z + E max(C - z, 0) / tail)
//
// is an expectation. So a policy works on a copy of the program with one more state, the last of
// each stage, which starts at -z and adds up the costs; the last stage pays for what is above zero.
#pragma once

#include "model/program.hpp"

namespace hedgerow::core {

// The program itself, unless its measure is CVaR.
Program with_cost_so_far(Program program);
// The reverse.
Program without_cost_so_far(Program program);

inline bool tracks_cost(const Program& program) { return program.initial_states > 0; }

// The working program's objective is the formula above over (1 - weight), with the weight kept just
// below 1 so that the stages' own costs still count. This is what it then pays per unit of z.
double threshold_price(const Risk& risk);

// The measure to apply to the working program's objective, over the outcomes of a stage.
Risk working_risk(const Program& program, int stage);

}  // namespace hedgerow::core

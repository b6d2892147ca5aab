// Keeps a policy from handing on a state in which a logarithm's argument can only be zero.
//
// The optimum never does so, since the cost is infinite there. But cuts and networks have finite
// slopes, and on a path that is poorer than any they have seen they spend everything. Where the
// states' own bounds b lead to such a corner, with the largest argument rising as g . (s - b) from
// there, the stage before gets the row
//
//   g . (s - b) >= a small share of its own logarithm's argument.
//
// Both sides shrink together, so it can be met however little is left. It is no consequence of the
// model, and so holds for decisions only: values and cuts are computed without it.
#pragma once

#include <cstdint>

#include "model/program.hpp"

namespace hedgerow::core {

void add_log_reserves(Program& program, std::uint64_t seed);

}  // namespace hedgerow::core

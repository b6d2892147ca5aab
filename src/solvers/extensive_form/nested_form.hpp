// A nested CVaR on a tree, as one linear program. Each node gets a column for its cost plus what
// follows. With children c of chance q, and the tail and weight of their stage,
//
//   v = cost + (1 - weight) sum q v_c + weight (z + sum q e_c / tail),   e_c >= max(0, v_c - z),
//
// which is the form of Rockafellar and Uryasev at every node. A tail of 0 allows no excess e.
#pragma once

#include <span>
#include <vector>

#include "solvers/extensive_form/extensive_form.hpp"

namespace hedgerow::core {

// Replaces the objective. Returns [level][node]: the row that defines v, whose dual is the node's
// risk-adjusted probability.
std::vector<std::vector<int>> add_nested_cvar(ExtensiveForm& form, const Program& program,
                                              const Tree& tree,
                                              std::span<const double> incoming = {});

}  // namespace hedgerow::core

// The tree of all outcomes that are still to come.
#pragma once

#include "trees/generators.hpp"

namespace hedgerow::core {

// exact_tree_within, from an origin on.
std::optional<Tree> remaining_tree_within(const Program& program, const Origin& origin,
                                          int node_limit);

}  // namespace hedgerow::core

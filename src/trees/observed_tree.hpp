// Decisions may differ between two nodes only if a user could tell them apart.
#pragma once

#include "trees/tree.hpp"

namespace hedgerow::core {

// Joins the nodes that have the same quantities now and at all earlier stages, and so differ only
// in what the process hides. Each keeps the values and uniforms of the first that it stands for, so
// it is a tree to solve, and not one to grow or to run paths on. `became`, if given, receives
// [level][node]: the node that it is now part of. It stays empty if nothing is hidden.
Tree observed_tree(const Program& program, Tree tree,
                   std::vector<std::vector<int>>* became = nullptr);

}  // namespace hedgerow::core

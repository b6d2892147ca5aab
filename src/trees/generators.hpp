// The trees that Hedgerow builds. Each refuses, with an InputError that gives the size, a tree
// whose program would not fit in memory, before it builds it.
#pragma once

#include <optional>
#include <vector>

#include "trees/tree.hpp"

namespace hedgerow::core {

// The paper's random branching structure with about this many scenarios, and sampled values.
Tree random_tree(const Program& program, int scenarios, Stream stream);

// The same number of children at every node of a random stage, by optimal quantization.
Tree quantized_tree(const Program& program, int branching);

// branching[t] stratified children at every node before stage t, if that stage is random.
Tree stratified_tree(const Program& program, const std::vector<int>& branching, Stream stream);

// Every outcome of a finite model. An InputError names a draw that is not finite.
Tree exact_tree(const Program& program);
// The same, or nothing if the model is not finite or the tree has more nodes.
std::optional<Tree> exact_tree_within(const Program& program, int node_limit);

// One scenario, on which each quantity has its mean.
Tree nominal_tree(const Program& program);

// The tree that `drawn_from` gave, with the same random quantities, as a tree of `program`.
Tree transplant(const Tree& tree, const Program& drawn_from, const Program& program);

}  // namespace hedgerow::core

// The trees that Hedgerow builds. Each refuses, with an InputError that gives the size, a tree
// whose program would not fit in memory, before it builds it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "trees/tree.hpp"

namespace hedgerow::core {

// Where a tree starts: by default before the first stage, else at one node that is known.
struct Origin {
  int stage = -1;
  std::span<const double> values;  // of that stage's tape
};

// The paper's random branching structure with about this many scenarios, and sampled values.
Tree random_tree(const Program& program, int scenarios, Stream stream, const Origin& origin = {});

// The same number of children at every node of a random stage, by optimal quantization.
Tree quantized_tree(const Program& program, int branching, const Origin& origin = {});

// branching[t] stratified children at every node before stage t, if that stage is random. A node
// with no more outcomes than that gets them all, and children that coincide are merged.
Tree stratified_tree(const Program& program, const std::vector<int>& branching, Stream stream);

// Every outcome of a finite model. An InputError names a draw that is not finite.
Tree exact_tree(const Program& program);
// The same, or nothing if the model is not finite or the tree has more nodes.
std::optional<Tree> exact_tree_within(const Program& program, int node_limit);

// One scenario, on which each quantity and each entry has its mean: the exact one where the rest
// of the model has few scenarios, else the mean over so many evenly spread paths.
Tree nominal_tree(const Program& program, const Origin& origin = {}, int paths = 4096);

// The tree that `drawn_from` gave, with the same random quantities, as a tree of `program`.
Tree transplant(const Tree& tree, const Program& drawn_from, const Program& program);

// An upper limit on the nodes per stage of a tree with that branching, from the origin on.
std::vector<double> level_sizes(const Program& program, const std::vector<int>& branching,
                                const Origin& origin = {});

}  // namespace hedgerow::core

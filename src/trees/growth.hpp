// What the tree generators share: adding a level to a tree, within the machine's memory.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "model/process.hpp"
#include "trees/generators.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {

// Throws an InputError if a tree with so many nodes per stage, and its program, would not fit.
// `qualifier` says how well they are known: "about ", "at least " or nothing.
void require_room(const Program& program, int first_stage, const std::vector<double>& sizes,
                  const char* qualifier);

class TreeGrower {
 public:
  TreeGrower(const Program& program, const Origin& origin);

  bool done() const { return stage() == program_.horizon(); }
  // The stage of the next level, and how many nodes it descends from: one at the very start.
  int stage() const { return tree_.first_stage + count_of(tree_.levels); }
  int parents() const { return tree_.levels.empty() ? 1 : tree_.levels.back().size(); }
  std::vector<double> carried(int parent) const;

  // Call it for the parents in rising order.
  void add_children(int parent, const Outcomes& outcomes);
  int children() const { return next_.size(); }
  // Computes the new nodes' values. `given`, if any, has a column per quantity: see Process::given.
  void close_level(const Table& given = {});
  // Joins those siblings of the last level that have the same values.
  void merge_twins();

  Tree finish() && { return std::move(tree_); }

 private:
  const Program& program_;
  Process process_;
  Tree tree_;
  Level next_;
  double bytes_ = 0;
};

}  // namespace hedgerow::core

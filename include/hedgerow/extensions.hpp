// Where a program can bring its own parts. All are called from several threads at once.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "hedgerow/path_table.hpp"

namespace hedgerow {

struct TreeRequest {
  std::uint64_t seed = 0;  // another for each tree, and the generator's only source of chance
  std::vector<int> draws;  // how many independent draws each stage takes; one entry per stage
};

struct TreeNode {
  int parent = -1;         // the position of an earlier node; -1 at stage 1
  double probability = 1;  // given the parent
  // Random quantities by name, in place of their formulas. The others are computed
  std::map<std::string, double> values = {};
  // from these: for each draw of the stage, a level in (0, 1) of its law. If empty, they are drawn.
  std::vector<double> quantiles = {};
};

// Makes one of the trees that policies are learned from. Each scenario must reach the last stage.
using TreeGenerator = std::function<std::vector<TreeNode>(const TreeRequest&)>;

// One path at one stage, between the prediction and the decision.
struct Repair {
  int stage = 0;
  std::span<const std::string> incoming_names;
  std::span<const double> incoming;  // the states that the stage before has left
  std::span<const std::string> target_names;
  std::span<double> target;  // the predicted outgoing states, to be changed in place
};

// The projection follows it, so the decision is feasible whatever it does. Its candidates race
// against the built-in ones. A policy that uses it cannot be saved.
using RepairRule = std::function<void(const Repair&)>;

struct Extensions {
  TreeGenerator tree_generator = {};
  RepairRule repair_rule = {};
};

// A policy of the user's own, for a block of paths. The table has the random quantities up to
// `stage` and the variables before it; the rule writes the variables of `stage`. Those that it
// leaves empty are chosen at the stage's least cost. A decision that breaks a constraint fails its
// path.
using DecisionRule = std::function<void(int stage, PathTable& paths)>;

}  // namespace hedgerow

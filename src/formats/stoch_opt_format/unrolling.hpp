// Lays a policy graph out in stages: stage t holds the nodes that can be reached in t + 1 steps.
//
// What a node's successors lack of probability 1 is both a discount and a chance that the path
// ends: in expectation the two are the same. The part that all nodes of a stage share is taken as a
// discount. The rest leads to kEnded, a node with nothing to decide, which also pads short paths.
//
// The sets of nodes that a cyclic graph can be at repeat after a while, and that is the cycle.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/stoch_opt_format/graph.hpp"

namespace hedgerow::core::sof {

inline constexpr int kEnded = 1 << 30;

struct UnrolledStage {
  std::vector<int> nodes;  // of the graph, ascending; so kEnded is last
  double discount = 1;
  std::vector<std::vector<Branch>> arrivals;  // from each node before, or from the root

  // Nothing if the stage does not hold the node.
  std::optional<int> position_of(int node) const;
};

struct Unrolling {
  std::vector<UnrolledStage> stages;
  // Of a cyclic graph without a horizon. The last stage is then one beyond the cycle's end.
  std::optional<Cycle> cycle;
};

Unrolling unroll(const Graph& graph, std::optional<int> horizon, const std::string& source);

}  // namespace hedgerow::core::sof

// A finite process given node by node: a scenario tree, a Markov lattice or a policy graph.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/common/assembler.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

struct Branch {
  int node = 0;  // in the next layer
  double probability = 0;
};

// The nodes of one stage.
struct Layer {
  Table values;  // [node][k]: numbers that describe what the node means for the stage's problem
  // Where `values` do not say it all: nodes of different kinds are never taken as the same.
  std::vector<int> kinds;
  // Whether the problem depends on the node other than through named quantities.
  bool node_is_needed = false;
  std::vector<std::vector<Branch>> successors;  // [node]; unused in the last layer
};

// Every node that can be reached, except in the last layer, has probabilities that sum to 1.
struct Lattice {
  std::vector<Branch> start;
  std::vector<Layer> layers;
  std::optional<int> repeated;  // in a cycle, the earlier layer that the last one is again
};

struct Walk {
  std::vector<Value> node;    // per stage, the position of the path's node in its layer
  std::vector<char> carries;  // per stage, whether the future depends on that node
};

// Adds a random walk on the lattice to the process.
//
// Nodes from which the future has the same distribution form a class, and only the class is
// carried: so nothing is, where the stages are independent, even if the file spells them out as a
// tree. Where it matters, the node is the quantity "node", counted from 1. A class is described to
// learners by the leading principal components of the conditional mean of what follows it.
Walk add_walk(Assembler& assembler, Lattice lattice);

// Draws an outcome by `probabilities[row]`, and gives its position among those of all rows. With
// `alike` the rows are all the same, and the draw does not depend on `row`.
Value draw_position(Assembler& assembler, int stage, std::vector<std::vector<double>> probabilities,
                    Value row, bool alike);

// values[position][k]: a constant if it is the same in every row, else a quantity of this name.
Value add_tabulated(Assembler& assembler, int stage, const std::string& name, const Table& values,
                    int k, Value position);

// The rows of `values` along their first principal axis. A draw that takes outcomes in this order
// turns stratified uniforms into stratified values.
std::vector<int> order_by_value(const Table& values);

// "2" before "10", and "n9" before "n10".
bool natural_less(std::string_view a, std::string_view b);

}  // namespace hedgerow::core

// A policy graph, in the same form for every version of the format.
#pragma once

#include <string>
#include <vector>

#include "formats/common/lattice.hpp"
#include "formats/stoch_opt_format/subproblem.hpp"

namespace hedgerow::core::sof {

struct Node {
  std::string name;
  int subproblem = 0;
  // The realizations of positive probability; there is at least one.
  std::vector<double> probabilities;
  Table supports;  // [realization][random variable of the subproblem]
  // Indices into the graph's nodes. What the probabilities lack of 1 is a discount.
  std::vector<Branch> successors;
};

struct Visit {
  int node = 0;
  std::vector<double> support;
};

struct Graph {
  std::vector<std::string> states;
  std::vector<double> initial;
  std::vector<Branch> start;
  std::vector<Node> nodes;              // in the natural order of their names
  std::vector<Subproblem> subproblems;  // all different
  bool maximize = false;
  std::vector<std::vector<Visit>> scenarios;  // for validation
};

Graph parse_graph(Json file, std::vector<std::string>& warnings);

}  // namespace hedgerow::core::sof

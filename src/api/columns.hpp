// A program's variables and random quantities, by the names that users know.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "hedgerow/results.hpp"
#include "model/program.hpp"

namespace hedgerow::core {

// The columns of a PathTable: each name once, in the order of first use.
struct TableLayout {
  std::vector<std::string> names;            // the leading ones, the variables, the quantities
  std::vector<std::vector<int>> variables;   // [stage][column]; -1 for one that is not shown
  std::vector<std::vector<int>> quantities;  // [stage][quantity]
  int first_quantity = 0;                    // in `names`
};

TableLayout table_layout(const Program& program, std::vector<std::string> leading = {});

// Gathers the entries of each vector and matrix.
Decision decision_of(const Program& program, int stage, std::span<const double> x);

// Of a variable, a random quantity, or "constraints.NAME".
std::vector<Set> sets_of(const Naming& naming, const std::string& name);

// The names of the stage's outgoing states.
std::vector<std::string> state_names(const Stage& stage);

}  // namespace hedgerow::core

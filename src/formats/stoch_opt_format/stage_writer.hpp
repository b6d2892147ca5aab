// Writes the subproblems that a stage may hold as one linear program.
//
// Columns are matched by name, and rows by the variables in them. An entry in which the subproblems
// differ is looked up by the one at hand; a row that it lacks reads 0 = 0. Incoming states are the
// previous stage's columns, and random variables are factors of the entries.
#pragma once

#include <vector>

#include "formats/common/assembler.hpp"
#include "formats/stoch_opt_format/graph.hpp"

namespace hedgerow::core::sof {

// A subproblem that the stage may hold.
struct Variant {
  const Subproblem* subproblem = nullptr;  // null once the path has ended
  std::vector<int> quantity_of;            // per random variable, its place in the stage's values
};

struct StageInput {
  int stage = 0;
  double discount = 1;
  std::vector<Variant> variants;
  Value variant;  // which of them
  std::vector<Value> random;
  std::vector<ColumnId> incoming;  // per state; none at the first stage
};

struct StageColumns {
  std::vector<ColumnId> outgoing;             // per state
  std::vector<std::vector<int>> of_variable;  // [variant][variable]; -1 if incoming or random
};

StageColumns write_stage(Assembler& assembler, const Graph& graph, const StageInput& input);

}  // namespace hedgerow::core::sof

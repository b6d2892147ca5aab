// Finds the rows whose duals may not be unique.
//
// Each column that is strictly between its bounds gives one equation for the duals of the tight
// rows. Match those rows with such columns: a dual is left open if its row is unmatched in some
// largest matching. That is one part of Dulmage and Mendelsohn's decomposition.
#pragma once

#include <vector>

#include "solvers/stage/stage_solver.hpp"

namespace hedgerow::core {

class Degeneracy {
 public:
  explicit Degeneracy(const StagePlan& plan) : plan_(plan) {}

  // At one path's solution. The result lasts until the next call.
  const std::vector<int>& rows(const Lanes& values, const Lanes& incoming, const Lanes& x,
                               int lane);

 private:
  bool match(int row);

  const StagePlan& plan_;
  std::vector<char> is_free_;  // per column
  std::vector<int> row_of_;    // per column: the row that it is matched with, or -1
  std::vector<int> searched_;  // per column: the last search that met it
  int search_ = 0;
  std::vector<int> met_, found_;  // rows: of the present search, and of all that failed
};

}  // namespace hedgerow::core

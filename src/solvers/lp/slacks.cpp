#include "solvers/lp/slacks.hpp"

#include "support/lanes.hpp"

namespace hedgerow::core {

LinearProgram with_slacks(const LinearProgram& program, std::span<const double> prices) {
  LinearProgram elastic;
  elastic.convex = program.convex;
  for (int j = 0; j < program.columns(); ++j)
    elastic.add_column(0, program.lower[j], program.upper[j], program.integer[j] != 0);
  for (int i = 0; i < program.rows(); ++i) {
    for (int k = program.start[i]; k < program.start[i + 1]; ++k)
      elastic.add_entry(program.index[k], program.value[k]);
    for (const double side : {1.0, -1.0}) {
      if (prices[i] > 0) elastic.add_entry(elastic.add_column(prices[i], 0, kInfinity), side);
    }
    elastic.end_row(program.row_lower[i], program.row_upper[i]);
  }
  return elastic;
}

}  // namespace hedgerow::core

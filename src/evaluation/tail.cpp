#include "evaluation/tail.hpp"

#include <algorithm>
#include <cmath>

#include "model/cycle.hpp"

namespace hedgerow::core {

Tail::Tail(const Program& program, const Paths& paths, int count) {
  if (!program.cycle || paths.length()) return;
  const int end = simulated_stages(program), quarter = program.lap(end) / 4;
  last_from_ = end - quarter * program.lap_length();
  earlier_from_ = last_from_ - quarter * program.lap_length();
  discount_ = std::pow(program.cycle->discount, quarter);
  weight_ = program.lap_weight(end);
  costs_.resize(count);
  sizes_.resize(count);
}

void Tail::add(int stage, const double* costs) {
  for (int path = 0; stage >= earlier_from_ && path < count_of(costs_); ++path) {
    if (stage >= last_from_) costs_[path] += costs[path];
    (stage >= last_from_ ? sizes_[path].last : sizes_[path].earlier) += std::abs(costs[path]);
  }
}

// Where the paths had to end before the usual weight, the first amount stays what it would be
// there. A cost that the earlier quarter never met says nothing of growth.
double Tail::allowance(TailSizes mean) const {
  if (mean.last == 0) return 0;
  const double ratio = mean.earlier > 0 ? mean.last / mean.earlier : discount_;
  return mean.last * (rest(discount_) * std::min(1.0, kTailWeight / weight_) +
                      std::abs(rest(ratio) - rest(discount_)));
}

}  // namespace hedgerow::core

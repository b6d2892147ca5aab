// What an endless horizon costs after a simulation has ended.
//
// A path runs until the discount has left a ten-thousandth. With A the discounted cost of the last
// quarter of its laps, and q the discount over so many laps, the rest is taken to be A q / (1 - q):
// what it would be if the policy went on as it did in that quarter. That is part of the path's
// cost.
//
// The guarantee gives way by two amounts, both from the mean absolute costs of the last two
// quarters. One is that estimate's own size, as if it were wrong by all of it. The other is the
// difference that it makes if the costs go on changing by the ratio r of those two quarters, in
// place of q. It is infinite where they grow as fast as they are discounted.
#pragma once

#include <vector>

#include "model/paths.hpp"

namespace hedgerow::core {

// Of one path or of many: the discounted absolute costs of the last two quarters.
struct TailSizes {
  double earlier = 0, last = 0;

  void fields(auto& archive) { archive(earlier, last); }
};

// Follows one block of paths. It does nothing for a finite horizon, or for paths that end.
class Tail {
 public:
  Tail(const Program& program, const Paths& paths, int count);

  void add(int stage, const double* costs);
  double cost(int path) const { return costs_.empty() ? 0 : costs_[path] * rest(discount_); }
  const std::vector<TailSizes>& sizes() const { return sizes_; }  // per path, or none

  // From the mean sizes of any paths of the same kind.
  double allowance(TailSizes mean) const;

 private:
  static double rest(double ratio) { return ratio < 1 ? ratio / (1 - ratio) : kInfinity; }

  int earlier_from_ = 0, last_from_ = 0;  // stages
  double discount_ = 0;                   // over a quarter
  double weight_ = 0;                     // that is left at the end
  std::vector<double> costs_;             // of the last quarter
  std::vector<TailSizes> sizes_;
};

}  // namespace hedgerow::core

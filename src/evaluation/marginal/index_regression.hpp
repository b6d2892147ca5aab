// A regression whose every target belongs to one of the inputs, as a slope belongs to its state.
//
// A target is first fitted linearly to all inputs, which gives its *index*. What is left is fitted
// bilinearly on a grid over the index and the target's own input. With one or two inputs that can
// be any function, and with many it still bends where a slope does. The work is linear in the rows.
#pragma once

#include <span>
#include <vector>

#include "support/table.hpp"

namespace hedgerow::core {

class IndexRegression {
 public:
  IndexRegression() = default;
  // Target k belongs to input k. Without `weights`, the rows count alike. It needs a row or more.
  IndexRegression(const Table& inputs, const Table& targets, std::span<const double> weights = {});

  // An input beyond the sample's range counts as its end, and one that is no number as its mean.
  void at(const double* inputs, double* targets) const;
  double deviation(int input) const { return inputs_[input].deviation; }

 private:
  struct Input {
    double mean = 0, deviation = 0, lowest = 0, highest = 0;

    double standardised(double value) const;
  };
  struct Fit {
    double mean = 0;
    std::vector<double> coefficients;  // of the standardised inputs
    bool is_alone = false;             // whether only its own input counts
    std::vector<double> index_knots, own_knots, heights;
  };

  void fit_indices(const Table& standard, const Table& targets, std::span<const double> weights);
  void fit_grid(int target, const Table& standard, const Table& targets,
                std::span<const double> weights);

  std::vector<Input> inputs_;
  std::vector<Fit> fits_;
};

}  // namespace hedgerow::core

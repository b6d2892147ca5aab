// A semidefinite quadratic form as a weighted sum of squares, by an LDL' factorisation.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

namespace hedgerow::core {

// weight * (the sum of coefficient * variable)^2
struct Square {
  double weight = 0;
  std::vector<std::pair<int, double>> terms;
};

class QuadraticForm {
 public:
  // Adds coefficient * x_i * x_j.
  void add(int i, int j, double coefficient);

  // All weights are positive, or all are negative. Nothing if the form is indefinite. A form that
  // takes more than `most_work` multiplications is an InputError.
  std::optional<std::vector<Square>> squares(std::int64_t most_work = 50'000'000) const;

 private:
  std::map<int, std::map<int, double>> matrix_;  // symmetric
};

}  // namespace hedgerow::core

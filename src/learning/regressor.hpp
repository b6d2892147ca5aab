// A learned function of the features: a linear part plus a weighted sum of kernels.
#pragma once

#include <cstdint>

#include "support/lanes.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

enum class Kernel : std::uint8_t {
  Radial,   // exp(-|a - b|^2 / (2 bandwidth^2))
  Warped,   // the same after the paper's warp, which narrows the tails
  Nearest,  // 1 at the nearest point and 0 at the others
};

// sqrt(12) (Phi(z) - 1/2), of unit variance for a standard normal z. Phi is a logistic curve of a
// cubic, which is within 2e-4 of the normal distribution function.
double warp(double z);

struct Regressor {
  Kernel kernel = Kernel::Radial;
  double bandwidth = 1;
  Table points;   // [point][feature], warped if the kernel is
  Table weights;  // [output][point]
  Table linear;   // [output][feature], and last the constant

  // Kernels are summed in single precision: the error is below 1e-6 of the sum of |weights|.
  void predict(const Lanes& features, int count, Lanes& outputs) const;

  // Given the derivatives of a sum over paths by the outputs, which must be zero in the unused
  // lanes, adds its derivatives by the weights and the linear part, and sets those by the features.
  void pull_back(const Lanes& features, const Lanes& by_output, double* by_weights,
                 double* by_linear, Lanes& by_feature) const;

  void fields(auto& archive) { archive(kernel, bandwidth, points, weights, linear); }
};

}  // namespace hedgerow::core

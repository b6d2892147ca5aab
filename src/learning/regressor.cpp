#include "learning/regressor.hpp"

#include <algorithm>
#include <cmath>

#include "learning/kernel_simd.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {

double warp(double z) {
  return kWarpRange * (1 / (1 + std::exp(-z * (kWarpLinear + kWarpCubic * z * z))) - 0.5);
}

void Regressor::predict(const Lanes& features, int count, Lanes& outputs) const {
  const int size = features.rows();
  outputs.resize(linear.rows);
  for (int out = 0; out < linear.rows; ++out) {
    outputs.fill(out, linear[out][size]);
    for (int f = 0; f < size; ++f) {
      if (linear[out][f] != 0) simd::add_scaled(linear[out][f], features[f], outputs[out], count);
    }
  }
  if (points.rows == 0) return;
  if (kernel != Kernel::Nearest) return add_kernel_sums(*this, features, count, outputs);

  int nearest[kLanes];
  double distance[kLanes];
  find_nearest(points, features, count, nearest, distance);
  for (int out = 0; out < linear.rows; ++out) {
    for (int lane = 0; lane < count; ++lane) outputs[out][lane] += weights[out][nearest[lane]];
  }
}

void Regressor::pull_back(const Lanes& features, const Lanes& by_output, double* by_weights,
                          double* by_linear, Lanes& by_feature) const {
  const int size = features.rows();
  thread_local Lanes terms;
  terms.resize(size + 1);
  for (int f = 0; f < size; ++f) terms.copy(f, features[f]);
  terms.fill(size, 1);
  simd::add_inner_products(by_output, terms, by_linear);

  by_feature.resize(size);
  for (int f = 0; f < size; ++f) {
    by_feature.fill(f, 0);
    for (int out = 0; out < linear.rows; ++out)
      simd::add_scaled(linear[out][f], by_output[out], by_feature[f], kLanes);
  }
  if (points.rows > 0) pull_back_kernel_sums(*this, features, by_output, by_weights, by_feature);
}

}  // namespace hedgerow::core

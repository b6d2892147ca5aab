#include "model/risk.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "support/lanes.hpp"

namespace hedgerow::core {

Risk Risk::entropic(double rho) {
  return rho == 0 ? Risk{} : Risk{.kind = Kind::Entropic, .rho = rho};
}

Risk Risk::cvar(double tail, double weight) {
  return tail == 1 || weight == 0 ? Risk{}
                                  : Risk{.kind = Kind::Cvar, .tail = tail, .weight = weight};
}

double Risk::of(std::span<const double> costs, std::span<const double> probabilities,
                std::span<double> sensitivity) const {
  const int count = count_of(costs);
  if (count == 0) return kNaN;
  const auto probability = [&](int i) {
    return probabilities.empty() ? 1.0 / count : probabilities[i];
  };

  if (kind == Kind::Entropic) {
    // Shifted against overflow; expm1 and log1p keep the digits where rho is small.
    const double worst = *std::max_element(costs.begin(), costs.end());
    double sum = 0;
    double sum_less_one = 0;
    for (int i = 0; i < count; ++i) {
      const double exponent = rho * (costs[i] - worst);
      const double term = probability(i) * std::exp(exponent);
      sum += term;
      sum_less_one +=
          exponent > -1e-3 ? probability(i) * std::expm1(exponent) : term - probability(i);
      if (!sensitivity.empty()) sensitivity[i] = term;
    }
    for (double& share : sensitivity) share /= sum;
    return worst + (sum > 0.5 ? std::log1p(sum_less_one) : std::log(sum)) / rho;
  }

  double value = 0;
  for (int i = 0; i < count; ++i) {
    value += (1 - weight) * probability(i) * costs[i];
    if (!sensitivity.empty()) sensitivity[i] = (1 - weight) * probability(i);
  }
  if (kind == Kind::Cvar && tail == 0) {
    int worst = -1;
    for (int i = 0; i < count; ++i) {
      if (probability(i) > 0 && (worst < 0 || costs[i] > costs[worst])) worst = i;
    }
    if (worst < 0) return kNaN;
    if (!sensitivity.empty()) sensitivity[worst] += weight;
    return value + weight * costs[worst];
  }
  if (kind == Kind::Cvar) {
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return costs[a] > costs[b]; });
    double left = tail;
    for (int k = 0; k < count && left > 0; ++k) {
      const double taken = std::min(left, probability(order[k]));
      left -= taken;
      value += weight * taken / tail * costs[order[k]];
      if (!sensitivity.empty()) sensitivity[order[k]] += weight * taken / tail;
    }
  }
  return value;
}

}  // namespace hedgerow::core

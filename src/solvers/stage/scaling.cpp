#include "solvers/stage/scaling.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hedgerow::core {
namespace {

// Asks that unit[a] - unit[b] be `logarithm`; with b < 0, that unit[a] be.
struct Wish {
  int a, b;
  double logarithm, weight;
};

// Conjugate gradients on the normal equations, a graph Laplacian. From zero they leave a part that
// nothing ties down at the least norm.
std::vector<double> least_squares(const std::vector<Wish>& wishes, int size) {
  std::vector<double> unit(size);
  std::vector<double> residual(size);
  std::vector<double> product(size);
  const auto spread = [](const Wish& wish, double amount, std::vector<double>& into) {
    into[wish.a] += wish.weight * amount;
    if (wish.b >= 0) into[wish.b] -= wish.weight * amount;
  };
  const auto dot = [&](const auto& u, const auto& v) {
    double sum = 0;
    for (int i = 0; i < size; ++i) sum += u[i] * v[i];
    return sum;
  };
  for (const Wish& wish : wishes) spread(wish, wish.logarithm, residual);
  std::vector<double> direction = residual;
  double norm = dot(residual, residual);
  for (int iteration = 0; iteration < 200 && norm > 1e-8; ++iteration) {
    std::fill(product.begin(), product.end(), 0);
    for (const Wish& wish : wishes)
      spread(wish, direction[wish.a] - (wish.b < 0 ? 0 : direction[wish.b]), product);
    const double step = norm / dot(direction, product);
    for (int i = 0; i < size; ++i) {
      unit[i] += step * direction[i];
      residual[i] -= step * product[i];
    }
    const double previous = std::exchange(norm, dot(residual, residual));
    for (int i = 0; i < size; ++i) direction[i] = residual[i] + norm / previous * direction[i];
  }
  return unit;
}

}  // namespace

Units natural_units(const Stage& stage, const StageProfile& profile) {
  const int columns = count_of(stage.columns);
  std::vector<Wish> wishes;
  const auto wish = [&](int a, int b, double size, double weight) {
    if (size != 0 && std::isfinite(size))
      wishes.push_back({a, b, std::log2(std::abs(size)), weight});
  };
  const auto at = [&](Value value) { return value.at(profile.values.data()); };
  constexpr double kBoundWeight = 0.1;  // a bound is often just a large number
  for (int j = 0; j < columns; ++j) {
    const Column& column = stage.columns[j];
    wish(j, -1, at(column.lower), kBoundWeight);
    wish(j, -1, at(column.upper), kBoundWeight);
  }
  for (int k = 0; k < count_of(stage.states); ++k)
    wish(stage.states[k], -1, profile.outgoing[k], 1);
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& row = stage.rows[i];
    for (const Term& term : row.terms) wish(columns + i, term.index, at(term.coefficient), 1);
    double size = 0;
    for (const Term& term : row.state_terms)
      size += std::abs(at(term.coefficient) * profile.incoming[term.index]);
    wish(columns + i, -1, size + std::abs(at(std::isinf(at(row.lower)) ? row.upper : row.lower)),
         1);
  }

  const auto logarithms = least_squares(wishes, columns + count_of(stage.rows));
  Units units;
  for (int item = 0; item < count_of(logarithms); ++item) {
    const double exponent = std::clamp(std::round(logarithms[item]), -200.0, 200.0);
    (item < columns ? units.column : units.row)
        .push_back(std::isnan(exponent) ? 1 : std::exp2(exponent));
  }
  return units;
}

}  // namespace hedgerow::core

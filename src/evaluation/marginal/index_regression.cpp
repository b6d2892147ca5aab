#include "evaluation/marginal/index_regression.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>

#include "evaluation/bounds/regression.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {
namespace {

constexpr double kRowsPerKnot = 40;
constexpr int kMostIndexKnots = 32, kMostOwnKnots = 12;
constexpr int kRowsForKnots = 512;
// In rows: how firmly a coefficient is tied to zero, and the grid's heights to their neighbours.
constexpr double kIndexRidge = 1, kSmoothing = 0.2, kHeightRidge = 1e-3;

// Normal equations whose entries lie within `band` of the diagonal, solved by Cholesky's method.
// Eigen has none for a band.
class BandSystem {
 public:
  BandSystem(int size, int band) : band_(band), lower_(size, band + 1) {}

  // i >= j
  double& at(int i, int j) { return lower_[i][band_ + j - i]; }

  void factorise() {
    for (int i = 0; i < lower_.rows; ++i) {
      for (int j = first(i); j <= i; ++j) {
        double rest = at(i, j);
        for (int k = first(i); k < j; ++k) rest -= at(i, k) * at(j, k);
        at(i, j) = j < i ? rest / at(j, j) : std::sqrt(rest);
      }
    }
  }

  void solve(std::vector<double>& x) {
    for (int i = 0; i < lower_.rows; ++i) {
      for (int k = first(i); k < i; ++k) x[i] -= at(i, k) * x[k];
      x[i] /= at(i, i);
    }
    for (int i = lower_.rows - 1; i >= 0; --i) {
      x[i] /= at(i, i);
      for (int k = first(i); k < i; ++k) x[k] -= at(i, k) * x[i];
    }
  }

 private:
  int first(int row) const { return std::max(0, row - band_); }

  int band_;
  Table lower_;
};

// Halfway between even steps and the sample's quantiles, so that the tails get some too.
std::vector<double> knots_for(const std::vector<double>& values, int count) {
  const auto [lowest, highest] = std::ranges::minmax(values);
  if (count < 2 || !(highest - lowest > 1e-9 * (highest + std::abs(lowest)))) return {lowest};
  std::vector<double> some(values.begin(),
                           values.begin() + std::min(kRowsForKnots, count_of(values)));
  std::ranges::sort(some);
  std::vector<double> knots = {lowest};
  for (int k = 1; k + 1 < count; ++k) {
    const double even = lowest + (highest - lowest) * k / (count - 1);
    knots.push_back((even + some[some.size() * k / (count - 1)]) / 2);
  }
  knots.push_back(highest);
  return knots;
}

// The four nodes of a grid around a point, in rising order, and their shares of it.
struct Corners {
  Corners(const std::vector<double>& first, double u, const std::vector<double>& second, double v) {
    const auto [i, next_i, a] = place(first, u);
    const auto [j, next_j, b] = place(second, v);
    const int width = count_of(second);
    node = {i * width + j, i * width + next_j, next_i * width + j, next_i * width + next_j};
    share = {(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b};
  }

  static std::tuple<int, int, double> place(const std::vector<double>& knots, double x) {
    if (knots.size() < 2) return {0, 0, 0};
    int low = 0;
    for (int k = 1; k + 1 < count_of(knots); ++k) low += knots[k] <= x ? 1 : 0;
    return {low, low + 1, std::clamp((x - knots[low]) / (knots[low + 1] - knots[low]), 0.0, 1.0)};
  }

  std::array<int, 4> node;
  std::array<double, 4> share;
};

}  // namespace

double IndexRegression::Input::standardised(double value) const {
  return deviation > 0 && !std::isnan(value)
             ? (std::clamp(value, lowest, highest) - mean) / deviation
             : 0;
}

IndexRegression::IndexRegression(const Table& inputs, const Table& targets,
                                 std::span<const double> weights)
    : inputs_(inputs.columns), fits_(targets.columns) {
  const int rows = inputs.rows;
  std::vector<double> weight(rows, 1.0);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (int n = 0; n < count_of(weights); ++n) weight[n] = weights[n] * rows / total;
  Table standard(rows, inputs.columns);
  for (int i = 0; i < inputs.columns; ++i) {
    Input& input = inputs_[i];
    input.lowest = input.highest = inputs[0][i];
    for (int n = 0; n < rows; ++n) {
      input.mean += weight[n] * inputs[n][i];
      input.lowest = std::min(input.lowest, inputs[n][i]);
      input.highest = std::max(input.highest, inputs[n][i]);
    }
    input.mean /= rows;
    double squares = 0;
    for (int n = 0; n < rows; ++n) squares += weight[n] * std::pow(inputs[n][i] - input.mean, 2);
    const double deviation = std::sqrt(squares / rows);
    input.deviation = deviation > 1e-7 * std::abs(input.mean) + 1e-12 ? deviation : 0;
    for (int n = 0; n < rows; ++n) standard[n][i] = input.standardised(inputs[n][i]);
  }
  fit_indices(standard, targets, weight);
  for (int k = 0; k < targets.columns; ++k) fit_grid(k, standard, targets, weight);
}

void IndexRegression::fit_indices(const Table& standard, const Table& targets,
                                  std::span<const double> weights) {
  const int size = standard.columns;
  Table weighted(size, standard.rows);
  for (int n = 0; n < standard.rows; ++n) {
    for (int i = 0; i < size; ++i) weighted[i][n] = weights[n] * standard[n][i];
  }
  const Table gram = product(weighted, standard), moments = product(weighted, targets);
  BandSystem system(size, size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) system.at(i, j) = gram[i][j] + (i == j ? kIndexRidge : 0);
  }
  system.factorise();
  const auto varies = [](const Input& input) { return input.deviation > 0; };
  const double others = static_cast<double>(std::ranges::count_if(inputs_, varies)) - 1;
  for (int k = 0; k < targets.columns; ++k) {
    Fit& fit = fits_[k];
    for (int n = 0; n < targets.rows; ++n) fit.mean += weights[n] * targets[n][k];
    fit.mean /= targets.rows;
    for (int i = 0; i < size; ++i) fit.coefficients.push_back(moments[i][k]);
    system.solve(fit.coefficients);

    // James and Stein: the other inputs count as far as they explain more than chance would.
    const double alone = moments[k][k] / (gram[k][k] + kIndexRidge);
    double explained = 0, squares = 0;
    for (int i = 0; i < size; ++i) explained += fit.coefficients[i] * moments[i][k];
    for (int n = 0; n < targets.rows; ++n)
      squares += weights[n] * std::pow(targets[n][k] - fit.mean, 2);
    const double chance =
        (others - 1) * (squares - explained) / std::max(targets.rows - others, 1.0);
    const double gain = explained - alone * moments[k][k];
    const double share = others < 3 ? 1 : gain > chance ? 1 - chance / gain : 0;
    for (double& coefficient : fit.coefficients) coefficient *= share;
    fit.coefficients[k] += (1 - share) * alone;
    fit.is_alone = inputs_[k].deviation > 0 && (others == 0 || share == 0);
  }
}

void IndexRegression::fit_grid(int target, const Table& standard, const Table& targets,
                               std::span<const double> weights) {
  Fit& fit = fits_[target];
  const int rows = standard.rows;
  std::vector<double> index(rows), own(rows);
  double squared_weights = 0;
  for (int n = 0; n < rows; ++n) {
    index[n] =
        std::inner_product(fit.coefficients.begin(), fit.coefficients.end(), standard[n], 0.0);
    own[n] = standard[n][target];
    squared_weights += weights[n] * weights[n];
  }
  const double knots = rows / squared_weights * rows / kRowsPerKnot;
  if (fit.is_alone) {
    fit.index_knots = {0};
    fit.own_knots = knots_for(own, static_cast<int>(std::min<double>(knots, kMostIndexKnots)));
  } else {
    fit.own_knots =
        knots_for(own, std::min(static_cast<int>(std::sqrt(knots / 1.5)), kMostOwnKnots));
    fit.index_knots = knots_for(
        index, std::min(static_cast<int>(knots) / count_of(fit.own_knots), kMostIndexKnots));
  }

  const int width = count_of(fit.own_knots), size = count_of(fit.index_knots) * width;
  BandSystem system(size, width + 1);
  fit.heights.resize(size);
  for (int n = 0; n < rows; ++n) {
    const Corners corners(fit.index_knots, index[n], fit.own_knots, own[n]);
    for (int a = 0; a < 4; ++a) {
      const double weight = weights[n] * corners.share[a];
      if (weight == 0) continue;
      fit.heights[corners.node[a]] += weight * (targets[n][target] - fit.mean - index[n]);
      for (int b = 0; b <= a; ++b) {
        if (corners.share[b] > 0)
          system.at(corners.node[a], corners.node[b]) += weight * corners.share[b];
      }
    }
  }
  const auto tie = [&](int node, int earlier) {
    system.at(node, node) += kSmoothing;
    system.at(earlier, earlier) += kSmoothing;
    system.at(node, earlier) -= kSmoothing;
  };
  for (int node = 0; node < size; ++node) {
    system.at(node, node) += kHeightRidge;
    if (node % width > 0) tie(node, node - 1);
    if (node >= width) tie(node, node - width);
  }
  system.factorise();
  system.solve(fit.heights);
}

void IndexRegression::at(const double* inputs, double* targets) const {
  thread_local std::vector<double> standard;
  standard.resize(inputs_.size());
  for (int i = 0; i < count_of(inputs_); ++i) standard[i] = inputs_[i].standardised(inputs[i]);
  for (int k = 0; k < count_of(fits_); ++k) {
    const Fit& fit = fits_[k];
    const double index =
        std::inner_product(standard.begin(), standard.end(), fit.coefficients.begin(), 0.0);
    const Corners corners(fit.index_knots, index, fit.own_knots, standard[k]);
    targets[k] = fit.mean + index;
    for (int a = 0; a < 4; ++a) targets[k] += corners.share[a] * fit.heights[corners.node[a]];
  }
}

}  // namespace hedgerow::core

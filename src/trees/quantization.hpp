// Quadratic quantization: a few points that minimise the mean squared distance from a random vector
// to the nearest of them (Pages and Printems), each with the probability of its cell.
#pragma once

#include <span>
#include <vector>

#include "support/table.hpp"

namespace hedgerow::core {

struct Quantizer {
  Table points;  // [point][coordinate]
  std::vector<double> probability;
};

// The optimum for a standard normal, to rounding, in rising order. It is computed once.
const Quantizer& normal_quantizer(int count);

struct Clustering {
  Quantizer cells;        // their centroids; fewer than asked for if the points coincide
  std::vector<int> cell;  // of each point
};

// A local optimum for weighted points: repeated bisection, then at most so many of Lloyd's steps.
Clustering cluster(const Table& points, std::span<const double> weights, int count, int steps);

// The point of each cell that is nearest to its centroid.
std::vector<int> medoids(const Table& points, const Clustering& clustering);

}  // namespace hedgerow::core

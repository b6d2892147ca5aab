#include "language/piecewise.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "language/epigraphs.hpp"
#include "language/errors.hpp"

namespace hedgerow::core {
namespace {

bool has_variable(const Affine& entry) { return !entry.terms.empty(); }

Affine extreme_of(Algebra& algebra, std::span<const Affine> pieces, Op op) {
  if (std::ranges::any_of(pieces, has_variable)) {
    return algebra.epigraphs->add(algebra, pieces, op == Op::Max ? 1 : -1);
  }
  Value best = pieces[0].constant;
  for (const Affine& piece : pieces.subspan(1)) best = algebra.apply(op, best, piece.constant);
  return {best};
}

struct Polyline {
  explicit Polyline(Arguments arguments)
      : xs(arguments[1].numbers("interpolate's xs")), ys(arguments[2].numbers("interpolate's ys")) {
    if (arguments[1].rank() != 1 || xs.size() < 2 || arguments[1].shape() != arguments[2].shape()) {
      refuse("interpolate takes two vectors of one length, at least 2, but has {} and {}",
             describe(arguments[1].shape()), describe(arguments[2].shape()));
    }
    for (int k = 0; k + 1 < count_of(xs); ++k) {
      slopes.push_back((ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k]));
      intercepts.push_back(ys[k] - slopes[k] * xs[k]);
      if (!(xs[k] < xs[k + 1]) || !std::isfinite(intercepts[k])) {
        refuse("interpolate's points must be finite and its xs must rise, but {} follows {}",
               xs[k + 1], xs[k]);
      }
    }
  }

  // Whether no slope falls (1) or rises (-1), beyond the rounding in a line that was typed.
  bool bends_only(int way) const {
    constexpr double kRounding = 1e-12;
    return std::ranges::adjacent_find(slopes, [&](double a, double b) {
             return way * (b - a) < -kRounding * std::max(std::abs(a), std::abs(b));
           }) == slopes.end();
  }

  // The piece is found by a binary search that gains one bit at each level.
  Value at(Algebra& algebra, Value x) const {
    algebra.budget().spend(3 * count_of(xs));
    Value piece = 0.0;
    for (std::size_t width = std::bit_ceil(slopes.size()); width > 1; width /= 2) {
      std::vector<double> borders;
      for (std::size_t k = width / 2; k - width / 2 < slopes.size(); k += width) {
        borders.push_back(k < slopes.size() ? xs[k] : kInfinity);
      }
      const Value above = algebra.apply(Op::Less, algebra.look_up(std::move(borders), piece), x);
      piece = algebra.add(algebra.multiply(piece, 2.0), above);
    }
    const Value intercept = algebra.look_up(intercepts, piece);
    return algebra.add(intercept, algebra.multiply(algebra.look_up(slopes, piece), x));
  }

  Affine of_variables(Algebra& algebra, const Affine& x) const {
    const bool convex = bends_only(1), concave = bends_only(-1);
    if (!convex && !concave) algebra.epigraphs->refuse_curve();
    std::vector<Affine> pieces;
    for (int k = 0; k < count_of(slopes); ++k) {
      algebra.accumulate(pieces.emplace_back(Affine{intercepts[k]}), x, slopes[k]);
    }
    return convex && concave ? pieces[0] : extreme_of(algebra, pieces, convex ? Op::Max : Op::Min);
  }

  std::vector<double> xs, ys, slopes, intercepts;
};

}  // namespace

Array extreme(Algebra& algebra, Arguments arguments, Op op) {
  if (arguments.size() == 1) {
    // Starting from the first entry twice keeps the tape that released policies were made on.
    std::vector<Affine> pieces(arguments[0].begin(), arguments[0].end());
    if (std::ranges::none_of(pieces, has_variable)) pieces.insert(pieces.begin(), pieces[0]);
    return extreme_of(algebra, pieces, op);
  }
  const auto is_plain = [](const Array& array) {
    return std::ranges::none_of(array, has_variable);
  };
  // Variables take one column for all the pieces. The others go two at a time.
  const std::size_t group = std::ranges::all_of(arguments, is_plain) ? 1 : arguments.size() - 1;
  Array best = arguments[0];
  for (std::size_t next = 1; next < arguments.size(); next += group) {
    std::vector<Array> arrays = {best};
    for (const Array& array : arguments.subspan(next, group)) arrays.push_back(array);
    const Shape shape = Algebra::common_shape(arrays);
    for (Array& array : arrays) array = algebra.broadcast(array, shape);
    std::vector<Affine> pieces(arrays.size());
    best = algebra.generate(shape, [&](int position) {
      for (int k = 0; k < count_of(arrays); ++k) pieces[k] = arrays[k][position];
      return extreme_of(algebra, pieces, op);
    });
  }
  return best;
}

Array absolute(Algebra& algebra, Arguments arguments) {
  return algebra.generate(arguments[0].shape(), [&](int position) -> Affine {
    const Affine& entry = arguments[0][position];
    if (!has_variable(entry)) return {algebra.apply(Op::Abs, entry.constant, entry.constant)};
    std::array<Affine, 3> pieces = {entry};  // the last is 0, which bounds the column
    algebra.accumulate(pieces[1], entry, -1.0);
    return extreme_of(algebra, pieces, Op::Max);
  });
}

Array interpolate(Algebra& algebra, Arguments arguments) {
  const Polyline curve(arguments);
  return algebra.generate(arguments[0].shape(), [&](int position) {
    const Affine& x = arguments[0][position];
    return has_variable(x) ? curve.of_variables(algebra, x) : Affine{curve.at(algebra, x.constant)};
  });
}

}  // namespace hedgerow::core

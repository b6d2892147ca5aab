// The calculus of the smooth terms. With g = sign * curve, which is convex, every term says
//
//   sign * value >= g(argument).
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/convex_term.hpp"

namespace hedgerow::core::curves {

// Those are also the curves whose argument cannot be negative, and whose slope at zero is infinite.
inline bool is_concave(Curve curve) { return curve == Curve::Log || curve == Curve::Sqrt; }
inline double sign(Curve curve) { return is_concave(curve) ? -1 : 1; }

inline double g(Curve curve, double a) {
  switch (curve) {
    case Curve::Square:
      return a * a;
    case Curve::Exp:
      return std::exp(a);
    case Curve::Log:
      return -std::log(std::max(a, 0.0));
    case Curve::Sqrt:
      break;
  }
  return -std::sqrt(std::max(a, 0.0));
}

// The curve as the user wrote it.
inline double value(Curve curve, double a) { return sign(curve) * g(curve, a); }

// The first two derivatives of g.
inline double slope(Curve curve, double a) {
  if (is_concave(curve)) return curve == Curve::Log ? -1 / a : -0.5 / std::sqrt(a);
  return curve == Curve::Square ? 2 * a : std::exp(a);
}
inline double bend(Curve curve, double a) {
  if (is_concave(curve)) return curve == Curve::Log ? 1 / (a * a) : 0.25 / (a * std::sqrt(a));
  return curve == Curve::Square ? 2 : std::exp(a);
}

// Where g has that slope, or the end of its domain at which it comes nearest to it.
inline double at_slope(Curve curve, double wanted) {
  constexpr double kFar = std::numeric_limits<double>::infinity();
  if (curve == Curve::Square) return wanted / 2;
  if (curve == Curve::Exp) return wanted > 0 ? std::log(wanted) : -kFar;
  if (!(wanted < 0)) return kFar;
  return curve == Curve::Log ? -1 / wanted : 0.25 / (wanted * wanted);
}

// By how much the curve changes near a. A logarithm has no size but that.
inline double size(Curve curve, double a) {
  return curve == Curve::Log ? 1 : std::abs(g(curve, a));
}

// The term's value in a solution whose method has found `found`. One that is in no row has no
// reason to differ from the curve. Another may stay on its safe side.
inline double settled(Curve curve, double a, double found, bool in_rows) {
  const double least = g(curve, a);
  return sign(curve) * (in_rows ? std::max(least, sign(curve) * found) : least) + 0.0;
}

}  // namespace hedgerow::core::curves

#include "language/smooth.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "language/epigraphs.hpp"
#include "language/errors.hpp"
#include "model/quadratic_form.hpp"

namespace hedgerow::core {
namespace {

using Coefficients = std::map<ColumnId, Value>;

Coefficients merged(Algebra& algebra, const Affine& sum) {
  Coefficients found;
  for (const auto& [column, coefficient] : sum.terms)
    found[column] = algebra.add(found[column], coefficient);
  std::erase_if(found, [](const auto& entry) { return entry.second.is(0); });
  return found;
}

// The k with a = k b but for the constants, if that is plain to see.
std::optional<Value> ratio_of(Algebra& algebra, const Affine& a, const Affine& b) {
  constexpr double kRounding = 1e-14;
  const Coefficients top = merged(algebra, a), bottom = merged(algebra, b);
  if (top.size() != bottom.size() || top.empty()) return std::nullopt;
  if (top == bottom) return 1.0;
  const Value first = bottom.begin()->second;
  if (!first.is_constant()) return std::nullopt;  // it may be zero
  const Value ratio = algebra.divide(top.begin()->second, first);
  for (auto x = top.begin(), y = bottom.begin(); x != top.end(); ++x, ++y) {
    if (x->first != y->first) return std::nullopt;
    if (x == top.begin()) continue;
    const Value given = x->second, wanted = algebra.multiply(ratio, y->second);
    const bool is_near =
        given.is_constant() && wanted.is_constant() &&
        std::abs(given.constant - wanted.constant) <= kRounding * std::abs(given.constant);
    const bool is_opposite = y->second.is(-1) && given == algebra.subtract(0.0, ratio);
    if (given != wanted && !is_near && !is_opposite) return std::nullopt;
  }
  return ratio;
}

// weight * base^2 + slope * base
struct Parabola {
  const Affine* base;
  Value weight, slope;
};

// (k b + c) b, with c the constant that a has beyond k b.
std::optional<Parabola> parabola_of(Algebra& algebra, const Affine& a, const Affine& b) {
  for (const auto& [scaled, base] : {std::pair(&a, &b), std::pair(&b, &a)}) {
    if (const auto ratio = ratio_of(algebra, *scaled, *base)) {
      const Value part = algebra.multiply(*ratio, base->constant);
      return Parabola{base, *ratio,
                      scaled->constant == part ? 0.0 : algebra.subtract(scaled->constant, part)};
    }
  }
  return std::nullopt;
}

[[noreturn]] void refuse_product(Algebra& algebra) {
  refuse(
      "the model is not convex: {} multiplies two variables, and is no square. A product can be "
      "e * e or e * (b - c * e) for one affine e, or x @ Q @ x for a semidefinite matrix Q of "
      "numbers. With integers, write z * x, for a binary z and an x from 0 to M, as a variable y "
      "with 0 <= y <= M * z and x - M * (1 - z) <= y <= x",
      algebra.epigraphs->source());
}

Affine quadratic_form(Algebra& algebra, std::span<const Affine> left,
                      std::span<const Affine> right) {
  QuadraticForm form;
  std::map<ColumnId, int> places;
  std::vector<ColumnId> columns;
  const auto place_of = [&](const LinearTerm& term) {
    if (!term.coefficient.is_constant()) refuse_product(algebra);
    const auto [place, is_new] = places.try_emplace(term.column, count_of(columns));
    if (is_new) columns.push_back(term.column);
    return place->second;
  };
  Affine sum;
  for (int k = 0; k < count_of(left); ++k) {
    algebra.budget().spend(10 * std::ssize(left[k].terms) * std::ssize(right[k].terms));
    for (const LinearTerm& a : left[k].terms) {
      const int first = place_of(a);
      for (const LinearTerm& b : right[k].terms)
        form.add(first, place_of(b), a.coefficient.constant * b.coefficient.constant);
    }
    algebra.accumulate(sum, left[k], right[k].constant);
    algebra.accumulate(sum, {0.0, right[k].terms}, left[k].constant);
  }
  const auto squares = form.squares();
  if (!squares) refuse_product(algebra);
  for (const auto& [weight, terms] : *squares) {
    algebra.budget().spend(10 * std::ssize(terms) * std::ssize(terms));
    Affine base;
    for (const auto& [place, coefficient] : terms)
      base.terms.push_back({columns[place], coefficient});
    algebra.accumulate(sum, algebra.epigraphs->add(algebra, Curve::Square, base), weight);
  }
  return sum;
}

}  // namespace

Array smooth_function(Algebra& algebra, const Array& argument, Op op) {
  const Curve curve = op == Op::Exp ? Curve::Exp : op == Op::Log ? Curve::Log : Curve::Sqrt;
  return algebra.generate(argument.shape(), [&](int position) -> Affine {
    const Affine& entry = argument[position];
    if (entry.terms.empty()) return {algebra.apply(op, entry.constant, entry.constant)};
    return algebra.epigraphs->add(algebra, curve, entry);
  });
}

Affine power_of_variables(Algebra& algebra, const Affine& base, Value exponent) {
  if (exponent.is(2)) return algebra.epigraphs->add(algebra, Curve::Square, base);
  if (exponent.is(0.5)) return algebra.epigraphs->add(algebra, Curve::Sqrt, base);
  refuse(
      "the formula is not linear in the variables: {} is a power of one, and those can be 2 and "
      "0.5. Write a fourth power as (x^2)^2, and another convex or concave one by its values at "
      "some points, as interpolate(x, xs, xs^3)",
      algebra.epigraphs->source());
}

Affine products_of_variables(Algebra& algebra, std::span<const Affine> left,
                             std::span<const Affine> right) {
  std::vector<Parabola> parabolas;
  for (int k = 0; k < count_of(left); ++k) {
    const auto parabola = parabola_of(algebra, left[k], right[k]);
    if (!parabola) return quadratic_form(algebra, left, right);
    parabolas.push_back(*parabola);
  }
  Affine sum;
  for (const auto& [base, weight, slope] : parabolas) {
    algebra.accumulate(sum, algebra.epigraphs->add(algebra, Curve::Square, *base), weight);
    algebra.accumulate(sum, *base, slope);
  }
  return sum;
}

}  // namespace hedgerow::core

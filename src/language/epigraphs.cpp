#include "language/epigraphs.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "language/errors.hpp"

namespace hedgerow::core {
namespace {

std::string misuse_text(const std::string& source, int curvature) {
  const bool convex = curvature > 0;
  return fmt::format(
      "the model is not convex: {} is {}, so it can only be {} or limited from {}. With integers, "
      "write {}(a, b){} as a variable y with y {} a {} M * z and y {} b {} M * (1 - z), where z is "
      "binary and M is the most that a and b can differ; add y {} a and y {} b for an equation",
      source, convex ? "convex" : "concave", convex ? "minimized" : "maximized",
      convex ? "above" : "below", convex ? "max" : "min",
      source.starts_with("abs") ? ", with b = -a," : "", convex ? "<=" : ">=", convex ? '+' : '-',
      convex ? "<=" : ">=", convex ? '+' : '-', convex ? ">=" : "<=", convex ? ">=" : "<=");
}

std::string smooth_misuse_text(const std::string& source, int curvature) {
  const bool convex = curvature > 0;
  return fmt::format(
      "the model is not convex: {} is {}, so it can only be {} or limited from {}. With integers, "
      "take its values ys at n + 1 points xs, and give each piece a variable fill from 0 to 1 and "
      "each inner point a binary z, with fill[2:] <= z and z <= fill[:n - 1]; the argument is then "
      "xs[1] + (xs[2:] - xs[:n]) @ fill, and the term the same with ys",
      source, convex ? "convex" : "concave", convex ? "minimized" : "maximized",
      convex ? "above" : "below");
}

}  // namespace

void Epigraphs::enter(const std::string& source) { source_ = source; }

std::string Epigraphs::next_name(int stage) {
  const int count = ++counts_[{stage, source_}];
  return count > 1 ? fmt::format("{}.{}", source_, count) : source_;
}

Affine Epigraphs::add(Algebra& algebra, std::span<const Affine> pieces, int curvature) {
  const int stage = algebra.stage();
  const std::string name = next_name(stage);
  const Value none = -curvature * kInfinity;
  Value limit = none;
  for (const Affine& piece : pieces) {
    if (!piece.terms.empty()) continue;
    const Op op = curvature > 0 ? Op::Max : Op::Min;
    limit = limit == none ? piece.constant : algebra.apply(op, limit, piece.constant);
  }
  algebra.budget().keep(4);
  const ColumnId column = curvature > 0 ? builder_->add_epigraph(stage, name, limit, kInfinity)
                                        : builder_->add_epigraph(stage, name, -kInfinity, limit);
  for (const Affine& piece : pieces) {
    if (piece.terms.empty()) continue;
    require(algebra, piece, curvature);
    algebra.budget().keep(3 + count_of(piece.terms));
    std::vector<LinearTerm> terms = piece.terms;
    terms.push_back({column, -1.0});
    const Value side = algebra.subtract(0.0, piece.constant);
    builder_->add_row(stage, name, terms, curvature > 0 ? -kInfinity : side,
                      curvature > 0 ? side : kInfinity);
  }
  double reached = -kInfinity;
  for (const Affine& piece : pieces) reached = std::max(reached, least_of(piece, curvature));
  Use& use = uses_[column] = {source_, curvature};
  (curvature > 0 ? use.least : use.most) = curvature * reached;
  return {0.0, {{column, 1.0}}};
}

Affine Epigraphs::add(Algebra& algebra, Curve curve, const Affine& argument) {
  const int curvature = curve == Curve::Log || curve == Curve::Sqrt ? -1 : 1;
  if (curve == Curve::Square) {
    require_monotone_square(algebra, argument);
  } else {
    require(algebra, argument, curvature, [&](const Use& inner) {
      return fmt::format(
          "the model is not convex by the rules of composition: {} needs a {} argument, and {} "
          "makes it {}. Write a limit such as sqrt(a) <= 2 or log(a) <= 2 on the argument itself, "
          "as a <= 4 or a <= exp(2)",
          source_, curvature > 0 ? "convex" : "concave", inner.source,
          curvature > 0 ? "concave" : "convex");
    });
  }
  algebra.budget().keep(12 + count_of(argument.terms));
  const ColumnId column = builder_->add_convex_term(algebra.stage(), next_name(algebra.stage()),
                                                    curve, argument.terms, argument.constant);
  Use& use = uses_[column] = {source_, curvature, true, 0};
  if (curve == Curve::Log) use.least = std::log(std::max(0.0, least_of(argument, 1)));
  return {0.0, {{column, 1.0}}};
}

// A square rises where its base is positive, and falls where that is negative.
void Epigraphs::require_monotone_square(Algebra& algebra, const Affine& base) const {
  const auto curved = std::ranges::find_if(
      base.terms, [&](const LinearTerm& term) { return uses_.contains(term.column); });
  if (curved == base.terms.end()) return;
  const Use& first = uses_.at(curved->column);
  const bool is_flipped = curved->coefficient.is_constant() && curved->coefficient.constant < 0;
  const int way = is_flipped ? -first.curvature : first.curvature;
  const auto cause = [&](const Use& inner) {
    return fmt::format(
        "the model is not convex by the rules of composition: {} has {} in it, and a square needs "
        "an affine base, a convex one that is never negative, or a concave one that is never "
        "positive. To square only what exceeds zero, write max(a, 0)^2",
        source_, inner.source);
  };
  require(algebra, base, way, cause);
  const Value guard = std::exchange(algebra.guard, 1.0);
  algebra.require(algebra.apply(Op::LessEqual, 0.0, least_on_path(algebra, base, way)),
                  cause(first));
  algebra.guard = guard;
}

std::array<double, 2> Epigraphs::range_of(ColumnId column) const {
  if (const auto use = uses_.find(column); use != uses_.end())
    return {use->second.least, use->second.most};
  const Column& own = builder_->column(column);
  return {own.lower.is_constant() ? own.lower.constant : -kInfinity,
          own.upper.is_constant() ? own.upper.constant : kInfinity};
}

double Epigraphs::least_of(const Affine& sum, int way) const {
  double least = sum.constant.is_constant() ? way * sum.constant.constant : -kInfinity;
  for (const auto& [column, coefficient] : sum.terms) {
    if (!coefficient.is_constant()) return -kInfinity;
    const double rate = way * coefficient.constant;
    if (rate != 0) least += rate * range_of(column)[rate > 0 ? 0 : 1];
  }
  return least;
}

Value Epigraphs::least_on_path(Algebra& algebra, const Affine& sum, int way) const {
  Value least = algebra.multiply(way, sum.constant);
  for (const auto& [column, coefficient] : sum.terms) {
    const Value rate = algebra.multiply(way, coefficient);
    const auto [low, high] = range_of(column);
    const Value end = algebra.apply(Op::Select, algebra.apply(Op::Less, 0.0, rate), low,
                                    algebra.apply(Op::Select, rate, high, 0.0));
    least = algebra.add(least, algebra.multiply(rate, end));
  }
  return least;
}

void Epigraphs::require(Algebra& algebra, const Affine& sum, int curvature) const {
  if (uses_.empty()) return;
  require(algebra, sum, curvature, [](const Use& use) {
    return (use.is_smooth ? smooth_misuse_text : misuse_text)(use.source, use.curvature);
  });
}

void Epigraphs::require(Algebra& algebra, const Affine& sum, int curvature,
                        const std::function<std::string(const Use&)>& cause) const {
  // The sum holds whichever branch of an `if` was being read.
  const Value guard = std::exchange(algebra.guard, 1.0);
  for (const auto& [column, coefficient] : sum.terms) {
    const auto use = uses_.find(column);
    if (use == uses_.end()) continue;
    const Value holds = use->second.curvature == curvature
                            ? algebra.apply(Op::LessEqual, 0.0, coefficient)
                            : algebra.apply(Op::LessEqual, coefficient, 0.0);
    if (!holds.is(1)) algebra.require(holds, cause(use->second));
  }
  algebra.guard = guard;
}

void Epigraphs::refuse_curve() const {
  refuse(
      "the model is not convex: the slopes of {} both rise and fall. With integers, give each "
      "piece "
      "a variable fill from 0 to 1 and each inner point a binary z, with fill[2:] <= z and "
      "z <= fill[:n - 1] for n pieces; the argument is then xs[1] + (xs[2:] - xs[:n]) @ fill, and "
      "the curve the same with ys",
      source_);
}

}  // namespace hedgerow::core

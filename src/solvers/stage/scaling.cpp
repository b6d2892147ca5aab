#include "solvers/stage/scaling.hpp"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <cmath>
#include <utility>

#include "solvers/lp/convex/curves.hpp"

namespace hedgerow::core {
namespace {

// A limit or an entry that is this many times what the rest of the stage suggests sets no unit.
constexpr double kFarAbove = 1e4;

// Asks that unit[a] - unit[b] be `logarithm`; with b < 0, that unit[a] be.
struct Wish {
  int a, b;
  double logarithm, weight;
  // A side that zero meets, or an integer's entry: either may be just a large number.
  bool may_be_idle = false;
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

void add_wish(std::vector<Wish>& wishes, int a, int b, double size, double weight = 1,
              bool may_be_idle = false) {
  if (size != 0 && std::isfinite(size))
    wishes.push_back({a, b, std::log2(std::abs(size)), weight, may_be_idle});
}

// The items are the columns, the rows, and the incoming states. One of those that is typically zero
// has no size to give, but still relates the rows that it is in.
std::vector<Wish> wishes_of_rows_and_states(const Stage& stage, const StageProfile& profile) {
  const int first_row = count_of(stage.columns), first_incoming = first_row + count_of(stage.rows);
  const auto at = [&](Value value) { return value.at(profile.values.data()); };
  std::vector<Wish> wishes;
  for (int k = 0; k < count_of(stage.states); ++k)
    add_wish(wishes, stage.states[k], -1, profile.outgoing[k]);
  // A term's sizes have been measured, and so count for more than a row's entries.
  constexpr double kMeasured = 4;
  for (int k = 0; k < std::min(count_of(stage.convex), count_of(profile.arguments)); ++k) {
    const auto [curve, argument, value] = stage.convex[k];
    const double typical = profile.arguments[k];
    if (curve != Curve::Exp && !(typical > 0)) continue;
    add_wish(wishes, argument, -1, curve == Curve::Exp ? 1 : typical, kMeasured);
    add_wish(wishes, value, -1, curves::size(curve, typical), kMeasured);
  }
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& row = stage.rows[i];
    for (const Term& term : row.terms)
      add_wish(wishes, first_row + i, term.index, at(term.coefficient), 1,
               stage.columns[term.index].integer);
    const double lower = at(row.lower), upper = at(row.upper);
    const bool by_upper = std::isinf(lower) || (upper != 0 && -lower > kFarAbove * std::abs(upper));
    const bool may_be_idle = lower < upper && (by_upper ? upper > 0 : lower < 0);
    double size = std::abs(by_upper ? upper : lower);
    for (const auto& [state, coefficient] : row.state_terms) {
      size += std::abs(at(coefficient) * profile.incoming[state]);
      if (profile.incoming[state] == 0)
        add_wish(wishes, first_row + i, first_incoming + state, at(coefficient));
    }
    add_wish(wishes, first_row + i, -1, size, 1, may_be_idle);
  }
  return wishes;
}

// Drops the limits that stand for "none", and the big Ms. They are held against the size that the
// other wishes give their row or, where those give none, against the least of their like.
void drop_idle_wishes(int items, std::vector<Wish>& wishes) {
  std::vector<Wish> firm = wishes;
  if (std::erase_if(firm, [](const Wish& wish) { return wish.may_be_idle; }) == 0) return;
  const std::vector<double> logarithms = least_squares(firm, items);
  const int ground = items;
  boost::disjoint_sets_with_storage<> tied(items + 1);
  for (const Wish& wish : firm) tied.union_set(wish.a, wish.b < 0 ? ground : wish.b);
  const auto excess = [&](const Wish& wish) { return wish.logarithm - logarithms[wish.a]; };
  std::vector<double> usual(items + 1, kInfinity);  // by the part that is tied together
  for (const Wish& wish : wishes) {
    double& least = usual[tied.find_set(wish.a)];
    if (wish.may_be_idle) least = std::min(least, excess(wish));
  }
  usual[tied.find_set(ground)] = 0;
  std::erase_if(wishes, [&](const Wish& wish) {
    return wish.may_be_idle && excess(wish) > usual[tied.find_set(wish.a)] + std::log2(kFarAbove);
  });
}

// A bound is often just a large number. It counts for little, and for nothing if it is far above
// the size that the other wishes give its column or, where they give none, if it is huge.
void add_wishes_of_bounds(const Stage& stage, const StageProfile& profile, int items,
                          std::vector<Wish>& wishes) {
  constexpr double kWeight = 0.1, kBoundFarAbove = 1e6, kHuge = 1e9;
  const std::vector<double> logarithms = least_squares(wishes, items);
  const int ground = items;
  boost::disjoint_sets_with_storage<> tied(items + 1);
  for (const Wish& wish : wishes) tied.union_set(wish.a, wish.b < 0 ? ground : wish.b);
  for (int j = 0; j < count_of(stage.columns); ++j) {
    const bool has_size = tied.find_set(j) == tied.find_set(ground);
    const double limit = has_size ? kBoundFarAbove * std::exp2(logarithms[j]) : kHuge;
    for (const Value bound : {stage.columns[j].lower, stage.columns[j].upper}) {
      const double size = std::abs(bound.at(profile.values.data()));
      if (size < limit) add_wish(wishes, j, -1, size, kWeight);
    }
  }
}

}  // namespace

Units natural_units(const Stage& stage, const StageProfile& profile) {
  const int columns = count_of(stage.columns), rows = count_of(stage.rows);
  const int items = columns + rows + count_of(profile.incoming);
  std::vector<Wish> wishes = wishes_of_rows_and_states(stage, profile);
  drop_idle_wishes(items, wishes);
  add_wishes_of_bounds(stage, profile, items, wishes);
  const std::vector<double> logarithms = least_squares(wishes, items);
  Units units;
  for (int item = 0; item < columns + rows; ++item) {
    const double exponent = std::clamp(std::round(logarithms[item]), -200.0, 200.0);
    (item < columns ? units.column : units.row)
        .push_back(std::isnan(exponent) ? 1 : std::exp2(exponent));
  }
  return units;
}

}  // namespace hedgerow::core

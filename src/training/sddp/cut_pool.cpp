#include "training/sddp/cut_pool.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

constexpr int kPointsPerCut = 4;   // older ones are forgotten
constexpr int kRecentPoints = 64;  // among which a point is looked for before it is added
constexpr double kSecondsPerNumber = 1.5e-10;

// Adds the entries of a point, whose first ones are among the first `known` cuts if it has them.
void rank_point(const Cuts& cuts, const double* point, int index, int known, Ranking& ranking) {
  for (int state = 0; state < cuts.markov_states(); ++state) {
    const int k = index * cuts.markov_states() + state;
    const bool is_new = k == count_of(ranking.heights);
    const dense::Extreme best = highest_cut(cuts, state, point, is_new ? 0 : known);
    ranking.work += kSecondsPerNumber * cuts.coefficients() * (cuts.count() - (is_new ? 0 : known));
    if (is_new) {
      ranking.heights.push_back(best.value);
      ranking.highest.push_back(best.index);
    } else if (best.value > ranking.heights[k]) {
      ranking.heights[k] = best.value;
      ranking.highest[k] = best.index;
    }
  }
}

}  // namespace

dense::Extreme highest_cut(const Cuts& cuts, int markov_state, const double* point, int first_cut) {
  if (cuts.count() <= first_cut) return {-1, -kInfinity};
  const int first = first_cut / dense::kPadding * dense::kPadding;
  const dense::Extreme best =
      dense::highest_cut(cuts.row(markov_state) + cuts.place(first, 0), cuts.count() - first, point,
                         cuts.coefficients() - 1);
  return {first + best.index, best.value};
}

CutPool::CutPool(CutRule rule, bool has_floor) : rule_(std::move(rule)), has_floor_(has_floor) {
  rule_.trial_points.columns = rule_.cuts.coefficients() - 1;
  visited_ = rule_.trial_points;
  for (const CutKind kind : rule_.kinds) kind_ = std::max(kind_, kind);
}

Ranking CutPool::rank(const Table& points, Workers& workers) const {
  const double each = kSecondsPerNumber * rule_.cuts.row_size() * rule_.cuts.markov_states();
  const int size = static_cast<int>(std::clamp(kSddp.task_seconds / each, 1.0, points.rows + 1.0));
  const auto rank_part = [&](int task) {
    Ranking part;
    for (int k = 0; k < size && task * size + k < points.rows; ++k)
      rank_point(rule_.cuts, points[task * size + k], k, 0, part);
    return part;
  };
  Ranking all{count()};
  for (const Ranking& part : workers.map((points.rows + size - 1) / size, rank_part, Load::Even)) {
    all.heights.insert(all.heights.end(), part.heights.begin(), part.heights.end());
    all.highest.insert(all.highest.end(), part.highest.begin(), part.highest.end());
    all.work += part.work;
  }
  return all;
}

// Old points meet the new cuts only, so all calls together cost one look at each pair.
Ranking CutPool::rank_visited() const {
  Ranking ranking{count(), ranking_.heights, ranking_.highest};
  for (int point = 0; point < visited_.rows; ++point)
    rank_point(rule_.cuts, visited_[point], point, ranking_.cuts, ranking);
  return ranking;
}

void CutPool::visit(const Table& points, int point, const Ranking& known) {
  for (int row = std::max(0, visited_.rows - kRecentPoints); row < visited_.rows; ++row) {
    if (std::ranges::equal(points.row(point), visited_.row(row))) return;
  }
  const int states = rule_.cuts.markov_states();
  if (known.cuts == ranking_.cuts && count_of(ranking_.heights) == visited_.rows * states) {
    for (int k = point * states; k < (point + 1) * states; ++k) {
      ranking_.heights.push_back(known.heights[k]);
      ranking_.highest.push_back(known.highest[k]);
    }
  }
  std::ranges::copy(points.row(point), visited_.add_row());
}

double CutPool::offer(TrialCut cut, const Table& points, int index, const Ranking& known,
                      CutKind kind, double tolerance) {
  const auto point = points.row(index);
  Table& coefficients = cut.coefficients;
  Cuts& cuts = rule_.cuts;
  const auto solved =
      std::ranges::find_if(cut.value, [](double value) { return !std::isnan(value); });
  if (solved == cut.value.end()) return 0;
  visit(points, index, known);
  double mean_rise = 0, largest_rise = 0;
  for (int state = 0; state < coefficients.rows; ++state) {
    const int k = index * coefficients.rows + state;
    dense::Extreme best = highest_cut(cuts, state, point.data(), known.cuts);
    if (known.heights[k] >= best.value) best = {known.highest[k], known.heights[k]};
    if (std::isnan(cut.value[state])) {
      // This Markov state never gets to the trial point: it repeats a cut, or at first borrows one.
      for (int j = 0; j < coefficients.columns; ++j) {
        coefficients[state][j] = best.index < 0
                                     ? coefficients[static_cast<int>(solved - cut.value.begin())][j]
                                     : cuts.row(state)[cuts.place(best.index, j)];
      }
      kind = std::max(kind, best.index < 0 ? CutKind::Interpolated : rule_.kinds[best.index]);
      continue;
    }
    const double rise = std::inner_product(point.begin(), point.end(), coefficients[state] + 1,
                                           coefficients[state][0]) -
                        best.value;
    mean_rise += std::max(rise, 0.0) / coefficients.rows;
    largest_rise = std::max(largest_rise, rise);
  }
  if (largest_rise > tolerance &&
      std::ranges::all_of(coefficients.data, [](double c) { return std::isfinite(c); })) {
    cuts.add(coefficients);
    rule_.kinds.push_back(kind);
    std::ranges::copy(point, rule_.trial_points.add_row());
    kind_ = std::max(kind_, kind);
  }
  return mean_rise;
}

void CutPool::keep(const std::vector<int>& cuts) {
  Cuts kept(rule_.cuts.markov_states(), rule_.cuts.states(), rule_.cuts.memory());
  std::vector<CutKind> kinds;
  Table points(0, visited_.columns);
  std::vector<int> place(count(), -1);
  for (const int cut : cuts) {
    place[cut] = kept.count();
    kept.add(rule_.cuts.get(cut));
    kinds.push_back(rule_.kinds[cut]);
    std::ranges::copy(rule_.trial_points.row(cut), points.add_row());
  }
  rule_.cuts = std::move(kept);
  rule_.kinds = std::move(kinds);
  rule_.trial_points = std::move(points);
  kind_ = std::ranges::max(rule_.kinds);
  ranking_.cuts = count();
  for (int& cut : ranking_.highest) cut = place[cut];
  if (std::ranges::count(ranking_.highest, -1) > 0) ranking_ = {};
}

void CutPool::forget_points(int count) {
  const auto drop = [&](auto& numbers, std::ptrdiff_t each) {
    numbers.erase(numbers.begin(), numbers.begin() + count * each);
  };
  drop(visited_.data, visited_.columns);
  drop(ranking_.heights, rule_.cuts.markov_states());
  drop(ranking_.highest, rule_.cuts.markov_states());
  visited_.rows -= count;
}

void CutPool::select(Ranking of_visited, int most) {
  ranking_ = std::move(of_visited);
  if (count() < kSddp.fewest_to_select) return;
  if (const int extra = visited_.rows - kPointsPerCut * most; extra > most) forget_points(extra);
  std::vector<int> wins(count());
  for (const int cut : ranking_.highest) ++wins[cut];
  if (has_floor_) wins[0] = count_of(ranking_.highest) + 1;
  const int useful = std::min(most, count() - static_cast<int>(std::ranges::count(wins, 0)));
  if (count() - useful <= kSddp.dominated_share * count()) return;

  std::vector<int> order(count());  // the newest first, among equals
  std::iota(order.rbegin(), order.rend(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](int cut) { return wins[cut]; });
  order.resize(useful);
  std::ranges::sort(order);
  keep(order);
}

void CutPool::lift(double amount) {
  Cuts lifted(rule_.cuts.markov_states(), rule_.cuts.states(), rule_.cuts.memory());
  for (int k = 0; k < count(); ++k) {
    Table cut = rule_.cuts.get(k);
    for (int state = 0; state < cut.rows; ++state)
      cut[state][0] += has_floor_ && k == 0 ? 0 : amount;
    lifted.add(cut);
  }
  rule_.cuts = std::move(lifted);
  ranking_ = {};
}

// Adds gap (1 - the number of binary states that differ from the trial point's).
TrialCut integer_l_shaped(TrialCut cut, std::span<const double> point,
                          const std::vector<int>& binary) {
  for (int markov_state = 0; markov_state < cut.coefficients.rows; ++markov_state) {
    double* coefficients = cut.coefficients[markov_state];
    const double gap = std::max(
        0.0, cut.value[markov_state] -
                 std::inner_product(point.begin(), point.end(), coefficients + 1, coefficients[0]));
    coefficients[0] += gap;
    for (const int state : binary) {
      coefficients[state + 1] += point[state] > 0.5 ? gap : -gap;
      coefficients[0] -= point[state] > 0.5 ? gap : 0;
    }
  }
  return cut;
}

}  // namespace hedgerow::core

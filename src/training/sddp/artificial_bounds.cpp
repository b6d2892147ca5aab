#include "training/sddp/artificial_bounds.hpp"

#include <algorithm>
#include <cmath>

#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

// Each bound is the cut at a centre, turned up from where the bound lies.
class BoundWriter {
 public:
  BoundWriter(CutRule& rule, std::vector<double> centre, const std::vector<StateScale>& scales)
      : rule_(rule),
        centre_(std::move(centre)),
        base_(rule.cuts.markov_states(), rule.cuts.coefficients()) {
    const Cuts& cuts = rule.cuts;
    for (const StateScale& scale : scales) steepest_.push_back(scale.slope_scale);
    for (int state = 0; state < base_.rows; ++state) {
      const int highest = highest_cut(cuts, state, centre_.data()).index;
      for (int j = 0; j < base_.columns; ++j)
        base_[state][j] = cuts.row(state)[cuts.place(highest, j)];
      for (int cut = 0; cut < cuts.count(); ++cut) {
        for (int k = 0; rule.kinds[cut] != CutKind::Artificial && k < cuts.states(); ++k)
          steepest_[k] = std::max(steepest_[k], std::abs(cuts.row(state)[cuts.place(cut, k + 1)]));
      }
    }
  }

  // `side` is -1 for a lower bound and 1 for an upper one.
  void add(int k, double side, double place) {
    Table bound = base_;
    for (int state = 0; state < bound.rows; ++state) {
      bound[state][k + 1] += side * kSddp.steepness * steepest_[k];
      bound[state][0] -= side * kSddp.steepness * steepest_[k] * place;
    }
    rule_.cuts.add(bound);
    rule_.kinds.push_back(CutKind::Artificial);
    std::ranges::copy(centre_, rule_.trial_points.add_row());
  }

 private:
  CutRule& rule_;
  std::vector<double> centre_, steepest_;
  Table base_;
};

struct KnownLevels {
  double lowest = kInfinity, highest = -kInfinity, mean = 0;
};

// Per state and then per entry of the memory.
std::vector<KnownLevels> known_levels(const TrainingContext& context, int t, const Table& visited,
                                      int first_visited) {
  const std::vector<StateScale>& scales = context.samples.scales(t);
  std::vector<KnownLevels> levels;
  for (int k = 0; k < visited.columns; ++k) {
    const RunningStatistics trees = k < count_of(scales) ? scales[k].level : RunningStatistics{};
    KnownLevels known{trees.lowest, trees.highest, trees.mean * trees.count};
    for (int row = first_visited; row < visited.rows; ++row) {
      const double level = visited[row][k];
      known = {std::min(known.lowest, level), std::max(known.highest, level), known.mean + level};
    }
    known.mean /= std::max<double>(1, trees.count + visited.rows - first_visited);
    levels.push_back(known);
  }
  return levels;
}

// The lower and the upper artificial bound of state k; infinite where it needs none.
std::pair<double, double> places_of(const TrainingContext& context, int t, int k,
                                    const KnownLevels& known, double distance) {
  const Stage& stage = context.program.stages[t];
  const Column& column = stage.columns[stage.states[k]];
  const double unit = std::max(context.samples.scales(t)[k].level_scale,
                               context.planned->plans[t].units.column[stage.states[k]]);
  const double reach = distance * (known.highest - known.lowest + unit);
  return {!column.auxiliary && column.lower.is(-kInfinity) ? known.lowest - reach : -kInfinity,
          !column.auxiliary && column.upper.is(kInfinity) ? known.highest + reach : kInfinity};
}

}  // namespace

CutRule with_artificial_bounds(const TrainingContext& context, int t, const CutPool& pool,
                               double distance, int first_visited) {
  const std::vector<StateScale>& scales = context.samples.scales(t);
  const auto known = known_levels(context, t, pool.visited(), first_visited);
  CutRule rule = pool.rule();
  std::vector<double> centre;
  for (const KnownLevels& range : known) centre.push_back(range.mean);
  BoundWriter writer(rule, std::move(centre), scales);
  for (int k = 0; k < count_of(scales); ++k) {
    const auto [lower, upper] = places_of(context, t, k, known[k], distance);
    if (std::isfinite(lower)) writer.add(k, -1, lower);
    if (std::isfinite(upper)) writer.add(k, 1, upper);
  }
  return rule;
}

std::vector<std::pair<double, double>> places_of_artificial_bounds(const TrainingContext& context,
                                                                   int t, const CutPool& pool) {
  const auto known = known_levels(context, t, pool.visited(), 0);
  const Stage& stage = context.program.stages[t];
  std::vector<std::pair<double, double>> places;
  for (int k = 0; k < count_of(context.samples.scales(t)); ++k) {
    auto& [lower, upper] =
        places.emplace_back(places_of(context, t, k, known[k], kSddp.training_distance));
    if (!stage.columns[stage.states[k]].integer) continue;
    lower = std::floor(lower);
    upper = std::ceil(upper);
  }
  return places;
}

bool reach_artificial_bounds(const TrainingContext& context, int t, const CutPool& pool,
                             const Table& points) {
  const auto known = known_levels(context, t, pool.visited(), 0);
  for (int k = 0; k < count_of(context.samples.scales(t)); ++k) {
    const auto [lower, upper] = places_of(context, t, k, known[k], kSddp.training_distance / 2);
    for (int row = 0; row < points.rows; ++row) {
      if (points[row][k] < lower || points[row][k] > upper) return true;
    }
  }
  return false;
}

void pin_states(const TrainingContext& context, std::span<const double> states, CutRule& rule) {
  // The first stage's memory is the same at all its trial points.
  std::vector<double> centre(rule.trial_points[0], rule.trial_points[1]);
  std::ranges::copy(states, centre.begin());
  BoundWriter writer(rule, std::move(centre), context.samples.scales(0));
  for (int k = 0; k < count_of(states); ++k) {
    for (const double side : {-1.0, 1.0}) writer.add(k, side, states[k]);
  }
}

}  // namespace hedgerow::core

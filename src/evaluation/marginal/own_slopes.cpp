// The slopes of the cost-to-go that a policy holds. At a kink they are the mean of both sides.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "evaluation/marginal/slope_source.hpp"
#include "policies/cost_so_far.hpp"
#include "policies/grid/layout.hpp"
#include "policies/grid/markov_blend.hpp"
#include "policies/grid/piecewise.hpp"
#include "policies/value_function.hpp"
#include "support/archive.hpp"

namespace hedgerow::core {
namespace {

// A grid's slope is a mean over this share of a level's size, to either side.
constexpr double kWindow = 0.004;

// A stage that hands its states on through rows. Their duals are the cuts averaged by their
// multipliers, which at a kink is the one slope that suits the stage's own costs.
struct LinkedCuts {
  LinkedCuts(const Stage& written, const StageProfile& profile, const Cuts& of_rule)
      : open(written, OpenStage::Input::Shift),
        plan(open.stage(), open_profile(open, profile)),
        cuts(Archive::unpack<Cuts>(Archive::pack(of_rule))) {}

  OpenStage open;
  StagePlan plan;
  Cuts cuts;  // without what the back ends remember of them for the policy's own stage
};

// Over the part of [from, to] where the function is finite. Its jumps do not count: they are
// changes of the integer decisions.
double mean_slope(const Piecewise& function, double from, double to) {
  double rise = 0, width = 0;
  auto segment = std::ranges::lower_bound(function, from, {}, &Segment::to);
  for (; segment != function.end() && segment->from < to; ++segment) {
    const double part = std::min(to, segment->to) - std::max(from, segment->from);
    rise += part * segment->slope;
    width += part;
  }
  return width > 0 ? rise / width : kNaN;
}

double level_of(std::span<const double> direction, const std::vector<double>& states) {
  return std::inner_product(direction.begin(), direction.end(), states.begin(), 0.0);
}

// One path's states, and how far down and up each can go.
struct Surroundings {
  std::vector<double> states, down, up;
};

class LevelSlopes {
 public:
  LevelSlopes(const GridRule& rule, const Observation& now)
      : scale_(rule.layout.scale), blends_(rule, now.stage, now.values, now.count) {}

  void use(int lane) { functions_ = blends_.of(lane); }

  double value(int mode, const std::vector<double>& states) const {
    double sum = 0;
    for (const Ridge& ridge : functions_[mode])
      sum += value_near(ridge.function, level_of(ridge.direction, states), 1e-9 * scale_);
    return sum;
  }

  double slope(int mode, const Surroundings& here, int k) const {
    double sum = 0;
    for (const auto& [direction, function] : functions_[mode]) {
      const double rate = direction[k], level = level_of(direction, here.states);
      if (rate == 0) continue;
      const double window = kWindow * scale_;
      const double below = std::min(window, std::abs(rate) * (rate > 0 ? here.down : here.up)[k]);
      const double above = std::min(window, std::abs(rate) * (rate > 0 ? here.up : here.down)[k]);
      double found = mean_slope(function, level - below, level + above);
      if (std::isnan(found)) found = mean_slope(function, level - window, level + window);
      sum += rate * found;
    }
    return sum;
  }

 private:
  double scale_;
  GridCostToGo blends_;
  std::span<const RidgeSum> functions_;
};

class SurfaceSlopes {
 public:
  SurfaceSlopes(const SurfaceRule& rule, const Observation& now)
      : rule_(rule), blends_(rule, now.stage, now.values, now.count) {}

  void use(int lane) { surfaces_ = blends_.of(lane); }

  double value(int mode, const std::vector<double>& states) const {
    const Cell first = cell_of(0, states), second = cell_of(1, states);
    const double* surface = surfaces_ + std::ptrdiff_t{mode} * rule_.cost_to_go.columns;
    double sum = 0;
    for (const int i : {0, 1}) {
      for (const int j : {0, 1}) {
        const double share =
            (i == 0 ? 1 - first.share : first.share) * (j == 0 ? 1 - second.share : second.share);
        if (std::abs(share) > kRounding)
          sum += share * surface[(first.low + i) * rule_.second_knots.size() + second.low + j];
      }
    }
    return sum;
  }

  // Over the width of one cell, which makes a line of the steps that a bilinear slope has.
  double slope(int mode, const Surroundings& here, int k) const {
    double step = kInfinity;
    for (const int axis : {0, 1}) {
      if (const double rate = rule_.axes[axis][k]; rate != 0)
        step = std::min(step, cell_of(axis, here.states).width / 2 / std::abs(rate));
    }
    if (std::isinf(step)) return 0;
    const auto reach = [&](double distance) {
      std::vector<double> moved = here.states;
      moved[k] += distance;
      const double there = value(mode, moved);
      return std::isfinite(there) ? std::pair(distance, there)
                                  : std::pair(0.0, value(mode, here.states));
    };
    const bool is_held = here.down[k] + here.up[k] < kRounding * step;
    const auto [down, low] = reach(is_held ? -step : -std::min(step, here.down[k]));
    const auto [up, high] = reach(is_held ? step : std::min(step, here.up[k]));
    return (high - low) / (up - down);
  }

 private:
  static constexpr double kRounding = 1e-9;
  struct Cell {
    int low = 0;
    double share = 0, width = kInfinity;
  };

  Cell cell_of(int axis, const std::vector<double>& states) const {
    const std::vector<double>& knots = axis == 0 ? rule_.first_knots : rule_.second_knots;
    if (knots.size() < 2) return {};
    const double level = level_of(rule_.axes.row(axis), states);
    const auto high = std::upper_bound(knots.begin() + 1, knots.end() - 1, level);
    const double width = *high - high[-1];
    return {static_cast<int>(high - knots.begin()) - 1, (level - high[-1]) / width, width};
  }

  const SurfaceRule& rule_;
  SurfaceCostToGo blends_;
  const double* surfaces_ = nullptr;
};

// A small integer state has no slope, but a difference: to one more, or else from one less.
template <class Function>
void slopes_on_grid(Function function, const GridLayout& layout, const Stage& stage,
                    const Step& step, Lanes& slopes) {
  for (int lane = 0; lane < step.now.count; ++lane) {
    if (!step.decisions.feasible[lane]) continue;
    Surroundings here;
    for (const int j : stage.states) {
      const double x = step.decisions.x[j][lane];
      here.states.push_back(x);
      here.down.push_back(
          std::max(0.0, x - value_at(stage.columns[j].lower, step.now.values, lane)));
      here.up.push_back(std::max(0.0, value_at(stage.columns[j].upper, step.now.values, lane) - x));
    }
    const int mode = number_of(layout.outgoing_modes, here.states.data());
    if (mode < 0) continue;
    function.use(lane);
    for (int k = 0; k < slopes.rows(); ++k) slopes[k][lane] = function.slope(mode, here, k);
    for (const WholeRange& whole : layout.outgoing_modes) {
      slopes[whole.index][lane] = 0;
      for (const int side : {-1, 1}) {
        std::vector<double> moved = here.states;
        moved[whole.index] += side;
        const int other = number_of(layout.outgoing_modes, moved.data());
        const double change =
            other < 0 ? kNaN : function.value(other, moved) - function.value(mode, here.states);
        if (std::isfinite(change)) slopes[whole.index][lane] = side * change;
      }
    }
  }
}

class OwnSlopes final : public SlopeSource {
 public:
  explicit OwnSlopes(PricedPolicy& policy)
      : policy_(policy), linked_(policy.data().stages.size()) {}

  Slopes at(const Step& step) override {
    const int t = step.now.stage;
    const Stage& stage = policy_.running().program().stages[t];
    const StageRule& rule = policy_.data().stages[t];
    Lanes slopes(count_of(stage.states));
    for (int k = 0; k < slopes.rows(); ++k) slopes.fill(k, rule.as<MyopicRule>() ? 0 : kNaN);
    if (const auto* cuts = rule.as<CutRule>()) {
      slopes_of_cuts(*cuts, step, slopes);
    } else if (const auto* grid = rule.as<GridRule>()) {
      slopes_on_grid(LevelSlopes(*grid, step.now), grid->layout, stage, step, slopes);
    } else if (const auto* surface = rule.as<SurfaceRule>()) {
      slopes_on_grid(SurfaceSlopes(*surface, step.now), surface->layout, stage, step, slopes);
    }
    // This stage's cost counts once by itself, and once more through the cost so far.
    const int states = count_of(policy_.program().stages[t].states);
    for (int k = 0; k < states && states < slopes.rows(); ++k) {
      for (int lane = 0; lane < step.now.count; ++lane) slopes[k][lane] /= 1 + slopes[states][lane];
    }
    slopes.resize(states);
    return {std::move(slopes)};
  }

  std::string description() const override {
    const auto has_cuts = [](const StageRule& rule) { return rule.as<CutRule>() != nullptr; };
    return std::ranges::any_of(policy_.data().stages, has_cuts) ? "the policy's cuts"
                                                                : "the policy's grids";
  }

 private:
  void slopes_of_cuts(const CutRule& rule, const Step& step, Lanes& slopes) {
    const Observation& now = step.now;
    const int t = now.stage, states = count_of(policy_.program().stages[t].states);
    if (!linked_[t]) {
      linked_[t] = std::make_unique<LinkedCuts>(policy_.running().program().stages[t],
                                                policy_.plan(t).profile, rule.cuts);
    }
    const LinkedCuts& linked = *linked_[t];
    CostToGo cost_to_go = cost_to_go_of(rule, now, workspace_);
    cost_to_go.cuts = &linked.cuts;
    Lanes shifts(slopes.rows()), x;
    StageSolver& solver = StageSolver::of_this_thread();
    for (const int side : {1, -1}) {
      for (int k = 0; k < states; ++k) {
        for (int lane = 0; lane < now.count; ++lane)
          shifts[k][lane] = policy_.nudge_of(t, k, now.values, step.decisions.x, lane, side);
      }
      const Lanes values = linked.open.extended(now.values, step.decisions.x, shifts);
      std::array<bool, kLanes> solved = step.decisions.feasible;
      solver.solve(linked.plan, {now.count, values, now.incoming, cost_to_go, true}, {x, solved});
      for (int k = 0; k < slopes.rows(); ++k) {
        const double* duals = solver.derivatives().row_duals[linked.open.link_row(k)];
        for (int lane = 0; lane < now.count; ++lane) {
          double& slope = slopes[k][lane];
          if (solved[lane]) slope = std::isnan(slope) ? duals[lane] : (slope + duals[lane]) / 2;
        }
      }
    }
  }

  PricedPolicy& policy_;
  std::vector<std::unique_ptr<LinkedCuts>> linked_;
  CutWorkspace workspace_;
};

}  // namespace

std::unique_ptr<SlopeSource> own_slopes(PricedPolicy& policy) {
  return std::make_unique<OwnSlopes>(policy);
}

}  // namespace hedgerow::core

#include "training/grid/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/cycle.hpp"
#include "policies/cost_so_far.hpp"
#include "training/grid/level_pass.hpp"
#include "training/grid/surface_pass.hpp"

namespace hedgerow::core {
namespace {

// With one level, the first pass may lower the value by this share of the cost, on so many
// segments. With two it has so many knots along each.
constexpr double kFirstError = 1e-2;
constexpr double kFirstSegments = 200, kFirstKnots = 10;
// By these factors each pass is finer than the last.
constexpr double kErrorStep = 4, kSegmentStep = 2, kKnotStep = 1.5;
constexpr double kNoiseStep = 1.6, kSurfaceNoiseStep = 1.3;
constexpr int kFewestPasses = 3, kMostPasses = 9;
constexpr double kWorkStep = 3, kSurfaceWorkStep = 6;  // what a pass costs beside the one before
// It has settled once a pass moves the value by less than this share of the cost, or of the gap
// that is asked for. A surface's value is slower to settle than its policy.
constexpr double kSettled = 6e-4, kSurfaceSettled = 2e-3, kSettledPerGap = 0.1;
constexpr double kPassShare = 0.3;       // of the budget: the most for a pass that was offered less
constexpr double kBoundRounding = 1e-9;  // by which a bound gives way

class GridTrainer final : public Trainer {
 public:
  explicit GridTrainer(const TrainingContext& context)
      : context_(context),
        layouts_(one_level_layouts(context)),
        surfaces_(context.program.cycle ? std::nullopt : blank_surfaces(context)) {}

  std::string name() const override { return "dynamic programming on a grid"; }
  std::optional<std::string> obstacle() const override {
    if (layouts_ || surfaces_) return std::nullopt;
    if (tracks_cost(context_.program)) return "it does not serve CVaR";
    if (context_.program.cycle)
      return "a stage is too large, or reads more than one continuous state";
    return "a stage is too large, or reads more than two continuous states";
  }
  double least_work() const override { return next_work_; }

  Advance train(double work, Selection& selection) override {
    if (!noise_) noise_.emplace(context_);
    Advance advance;
    const int before = passes_;
    do {
      make_pass(std::max(2 * work, kPassShare * context_.budget.training), advance);
    } while (!advance.stalled && (passes_ == 0 || advance.work + next_work_ <= work));
    if (passes_ > 0) advance.forecast = value_;
    if (passes_ == before) return advance;

    advance.supersedes = layouts_.has_value();
    advance.candidates = {selection.enter(policy_->data())};
    return advance;
  }

  void report(TrainingResult& result) const override {
    if (passes_ > 0 || !end_) return;
    const char* reason = end_ == GridPass::End::OutOfWork ? "one pass would take too long"
                         : end_ == GridPass::End::Unsuited
                             ? "a stage is too intricate, or unbounded"
                             : "it found no policy that is feasible on all its outcomes";
    result.notes.push_back(fmt::format("Not used: {}, since {}.", name(), reason));
  }

 private:
  void make_pass(double most_work, Advance& advance) {
    const auto finer = [&](double step) { return std::pow(step, passes_); };
    GridPass pass = context_.workers.remember(fmt::format("grid-{}", attempts_++), [&] {
      if (!layouts_) {
        return surface_pass(context_, *noise_, *surfaces_, policy_.get(),
                            {finer(kSurfaceNoiseStep), kFirstKnots * finer(kKnotStep)}, most_work);
      }
      const double error =
          kFirstError / finer(kErrorStep) * cost_scale() / effective_stages(context_.program);
      return level_pass(
          context_, *noise_, *layouts_,
          {finer(kNoiseStep), error, static_cast<int>(kFirstSegments * finer(kSegmentStep))},
          most_work);
    });
    advance.work += pass.work;
    end_ = pass.end;
    if (pass.end == GridPass::End::Unsuited && passes_ == 0 && layouts_ && surfaces_)
      return layouts_.reset();
    advance.stalled = pass.end != GridPass::End::Finished || !std::isfinite(pass.value);
    if (advance.stalled) return;

    const double change = std::abs(pass.value - std::exchange(value_, pass.value));
    ++passes_;
    advance.stalled =
        passes_ == kMostPasses || (passes_ >= kFewestPasses && change <= settled() * cost_scale());
    next_work_ = (layouts_ ? kWorkStep : kSurfaceWorkStep) * pass.work;
    if (pass.is_bound) {
      advance.bound = Bound{pass.value - kBoundRounding * std::abs(pass.value),
                            "dynamic programming over all outcomes", true};
    }
    PolicyData data = context_.myopic_policy(description_of(pass.rules));
    data.stages = std::move(pass.rules);
    policy_ = std::make_unique<LearnedPolicy>(context_.planned, std::move(data));
  }

  double cost_scale() const {
    const RunningStatistics& cost = context_.samples.total_cost();
    const double size =
        std::max(std::abs(std::isnan(value_) ? cost.mean : value_), cost.deviation() / 10);
    return size > 0 ? size : kBoundRounding;
  }
  double settled() const {
    const Options& options = context_.job.options;
    return std::min((layouts_ ? kSettled : kSurfaceSettled) / options.effort,
                    kSettledPerGap * options.gap.value_or(kInfinity));
  }

  static std::string description_of(const std::vector<StageRule>& rules) {
    int points = 1, markov_states = 1;
    for (const StageRule& rule : rules) {
      if (const auto* surface = rule.as<SurfaceRule>()) {
        points = std::max(points, surface->cost_to_go.columns);
        markov_states = std::max(markov_states, surface->points.rows);
      } else if (const auto* grid = rule.as<GridRule>()) {
        for (const RidgeSum& ridges : grid->cost_to_go) {
          for (const Ridge& ridge : ridges) points = std::max(points, count_of(ridge.function));
        }
        markov_states = std::max(markov_states, grid->points.rows);
      }
    }
    std::string text = "dynamic programming";
    if (points > 1) text += fmt::format(", on grids of up to {} points", points);
    if (markov_states > 1) text += fmt::format(", on up to {} Markov states", markov_states);
    return text;
  }

  const TrainingContext& context_;
  std::optional<std::vector<GridLayout>> layouts_;    // if one level will do
  std::optional<std::vector<SurfaceRule>> surfaces_;  // if two will
  std::optional<GridNoise> noise_;

  int attempts_ = 0, passes_ = 0;  // those have finished
  std::optional<GridPass::End> end_;
  std::unique_ptr<LearnedPolicy> policy_;
  double value_ = kNaN, next_work_ = 0;
};

}  // namespace

std::unique_ptr<Trainer> make_grid_trainer(const TrainingContext& context) {
  return std::make_unique<GridTrainer>(context);
}

}  // namespace hedgerow::core

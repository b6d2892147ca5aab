// The ways to the slopes of a policy's cost-to-go, and what they share.
//
// Under a risk measure a slope is a rate of exchange: what a unit of the state does to the measure,
// over what a unit of this stage's cost does. So the cost so far, which a policy under CVaR has as
// its last state, has no slope here.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "evaluation/marginal/onward_plan.hpp"
#include "evaluation/marginal/stage_prices.hpp"
#include "evaluation/simulation.hpp"
#include "policies/learned_policy.hpp"

namespace hedgerow::core {

// A learned policy, with the pricer of each stage that has been asked for. It is for one thread.
class PricedPolicy {
 public:
  // `running` decides by the rules of `learned`, on the model as it was written.
  PricedPolicy(const Policy& running, const LearnedPolicy& learned);

  const Policy& running() const { return running_; }
  const PolicyData& data() const { return learned_.data(); }
  const StagePlan& plan(int stage) const { return learned_.planned()->plans[stage]; }
  // Without the cost so far.
  const Program& program() const { return plain_ ? *plain_ : running_.program(); }
  StagePricer& pricer(int stage);

  // Whether it is an integer that the next stage, with its own integers fixed, needs to be whole.
  bool is_rigid(int stage, int state) const { return rigid_[stage][state] != 0; }
  // Zero if it is rigid, and else `nudge`, for an outgoing state of a path of a block.
  double nudge_of(int stage, int state, const Lanes& values, const Lanes& x, int lane,
                  int side) const;

 private:
  const Policy& running_;
  const LearnedPolicy& learned_;
  std::unique_ptr<const Program> plain_;
  std::vector<std::vector<char>> rigid_;
  std::vector<std::unique_ptr<StagePricer>> pricers_;
};

class SlopeSource {
 public:
  virtual ~SlopeSource() = default;
  // Along paths, it is shown every step of a block in turn.
  virtual Slopes at(const Step& step) = 0;
  // In place of `at`, for a step whose slopes are not wanted.
  virtual void pass(const Step& /*step*/) {}
  // Completes "They come from ...".
  virtual std::string description() const = 0;
};

// Where a source is wanted: after one history, or with no trail along paths from the first stage.
struct Outset {
  std::span<const DeadEnd> trail;
  std::span<const double> x;  // the decision at the trail's last stage
};

Lanes on_every_lane(std::span<const double> values);

// For a stage that hands no state on.
std::unique_ptr<SlopeSource> no_slopes();

// own_slopes.cpp: of the cuts or the grids by which a policy decides.
std::unique_ptr<SlopeSource> own_slopes(PricedPolicy& policy);

// tree_slopes.cpp: from the duals of the tree of all outcomes that are still to come. Null if there
// is no such tree of at most so many nominal seconds.
std::unique_ptr<SlopeSource> tree_slopes(PricedPolicy& policy, const Outset& outset,
                                         double most_seconds);

// fitted_slopes.cpp: from a simulation. Throws an InputError if the process or the policy cannot go
// on.
std::unique_ptr<SlopeSource> fitted_slopes(PricedPolicy& policy, const Outset& outset,
                                           const OnwardPlan& plan);

}  // namespace hedgerow::core

#include "evaluation/marginal/marginal_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/marginal/slope_source.hpp"
#include "hedgerow/error.hpp"
#include "policies/value_function.hpp"

namespace hedgerow::core {
namespace {

// Nominal seconds for one decision: of a simulation, and of a tree that is worth solving although
// the policy was not made from it.
constexpr double kOnwardSeconds = 0.3, kSmallTreeSeconds = 0.02;
constexpr int kPathsToBeatOwn = 512;
// An estimated slope yields to a price that is this near, so that it agrees with the duals.
constexpr double kSlopeError = 0.005;
// A price so small beside the others of its path is what rounding left of a zero.
constexpr double kRoundingShare = 1e-11;

const LearnedPolicy& learned_rules(const Policy& policy) {
  const auto* learned = dynamic_cast<const LearnedPolicy*>(&policy);
  if (learned == nullptr) throw InputError("only a policy that `solve` has found has them");
  return *learned;
}

template <class Rule>
bool has_rule(const PolicyData& data) {
  return std::ranges::any_of(data.stages, [](auto& rule) { return rule.template as<Rule>(); });
}

// A cost-to-go that gives a good policy can have poor slopes: in several states, where cuts are
// sparse and grids coarse; with integers, where cuts need only lie below; and after a history that
// leads where training seldom came.
bool own_are_better(const PricedPolicy& policy, const OnwardPlan& plan, bool after_history) {
  const Program& program = policy.program();
  const auto has_several = [](const Stage& stage) { return stage.states.size() > 1; };
  if (!has_rule<GridRule>(policy.data()) &&
      (program.has_integers() || std::ranges::any_of(program.stages, has_several)))
    return false;
  return !after_history || plan.blocks * kLanes < kPathsToBeatOwn;
}

std::unique_ptr<SlopeSource> best_source(PricedPolicy& policy, const Outset& outset,
                                         double seconds) {
  const Program& program = policy.program();
  const PolicyData& data = policy.data();
  const bool is_last =
      !outset.trail.empty() && program.stages[outset.trail.back().stage].states.empty();
  if (is_last) return no_slopes();
  if (const bool follows = has_rule<FollowRule>(data); follows || !outset.trail.empty()) {
    if (auto tree = tree_slopes(policy, outset, follows ? kInfinity : kSmallTreeSeconds))
      return tree;
  }
  const bool has_own = has_value_function(data);
  const std::optional<int> after =
      outset.trail.empty() ? std::nullopt : std::optional(outset.trail.back().stage);
  const std::optional<OnwardPlan> plan =
      plan_onward(policy.running().program(), after, seconds, has_own);
  if (!has_own && !plan) {
    throw InputError(fmt::format("the policy holds no cost-to-go, and no simulation gives one {}",
                                 program.cycle              ? "without a last stage"
                                 : program.risk.is_nested() ? "under a nested measure"
                                                            : "for so large a model"));
  }
  if (!has_own) return fitted_slopes(policy, outset, *plan);
  if (!plan || own_are_better(policy, *plan, after.has_value())) return own_slopes(policy);
  try {
    return fitted_slopes(policy, outset, *plan);
  } catch (const InputError&) {
    return own_slopes(policy);  // they need no process, and no later stage
  }
}

// The stage's price, unless that belongs to better states than the policy has handed on.
double marginal_value(const Slopes& slopes, const StagePrices& prices, int state, int lane) {
  const double price = prices.states[state][lane];
  const double slope = slopes.handed_on.rows() > 0 ? slopes.handed_on[state][lane] : kNaN;
  const double doubt = kSlopeError * std::abs(slope);
  return std::isnan(slope) ? price : std::clamp(price, slope - doubt, slope + doubt);
}

}  // namespace

struct MarginalValues::State {
  State(const ValuedPolicy& policy, const Outset& outset, double seconds)
      : priced(policy.running, learned_rules(policy.trained)),
        written(policy.written),
        source(best_source(priced, outset, seconds)),
        finder(priced.program(), written.names()),
        entries(priced.program().stages.size()) {}

  PricedPolicy priced;
  const Program& written;
  std::unique_ptr<SlopeSource> source;
  EntryFinder finder;
  std::vector<std::optional<StageEntries>> entries;
};

MarginalValues::MarginalValues(const ValuedPolicy& policy, const Advice& advice)
    : state_(std::make_unique<State>(policy, Outset{advice.trail, advice.x}, kOnwardSeconds)) {}

MarginalValues::MarginalValues(const ValuedPolicy& policy, double seconds)
    : state_(std::make_unique<State>(policy, Outset{}, seconds)) {}

MarginalValues::~MarginalValues() = default;

const StageEntries& MarginalValues::entries(int stage) {
  std::optional<StageEntries>& entries = state_->entries[stage];
  if (!entries) entries = state_->finder.of(stage);
  return *entries;
}

std::string MarginalValues::description() const { return state_->source->description(); }

void MarginalValues::pass(const Step& step) { state_->source->pass(step); }

Lanes MarginalValues::at(const Step& step) {
  const Observation& now = step.now;
  const Program& program = state_->priced.program();
  const Slopes slopes = state_->source->at(step);
  const StagePrices prices =
      state_->priced.pricer(now.stage).price_every_row(now, step.decisions, slopes);
  const StageEntries& shown = entries(now.stage);
  const Program& discounted =
      state_->written.horizon() == program.horizon() ? state_->written : program;
  const double factor = program.in_own_sense(1) / discounted.stages[now.stage].weight;
  Lanes values(count_of(shown.states) + count_of(shown.constraints));
  for (int lane = 0; lane < now.count; ++lane) {
    int row = 0;
    for (const StageEntries::State& entry : shown.states)
      values[row++][lane] = entry.state < 0 ? 0 : marginal_value(slopes, prices, entry.state, lane);
    for (const StageEntries::Constraint& entry : shown.constraints) {
      for (const auto& [index, sign] : entry.rows)
        values[row][lane] += sign * prices.rows[index][lane];
      ++row;
    }
    double largest = 0;
    for (row = 0; row < values.rows(); ++row)
      largest = std::max(largest, std::abs(values[row][lane]));
    for (row = 0; row < values.rows(); ++row) {
      double& value = values[row][lane];
      if (std::abs(value) < kRoundingShare * largest) value = 0;
      value = prices.known[lane] && std::isfinite(factor) ? factor * value + 0.0 : kNaN;
    }
  }
  return values;
}

Lanes MarginalValues::at(const Advice& advice) {
  const DeadEnd& seen = advice.trail.back();
  const Lanes values = on_every_lane(seen.values), incoming = on_every_lane(seen.incoming);
  return at(
      {0, {seen.stage, 1, values, incoming}, {on_every_lane(advice.x), {true}}, &advice.cost});
}

}  // namespace hedgerow::core

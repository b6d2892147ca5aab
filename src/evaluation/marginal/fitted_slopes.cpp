// Slopes for a policy that holds no cost-to-go. It is run onward on sampled paths, and then, from
// the last stage back,
//
//   each path's stage is priced at its fitted slopes, which gives the derivative of the cost from
//   there on by the incoming state (see stage_prices.hpp);
//   those derivatives are regressed on the states and the process's memory of the stage before.
//
// The policy only says where to look. Differences of its own decisions would take two more runs for
// each state, and would count against a state what the policy fails to make of it.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "evaluation/marginal/index_regression.hpp"
#include "evaluation/marginal/slope_source.hpp"
#include "hedgerow/error.hpp"
#include "policies/cost_so_far.hpp"
#include "policies/stage_cost.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

constexpr Stream kOnwardStream{.seed = 0, .purpose = Purpose::Display, .index = 1};
constexpr int kSobolDimensions = 512;  // later draws are independent
// A slope runs through its values as its state runs through its own, or through this share of its
// unit. The slopes of single paths vary about twice as much as their mean does.
constexpr double kLeastSpread = 0.2, kPathwiseExcess = 2;
// A decision whose price is so far from its slope is simulated again, from better states: the first
// time sooner, since its curvature is then a guess.
constexpr std::array kFarFromBest = {0.005, 0.02, 0.02};
constexpr double kMostFailures = 0.01;

// One stage of one block.
struct Visit {
  Lanes values, incoming;
  Decisions decisions;
  Lanes later{1};  // the cost of the stages after it
};

struct StageFit {
  std::vector<int> memory;  // nodes
  IndexRegression regression;
  std::vector<double> curvature;
};

double deviation_of(const Table& table, int column) {
  double mean = 0, squares = 0;
  for (int n = 0; n < table.rows; ++n) mean += table[n][column] / table.rows;
  for (int n = 0; n < table.rows; ++n) squares += std::pow(table[n][column] - mean, 2);
  return std::sqrt(squares / table.rows);
}

// Whether a decider must be shown the stages before the one that it decides.
bool remembers_path(const PolicyData& data) {
  for (int t = 0; t < count_of(data.stages); ++t) {
    const StageRule& rule = data.stages[t];
    const auto reads_past = [&](const auto* steered) {
      return steered != nullptr &&
             std::ranges::any_of(steered->steering.features.inputs,
                                 [&](auto& input) { return input.stage < t; });
    };
    if (rule.as<FollowRule>() || reads_past(rule.as<PricedRule>()) ||
        reads_past(rule.as<ProjectionRule>()))
      return true;
  }
  return false;
}

class FittedSlopes final : public SlopeSource {
 public:
  FittedSlopes(PricedPolicy& policy, const Outset& outset, const OnwardPlan& plan)
      : policy_(policy),
        outset_(outset),
        program_(policy.running().program()),
        plan_(plan),
        first_(plan.first),
        own_(own_slopes(policy)),
        fits_(plan.last + 1) {
    std::vector<std::vector<Visit>> blocks(plan.blocks);
    for (int b = 0; b < count_of(blocks); ++b) blocks[b] = run_onward(outset, b);
    paths_ = count_of(blocks) * kLanes;
    for (int t = plan.last - 1; t >= first_; --t) fit_stage(t, blocks);
  }

  Slopes at(const Step& step) override {
    Slopes slopes = simulated(step);
    // With the later integers fixed, a slope says little of an integer state. A grid knows better.
    const StageRule& rule = policy_.data().stages[step.now.stage];
    const GridLayout* layout = rule.as<GridRule>()      ? &rule.as<GridRule>()->layout
                               : rule.as<SurfaceRule>() ? &rule.as<SurfaceRule>()->layout
                                                        : nullptr;
    if (layout == nullptr || layout->outgoing_modes.empty()) return slopes;
    const Slopes own = own_->at(step);
    for (const WholeRange& whole : layout->outgoing_modes) {
      slopes.of_state.copy(whole.index, own.of_state[whole.index]);
      slopes.handed_on.copy(whole.index, own.of_state[whole.index]);
    }
    return slopes;
  }

  std::string description() const override {
    return fmt::format("a simulation of the policy on {}{}", counted(paths_, "path"),
                       failures_ > 0 ? fmt::format(", without {} that failed", failures_) : "");
  }

 private:
  Slopes simulated(const Step& step) const {
    if (!outset_.trail.empty()) return slopes_after_history(step);
    int t = step.now.absolute_stage;
    if (program_.cycle && t >= plan_.settled)
      t -= ((t - plan_.settled) / program_.lap_length() + 1) * program_.lap_length();
    return slopes_at(t, step.now, step.decisions);
  }

  // Shows the decider the history on every path, and returns its last stage.
  Visit resume(const Outset& outset, Decider& decider) const {
    Visit visit;
    for (const DeadEnd& seen :
         remembers_path(policy_.data()) ? outset.trail : outset.trail.last(1)) {
      visit.values = on_every_lane(seen.values);
      visit.incoming = on_every_lane(seen.incoming);
      visit.decisions.x.resize(count_of(program_.stages[seen.stage].columns));
      decider.decide({seen.stage, kLanes, visit.values, visit.incoming}, visit.decisions);
    }
    visit.decisions.x = on_every_lane(outset.x);
    visit.decisions.feasible.fill(true);
    return visit;
  }

  // [stage - first_]
  std::vector<Visit> run_onward(const Outset& outset, int block) const {
    const std::unique_ptr<Decider> decider = policy_.running().decider();
    std::vector<Visit> visits;
    visits.reserve(plan_.last + 1 - first_);
    if (!outset.trail.empty()) visits.push_back(resume(outset, *decider));
    Process process(program_);
    for (int t = first_ + count_of(visits), dimension = 0; t <= plan_.last; ++t) {
      const Stage& stage = program_.at(t);
      Visit visit;
      if (t == 0) {
        visit.incoming = on_every_lane(policy_.running().initial_state());
        visit.decisions.feasible.fill(true);
      } else {
        hand_on(program_.at(t - 1), visits.back(), process, visit);
      }
      process.uniforms.resize(count_of(stage.tape.draws));
      for (int draw = 0; draw < process.uniforms.rows(); ++draw, ++dimension) {
        const std::int64_t first = std::int64_t{block} * kLanes;
        if (dimension < kSobolDimensions) {
          kOnwardStream.sobol(first, kLanes, dimension, process.uniforms[draw]);
        } else {
          kOnwardStream.uniforms(first, kLanes, t, draw, process.uniforms[draw]);
        }
      }
      process.evaluate(program_.position(t), kLanes);
      visit.values = process.values();
      visit.decisions.x.resize(count_of(stage.columns));
      decider->decide(shown(t, visit), visit.decisions);
      visits.push_back(std::move(visit));
    }
    for (int l = count_of(visits) - 1; l > 0; --l) {
      const Visit& visit = visits[l];
      double* later = visits[l - 1].later[0];
      stage_costs(program_.at(first_ + l), shown(first_ + l, visit), visit.decisions.x, later);
      for (int lane = 0; lane < kLanes; ++lane) later[lane] += visit.later[0][lane];
    }
    return visits;
  }

  Observation shown(int t, const Visit& visit) const {
    return {program_.position(t), kLanes, visit.values, visit.incoming, t};
  }

  static void hand_on(const Stage& stage, const Visit& from, Process& process, Visit& to) {
    process.carried.resize(count_of(stage.carry));
    for (int k = 0; k < count_of(stage.carry); ++k)
      load(stage.carry[k], from.values, process.carried, k);
    to.incoming.resize(count_of(stage.states));
    for (int k = 0; k < count_of(stage.states); ++k)
      to.incoming.copy(k, from.decisions.x[stage.states[k]]);
    to.decisions.feasible = from.decisions.feasible;
  }

  // The outgoing states, and then the memory.
  void read_inputs(int t, const Lanes& values, const Lanes& x, int lane, double* inputs) const {
    for (const int column : program_.at(t).states) *inputs++ = x[column][lane];
    for (const int node : fits_[t].memory) *inputs++ = values[node][lane];
  }
  int inputs_of(int t) const { return count_of(program_.at(t).states) + count_of(fits_[t].memory); }

  // At these states, or without any at those of the decisions.
  Lanes fitted(int t, const Observation& now, const Decisions& decisions,
               const Lanes& states) const {
    Lanes slopes(count_of(policy_.program().at(t).states));
    std::vector<double> inputs(inputs_of(t)), found(slopes.rows());
    for (int lane = 0; lane < now.count && !found.empty(); ++lane) {
      if (!decisions.feasible[lane]) continue;
      read_inputs(t, now.values, decisions.x, lane, inputs.data());
      for (int k = 0; k < states.rows(); ++k) inputs[k] = states[k][lane];
      fits_[t].regression.at(inputs.data(), found.data());
      for (int k = 0; k < count_of(found); ++k) slopes[k][lane] = found[k];
    }
    return slopes;
  }

  // After one Newton step. The caller's pricing is a second.
  Slopes slopes_at(int t, const Observation& now, const Decisions& decisions) const {
    Slopes slopes{fitted(t, now, decisions, {}), fits_[t].curvature};
    slopes.handed_on = slopes.of_state;
    if (slopes.of_state.rows() == 0) return slopes;
    StagePrices prices = policy_.pricer(now.stage).price(now, decisions, slopes);
    for (int k = 0; k < prices.outgoing.rows(); ++k) {
      const double* taken = decisions.x[program_.stages[now.stage].states[k]];
      for (int lane = 0; lane < now.count; ++lane) {
        if (!prices.known[lane]) prices.outgoing[k][lane] = taken[lane];
      }
    }
    slopes.better_states = std::move(prices.outgoing);
    slopes.of_state = fitted(t, now, decisions, slopes.better_states);
    return slopes;
  }

  // The paths after one history all begin at the same states, so their fit has no curvature. Where
  // that matters, the same paths from the Newton step's states give a secant, and so on from there.
  Slopes slopes_after_history(const Step& step) const {
    Slopes slopes{fitted(first_, step.now, step.decisions, {}), fits_[first_].curvature};
    slopes.handed_on = slopes.of_state;
    // The cost so far would have to move with the states.
    if (tracks_cost(program_)) return slopes;
    const std::vector<int>& columns = program_.stages[first_].states;
    std::vector<double> x(outset_.x.begin(), outset_.x.end());
    for (const double far : kFarFromBest) {
      StagePrices prices = policy_.pricer(first_).price(step.now, step.decisions, slopes);
      const std::vector<double> before = x;
      bool is_far = false;
      for (int k = 0; k < prices.outgoing.rows() && prices.known[0]; ++k) {
        const double slope = slopes.of_state[k][0];
        is_far = is_far || std::abs(prices.states[k][0] - slope) > far * std::abs(slope);
        x[columns[k]] = prices.outgoing[k][0];
      }
      if (!is_far) break;
      Lanes there;
      try {
        there = FittedSlopes(policy_, {outset_.trail, x}, plan_)
                    .fitted(first_, step.now, step.decisions, {});
      } catch (const InputError&) {
        break;  // the policy cannot go on from there
      }
      for (int k = 0; k < there.rows(); ++k) {
        const double curvature =
            (there[k][0] - slopes.of_state[k][0]) / (x[columns[k]] - before[columns[k]]);
        if (curvature >= 0 && std::isfinite(curvature)) slopes.curvature[k] = curvature;
      }
      slopes.of_state = std::move(there);
      slopes.better_states = std::move(prices.outgoing);
    }
    return slopes;
  }

  // Of stage t + 1. A state on a bound has any slope beyond it, so it comes in nudged inward.
  StagePrices prices_after(int t, const Visit& before, const Visit& visit) const {
    const Observation now = shown(t + 1, visit);
    const Slopes slopes = t + 1 == plan_.last && !program_.at(t + 1).states.empty()
                              ? own_->at({0, now, visit.decisions, nullptr})
                              : slopes_at(t + 1, now, visit.decisions);
    const StagePricer& pricer = policy_.pricer(now.stage);
    Lanes nudged = visit.incoming;
    for (int k = 0; k < count_of(policy_.program().at(t).states); ++k) {
      for (int lane = 0; lane < kLanes; ++lane)
        nudged[k][lane] +=
            policy_.nudge_of(program_.position(t), k, before.values, before.decisions.x, lane, 0);
    }
    StagePrices prices =
        pricer.price({now.stage, kLanes, visit.values, nudged}, visit.decisions, slopes);
    if (prices.known == visit.decisions.feasible) return prices;
    const StagePrices plain = pricer.price(now, visit.decisions, slopes);
    for (int lane = 0; lane < kLanes; ++lane) {
      if (std::exchange(prices.known[lane], prices.known[lane] || plain.known[lane])) continue;
      for (int i = 0; i < plain.incoming.rows(); ++i)
        prices.incoming[i][lane] = plain.incoming[i][lane];
    }
    return prices;
  }

  // What one more unit of cost on a path does to the working objective of CVaR.
  double cvar_weight(const Visit& last, int lane) const {
    const Lanes& x = last.decisions.x;
    const bool is_in_tail =
        x[x.rows() - 1][lane] > 1e-9 * std::abs(last.incoming[last.incoming.rows() - 1][lane]);
    return 1 + (is_in_tail ? program_.stages.back().columns.back().cost.constant : 0);
  }

  // exp(rho cost), less what the inputs tell of the cost, which would only make the weights uneven.
  std::vector<double> entropic_weights(const Table& inputs, const Table& costs) const {
    const IndexRegression usual(inputs, costs);
    std::vector<double> weights(inputs.rows);
    for (int n = 0; n < inputs.rows; ++n) {
      usual.at(inputs[n], &weights[n]);
      weights[n] = costs[n][0] - weights[n];
    }
    const double worst = std::ranges::max(weights);
    for (double& weight : weights) weight = std::exp(program_.risk.rho * (weight - worst));
    return weights;
  }

  void fit_stage(int t, const std::vector<std::vector<Visit>>& blocks) {
    const int states = count_of(policy_.program().at(t).states);
    if (states == 0) return;
    StageFit& fit = fits_[t];
    fit.memory = carried_nodes(program_.at(t));
    Table inputs(0, inputs_of(t)), targets(0, states), costs(0, 1);
    std::vector<double> weights;
    // Every lap of a cycle has the first one's costs.
    const double discount = program_.lap(t + 1) > program_.lap(t) ? program_.cycle->discount : 1;
    for (const std::vector<Visit>& block : blocks) {
      const Visit& visit = block[t - first_];
      const StagePrices prices = prices_after(t, visit, block[t + 1 - first_]);
      for (int lane = 0; lane < kLanes; ++lane) {
        if (!prices.known[lane] || !block.back().decisions.feasible[lane]) continue;
        read_inputs(t, visit.values, visit.decisions.x, lane, inputs.add_row());
        double* target = targets.add_row();
        for (int k = 0; k < states; ++k) target[k] = discount * prices.incoming[k][lane];
        *costs.add_row() = visit.later[0][lane];
        if (tracks_cost(program_)) weights.push_back(cvar_weight(block.back(), lane));
      }
    }
    failures_ = std::max(failures_, paths_ - inputs.rows);
    if (failures_ > kMostFailures * paths_) {
      throw InputError(
          fmt::format("a later stage is infeasible on {} of {} sampled paths", failures_, paths_));
    }
    if (program_.risk.kind == Risk::Kind::Entropic) weights = entropic_weights(inputs, costs);
    fit.regression = IndexRegression(inputs, targets, weights);
    for (int k = 0; k < states; ++k) {
      const double spread =
          std::max(fit.regression.deviation(k),
                   kLeastSpread * policy_.pricer(program_.position(t)).unit_of_state(k));
      fit.curvature.push_back(deviation_of(targets, k) / kPathwiseExcess / spread);
    }
  }

  PricedPolicy& policy_;
  Outset outset_;
  const Program& program_;  // with the cost so far
  OnwardPlan plan_;
  int first_;
  std::unique_ptr<SlopeSource>
      own_;  // if the policy has any: for what follows the last stage that is run
  std::vector<StageFit> fits_;  // [stage]
  int paths_ = 0, failures_ = 0;
};

}  // namespace

std::unique_ptr<SlopeSource> fitted_slopes(PricedPolicy& policy, const Outset& outset,
                                           const OnwardPlan& plan) {
  return std::make_unique<FittedSlopes>(policy, outset, plan);
}

}  // namespace hedgerow::core

#include "policies/learned_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hedgerow/error.hpp"
#include "policies/grid/grid_decision.hpp"
#include "policies/priority.hpp"
#include "policies/value_function.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {
namespace {

const Steering* steering_of(const StageRule& rule) {
  if (const auto* projection = rule.as<ProjectionRule>()) return &projection->steering;
  if (const auto* priced = rule.as<PricedRule>()) return &priced->steering;
  if (const auto* follow = rule.as<FollowRule>()) return &follow->steering;
  return nullptr;
}

class LearnedDecider final : public Decider {
 public:
  explicit LearnedDecider(const LearnedPolicy& policy) : policy_(policy) {
    const auto& stages = policy.data().stages;
    for (int t = 0; t < count_of(stages); ++t) {
      const Steering* steering = steering_of(stages[t]);
      if (steering == nullptr) continue;
      for (const RandomInput& input : steering->features.inputs) {
        if (input.stage < t && input.stage >= count_of(past_)) past_.resize(input.stage + 1);
      }
    }
  }

  void decide(const Observation& now, Decisions& decisions) override {
    const StageRule& rule = policy_.data().stages[now.stage];
    if (now.stage == 0) node_.fill(0);
    if (now.stage < count_of(past_)) past_[now.stage] = now.values;
    if (const Steering* steering = steering_of(rule))
      steering->features.compute(now.stage, now.values, past_, now.incoming, now.count, features_);
    std::visit([&](const auto& of_its_kind) { apply(of_its_kind, now, decisions); }, rule);
  }

 private:
  const StagePlan& plan(const Observation& now) const {
    return policy_.planned()->plans[now.stage];
  }

  void apply(const MyopicRule& /*rule*/, const Observation& now, Decisions& decisions) {
    solve(plan(now), now, {}, decisions);
  }

  void apply(const ProjectionRule& rule, const Observation& now, Decisions& decisions) {
    rule.regressor.predict(features_, now.count, outputs_);
    const CostToGo cost_to_go = steer(CostToGo::Kind::Target, rule.steering, now);
    if (!rule.priority ||
        !serve_in_order(*plan(now).stage, *rule.priority, now, outputs_, decisions.x))
      solve(plan(now), now, cost_to_go, decisions);
  }

  void apply(const PricedRule& rule, const Observation& now, Decisions& decisions) {
    rule.regressor.predict(features_, now.count, outputs_);
    solve(plan(now), now, steer(CostToGo::Kind::Priced, rule.steering, now), decisions);
  }

  void apply(const FollowRule& rule, const Observation& now, Decisions& decisions) {
    follow(rule.guide, now.count);
    solve(plan(now), now, steer(CostToGo::Kind::Target, rule.steering, now), decisions);
  }

  void apply(const CutRule& rule, const Observation& now, Decisions& decisions) {
    solve(plan(now), now, cost_to_go_of(rule, now, cut_workspace_), decisions);
  }

  void apply(const GridRule& rule, const Observation& now, Decisions& decisions) {
    decide_on_grid(rule, plan(now), now, decisions);
  }

  void apply(const SurfaceRule& rule, const Observation& now, Decisions& decisions) {
    decide_on_grid(rule, plan(now), now, decisions);
  }

  // Turns the outputs into targets.
  CostToGo steer(CostToGo::Kind kind, const Steering& steering, const Observation& now) {
    outputs_to_targets(steering, now.incoming, now.count, outputs_);
    if (policy_.repair()) repair(now);
    return {kind, steering.weights, &outputs_};
  }

  void follow(const TreeGuide& guide, int count) {
    outputs_.resize(guide.outputs.columns);
    for (int lane = 0; lane < count; ++lane) {
      const int first = guide.first_child[node_[lane]];
      const int end = guide.first_child[node_[lane] + 1];
      double least = kInfinity;
      node_[lane] = first;
      for (int child = first; child < end; ++child) {
        double distance = 0;
        for (int f = 0; f < features_.rows(); ++f)
          distance += std::pow(guide.features[child][f] - features_[f][lane], 2);
        if (distance < least) {
          least = distance;
          node_[lane] = child;
        }
      }
      for (int k = 0; k < outputs_.rows(); ++k) outputs_[k][lane] = guide.outputs[node_[lane]][k];
    }
  }

  void repair(const Observation& now) {
    std::vector<double> incoming(now.incoming.rows());
    std::vector<double> target(outputs_.rows());
    for (int lane = 0; lane < now.count; ++lane) {
      for (int i = 0; i < count_of(incoming); ++i) incoming[i] = now.incoming[i][lane];
      for (int k = 0; k < count_of(target); ++k) target[k] = outputs_[k][lane];
      policy_.repair()(now.stage, incoming, target);
      for (int k = 0; k < count_of(target); ++k) outputs_[k][lane] = target[k];
    }
  }

  // A first stage without draws is the same on every path, unless a path file makes it differ.
  static void solve(const StagePlan& plan, const Observation& now, const CostToGo& cost_to_go,
                    Decisions& decisions) {
    bool alike = now.stage == 0 && decisions.feasible[0];
    for (int node = 0; alike && node < now.values.rows(); ++node) {
      alike = std::count(now.values[node], now.values[node] + now.count, now.values[node][0]) ==
              now.count;
    }
    StageSolver::of_this_thread().solve(
        plan, {alike ? 1 : now.count, now.values, now.incoming, cost_to_go},
        {decisions.x, decisions.feasible});
    if (!alike) return;
    for (int j = 0; j < decisions.x.rows(); ++j) decisions.x.fill(j, decisions.x[j][0]);
    if (!decisions.feasible[0]) decisions.feasible.fill(false);
  }

  const LearnedPolicy& policy_;
  std::vector<Lanes> past_;  // only as far as history features need it
  std::array<int, kLanes> node_{};
  Lanes features_, outputs_;
  CutWorkspace cut_workspace_;
};

// Far means half the known range again, and at least a twentieth of the values' size.
void doubt(const std::string& name, double value, const KnownRange& known,
           std::vector<std::string>& doubts) {
  const double margin =
      std::max((known.highest - known.lowest) / 2, std::max(-known.lowest, known.highest) / 20) +
      1e-12;
  if (value < known.lowest - margin || value > known.highest + margin) {
    doubts.push_back(fmt::format(
        "{} = {:g} lies far outside what the policy was trained on ({:g} to {:g}): the decision "
        "is feasible, but may be poor",
        name, value, known.lowest, known.highest));
  }
}

}  // namespace

PlannedProgram::PlannedProgram(std::shared_ptr<const Program> of_program,
                               std::vector<StageProfile> profiles)
    : program(std::move(of_program)) {
  for (int t = 0; t < program->horizon(); ++t)
    plans.emplace_back(program->stages[t], std::move(profiles[t]));
}

LearnedPolicy::LearnedPolicy(std::shared_ptr<const PlannedProgram> planned, PolicyData data,
                             RepairRule repair)
    : planned_(std::move(planned)), data_(std::move(data)), repair_(std::move(repair)) {}

LearnedPolicy::LearnedPolicy(StoredPolicy stored)
    : LearnedPolicy(std::make_shared<PlannedProgram>(stored.program, std::move(stored.profiles)),
                    std::move(stored.data)) {}

std::unique_ptr<Decider> LearnedPolicy::decider() const {
  return std::make_unique<LearnedDecider>(*this);
}

StoredPolicy LearnedPolicy::stored() const {
  if (repair_)
    throw InputError("this policy uses a repair rule that is code, which a file cannot hold");
  StoredPolicy stored{.program = planned_->program, .data = data_};
  for (const StagePlan& plan : planned_->plans) stored.profiles.push_back(plan.profile);
  return stored;
}

std::vector<std::string> LearnedPolicy::doubts(const Observation& now) const {
  std::vector<std::string> found;
  if (data_.training_ranges.empty()) return found;
  const TrainingRanges& training_ranges = data_.training_ranges[now.stage];
  for (const KnownRange& known : training_ranges.quantities) {
    const Quantity& quantity = program().stages[now.stage].quantities[known.index];
    doubt(quantity.name, now.values[quantity.node][0], known, found);
  }
  for (int k = 0; now.stage > 0 && k < count_of(training_ranges.states); ++k) {
    const KnownRange& known = training_ranges.states[k];
    const Stage& before = program().stages[now.stage - 1];
    doubt("prev(" + before.columns[before.states[known.index]].name + ")",
          now.incoming[known.index][0], known, found);
  }
  return found;
}

void outputs_to_targets(const Steering& steering, const Lanes& incoming, int count,
                        Lanes& outputs) {
  for (int k = 0; k < count_of(steering.targets); ++k) {
    const TargetRule& target = steering.targets[k];
    simd::affine(target.scale, outputs[k], target.offset, outputs[k], count);
    if (target.from >= 0) simd::add(outputs[k], incoming[target.from], outputs[k], count);
  }
}

}  // namespace hedgerow::core

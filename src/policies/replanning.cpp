#include "policies/replanning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "hedgerow/error.hpp"
#include "model/visibility.hpp"
#include "policies/stage_cost.hpp"
#include "solvers/extensive_form/extensive_form.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "solvers/lp/slacks.hpp"
#include "solvers/stage/decision_check.hpp"
#include "support/archive.hpp"
#include "trees/generators.hpp"
#include "trees/observed_tree.hpp"

namespace hedgerow::core {
namespace {

// Limits on a tree whose size the user has left open.
struct Allowance {
  double size;  // see program_size
  int branching, scenarios;
};
constexpr Allowance kEveryStage{1e4, 10, 50};
constexpr Allowance kOnce{2e5, 500, 1000};
constexpr double kAskedFor = 20;  // how much larger a tree may be if its branching was given
constexpr int kMeanPaths = 256;

Tree grown_from(const Program& program, const Origin& origin, const PlanningSettings& settings,
                const Allowance& allowance) {
  const int first = std::max(origin.stage, 0);
  const auto size_at = [&](int branching) {
    return program_size(program, first,
                        level_sizes(program, std::vector(program.horizon(), branching), origin));
  };
  if (settings.branching && size_at(*settings.branching) <= kAskedFor * allowance.size) {
    return quantized_tree(program, *settings.branching, origin);
  }
  if (!settings.branching && !settings.scenarios) {
    for (int b = allowance.branching; b >= 3; b -= 1 + b / 16) {
      if (size_at(b) <= allowance.size) return quantized_tree(program, b, origin);
    }
  }
  const double affordable =
      std::clamp<double>(2 * allowance.size / size_at(1), 8, allowance.scenarios);
  const Stream stream{settings.seed, Purpose::Replanning, static_cast<std::uint64_t>(first)};
  return random_tree(program, settings.scenarios.value_or(static_cast<int>(affordable)), stream,
                     origin);
}

Tree tree_from(const Program& program, const Origin& origin, const PlanningSettings& settings,
               const Allowance& allowance) {
  return observed_tree(program, grown_from(program, origin, settings, allowance));
}

// All that a decision depends on.
struct Situation {
  int stage = 0;
  std::vector<double> values, incoming;
  double cost_so_far = 0;  // kept under CVaR only

  Origin origin() const { return {stage, values}; }
  std::string key() const { return Archive::pack(*this); }
  void fields(auto& archive) { archive(values, incoming, cost_so_far); }

  Tree node() const {
    Tree tree{stage, {Level{{-1}, {1.0}, {}, Table(1, count_of(values))}}};
    tree.levels[0].values.data = values;
    return tree;
  }
};

using Choice = std::optional<std::vector<double>>;  // the stage's columns, if any are feasible

Choice solved(const LinearProgram& lp) {
  LinearSolver solver;
  solver.load(lp);
  const LinearSolution& solution = solver.solve();
  return solution.status == Status::Optimal ? Choice(solution.x) : std::nullopt;
}

// Widens the given rows by as little as makes the program feasible. Returns whether any amount
// does.
bool widen(LinearProgram& lp, const std::vector<char>& soft) {
  const Choice x = solved(with_slacks(lp, std::vector<double>(soft.begin(), soft.end())));
  for (int i = 0, slack = lp.columns(); x && i < lp.rows(); ++i) {
    if (!soft[i]) continue;
    lp.row_lower[i] -= (*x)[slack++];
    lp.row_upper[i] += (*x)[slack++];
  }
  return x.has_value();
}

// The cheapest decision for this stage alone, after coming as near as possible to the feasibility
// cuts and then to the target, if any, for the outgoing states.
Choice decide_alone(const Program& program, const Situation& now, std::span<const double> target) {
  const Stage& stage = program.stages[now.stage];
  LinearProgram lp = extensive_form(program, now.node(), now.incoming).lp;
  const auto with_target = [&](LinearProgram pinned) {
    for (int s = 0; s < count_of(target); ++s) {
      pinned.add_entry(stage.states[s], 1);
      pinned.end_row(target[s], target[s]);
    }
    return pinned;
  };
  if (Choice x = solved(with_target(lp))) return x;
  std::vector<char> soft;
  for (const Row& row : stage.rows) soft.push_back(static_cast<char>(row.feasibility_cut));
  if (!widen(lp, soft)) return std::nullopt;
  soft.assign(lp.rows(), 0);
  LinearProgram pinned = with_target(lp);
  soft.resize(pinned.rows(), 1);
  return widen(pinned, soft) ? solved(pinned) : std::nullopt;
}

Choice decide_on(const Program& program, const Tree& tree, const Situation& now,
                 std::optional<double> threshold = {}) {
  const TreeSolution solution = solve_tree(program, tree,
                                           {.incoming = now.incoming,
                                            .tolerance = 1e-4,
                                            .integer_gap = 1e-3,
                                            .integer_nodes = 1000,
                                            .threshold = threshold});
  return solution.status == Status::Optimal ? Choice(solution.decisions[0].data) : std::nullopt;
}

Choice decide_for_mean(const Program& program, const Situation& now) {
  if (now.stage + 1 < program.horizon()) {
    if (Choice x = decide_on(program, nominal_tree(program, now.origin(), kMeanPaths), now))
      return x;
  }
  return decide_alone(program, now, {});
}

class PlanningPolicy : public Policy {
 public:
  explicit PlanningPolicy(std::shared_ptr<const Program> program) : program_(std::move(program)) {}
  const Program& program() const override { return *program_; }
  std::unique_ptr<Decider> decider() const override;

  // A first stage without draws is the same on all paths, unless a path file overrides it.
  Choice choose_cached(const Situation& now) const {
    if (now.stage > 0 || !program_->stages[0].tape.draws.empty()) return choose(now);
    std::call_once(first_once_, [&] { first_ = {now.key(), choose(now)}; });
    return now.key() == first_.first ? first_.second : choose(now);
  }

 private:
  virtual Choice choose(const Situation& now) const = 0;

  std::shared_ptr<const Program> program_;
  mutable std::once_flag first_once_;
  mutable std::pair<std::string, Choice> first_;
};

class PlanningDecider final : public Decider {
 public:
  explicit PlanningDecider(const PlanningPolicy& policy)
      : policy_(policy), observer_(policy.program()) {}

  // A plan grows from all of the stage's nodes, so it is shown only those of a replay.
  void decide(const Observation& actual, Decisions& decisions) override {
    const Observation now{actual.stage, actual.count,
                          observer_.observe(actual.stage, actual.count, actual.values),
                          actual.incoming};
    const Program& program = policy_.program();
    const Stage& stage = program.stages[now.stage];
    if (now.stage == 0) cost_so_far_.fill(0);
    decisions.x.resize(count_of(stage.columns));
    std::map<std::string, Choice> known;  // paths of a finite model often coincide
    for (int lane = 0; lane < now.count; ++lane) {
      if (!decisions.feasible[lane]) continue;
      const Situation situation = situation_of(now, lane);
      const auto [entry, is_new] = known.try_emplace(situation.key());
      if (is_new) entry->second = policy_.choose_cached(situation);
      take(entry->second, lane, decisions);
    }
    check(now, decisions);
    if (program.risk.kind != Risk::Kind::Cvar) return;
    stage_costs(stage, now, decisions.x, cost_[0]);
    for (int lane = 0; lane < now.count; ++lane) cost_so_far_[lane] += cost_[0][lane];
  }

 private:
  Situation situation_of(const Observation& now, int lane) const {
    Situation situation{.stage = now.stage, .cost_so_far = cost_so_far_[lane]};
    for (int k = 0; k < count_of(policy_.program().stages[now.stage].tape.code); ++k)
      situation.values.push_back(now.values[k][lane]);
    for (int s = 0; s < policy_.program().incoming(now.stage); ++s)
      situation.incoming.push_back(now.incoming[s][lane]);
    return situation;
  }

  static void take(const Choice& x, int lane, Decisions& decisions) {
    decisions.feasible[lane] = x.has_value();
    for (int j = 0; x && j < count_of(*x); ++j) decisions.x[j][lane] = (*x)[j];
  }

  // A decision can carry the rounding errors of its whole tree. If they break a constraint, the
  // stage is solved on its own, for the same outgoing states.
  void check(const Observation& now, Decisions& decisions) const {
    const Stage& stage = policy_.program().stages[now.stage];
    const DecidedPaths paths{now.count, now.values, now.incoming, decisions.x};
    std::array<bool, kLanes> passed = decisions.feasible;
    check_decisions(stage, paths, passed);
    if (passed == decisions.feasible) return;
    for (int lane = 0; lane < now.count; ++lane) {
      if (passed[lane] || !decisions.feasible[lane]) continue;
      std::vector<double> target;
      for (const int j : stage.states) target.push_back(decisions.x[j][lane]);
      take(decide_alone(policy_.program(), situation_of(now, lane), target), lane, decisions);
    }
    check_decisions(stage, paths, decisions.feasible);
  }

  const PlanningPolicy& policy_;
  Observer observer_;
  std::array<double, kLanes> cost_so_far_{};
  Lanes cost_{1};
};

std::unique_ptr<Decider> PlanningPolicy::decider() const {
  return std::make_unique<PlanningDecider>(*this);
}

class MeanValuePolicy final : public PlanningPolicy {
 public:
  using PlanningPolicy::PlanningPolicy;
  std::string description() const override { return "mean-value re-planning"; }

 private:
  Choice choose(const Situation& now) const override { return decide_for_mean(program(), now); }
};

class ShrinkingHorizonPolicy final : public PlanningPolicy {
 public:
  ShrinkingHorizonPolicy(std::shared_ptr<const Program> shared, const PlanningSettings& settings)
      : PlanningPolicy(std::move(shared)), settings_(settings) {
    if (program().risk.kind != Risk::Kind::Cvar) return;
    const TreeSolution plan =
        solve_tree(program(), planning_tree(program(), settings), {.integer_nodes = 1000});
    if (plan.status == Status::Optimal) threshold_ = plan.threshold;
  }

  std::string description() const override {
    if (settings_.branching)
      return fmt::format("shrinking horizon, branching {}", *settings_.branching);
    if (settings_.scenarios)
      return fmt::format("shrinking horizon, {} scenarios", *settings_.scenarios);
    return "shrinking horizon";
  }

 private:
  Choice choose(const Situation& now) const override {
    if (now.stage + 1 == program().horizon()) return decide_alone(program(), now, {});
    const bool once = now.stage == 0 && program().stages[0].tape.draws.empty();
    const Tree tree = tree_from(program(), now.origin(), settings_, once ? kOnce : kEveryStage);
    std::optional<double> threshold;
    if (threshold_) threshold = *threshold_ - now.cost_so_far;
    const Choice x = decide_on(program(), tree, now, threshold);
    return x ? x : decide_for_mean(program(), now);
  }

  PlanningSettings settings_;
  std::optional<double> threshold_;
};

class TwoStagePolicy final : public PlanningPolicy {
 public:
  TwoStagePolicy(std::shared_ptr<const Program> shared, const PlanningSettings& settings)
      : PlanningPolicy(std::move(shared)), targets_(program().horizon()) {
    const TreeSolution plan =
        solve_tree(program(), planning_tree(program(), settings),
                   {.tolerance = 1e-5, .integer_nodes = 1000, .commit_states = true});
    if (plan.status != Status::Optimal) {
      throw SolveError(plan.status == Status::Infeasible
                           ? "there is no two-stage plan: no states that are fixed in advance "
                             "suit all scenarios"
                           : "the two-stage plan could not be solved");
    }
    for (int t = 0; t + 1 < program().horizon(); ++t) {
      for (const int column : program().stages[t].states) {
        targets_[t].push_back(plan.decisions[t][0][column]);
      }
    }
  }

  std::string description() const override { return "two-stage plan"; }

 private:
  Choice choose(const Situation& now) const override {
    return decide_alone(program(), now, targets_[now.stage]);
  }

  std::vector<std::vector<double>> targets_;
};

}  // namespace

std::unique_ptr<Policy> mean_value_policy(std::shared_ptr<const Program> program) {
  return std::make_unique<MeanValuePolicy>(std::move(program));
}

std::unique_ptr<Policy> shrinking_horizon_policy(std::shared_ptr<const Program> program,
                                                 const PlanningSettings& settings) {
  return std::make_unique<ShrinkingHorizonPolicy>(std::move(program), settings);
}

std::unique_ptr<Policy> two_stage_policy(std::shared_ptr<const Program> program,
                                         const PlanningSettings& settings) {
  return std::make_unique<TwoStagePolicy>(std::move(program), settings);
}

Tree planning_tree(const Program& program, const PlanningSettings& settings) {
  return tree_from(program, {}, settings, kOnce);
}

}  // namespace hedgerow::core

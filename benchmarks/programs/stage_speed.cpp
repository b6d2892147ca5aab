// stage_speed POLICY BLOCKS own|linear
//
// Solves the stage problems that a policy meets on so many blocks of paths, by StageSolver and by
// warm HiGHS, and prints both times as JSON. The cost-to-go is the policy's own, or one constant
// price per state. The first and last stages are left out.
//
// HiGHS keeps one instance per stage and goes on from the basis of the path before, as SDDP codes
// do; its first solve and the assembly of its data are not timed. In place of a priced problem it
// gets the linear program at the prices of our solution, which is easier and has the same optimum.
#include <fmt/format.h>

#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "evaluation/rollout.hpp"
#include "formats/policy_file/policy_file.hpp"
#include "model/paths.hpp"
#include "policies/learned_policy.hpp"
#include "solvers/lp/linear_program.hpp"
#include "timing.hpp"

namespace hedgerow::benchmark {
namespace {

using namespace core;
using Kind = CostToGo::Kind;

constexpr int kRuns = 3;

// One stage of one block of paths.
struct Block {
  Lanes values, incoming, targets, x;
};

struct Totals {
  int problems = 0, passed_on = 0, most_cuts = 0;
  double our_seconds = 0, highs_seconds = 0, worst_difference = 0;
};

// [stage][block]
std::vector<std::vector<Block>> record(const LearnedPolicy& policy, int blocks) {
  const Program& program = policy.program();
  const SampledPaths paths({1, Purpose::Simulation}, std::int64_t{blocks} * kLanes);
  std::vector<std::vector<Block>> met(program.stages.size());
  for (std::int64_t first = 0; first < paths.size(); first += kLanes) {
    Process process(program);
    Rollout rollout(policy, kLanes);
    for (int t = 0; t < program.horizon(); ++t) {
      paths.step(program, t, first, kLanes, process);
      Block& block = met[t].emplace_back();
      block.values = process.values();
      block.incoming = rollout.observation(t, block.values).incoming;
      if (const auto* rule = policy.data().stages[t].as<PricedRule>()) {
        Lanes features;
        rule->steering.features.compute(t, block.values, {}, block.incoming, kLanes, features);
        rule->regressor.predict(features, kLanes, block.targets);
        outputs_to_targets(rule->steering, block.incoming, kLanes, block.targets);
      }
      rollout.decide(t, block.values);
      rollout.advance(t);
    }
  }
  return met;
}

// None where HiGHS has no single warm linear program to match it.
CostToGo own_cost_to_go(const StageRule& rule) {
  if (const auto* priced = rule.as<PricedRule>())
    return {.kind = Kind::Priced, .weight = priced->steering.weights};
  if (const auto* own = rule.as<CutRule>();
      own && own->cuts.markov_states() == 1 && own->memory.empty())
    return {.kind = Kind::Cuts, .cuts = &own->cuts};
  return {};
}

Cuts typical_prices(const StageProfile& profile) {
  Table cut(1, count_of(profile.slope) + 1);
  std::ranges::copy(profile.slope, cut[0] + 1);
  Cuts cuts(1, count_of(profile.slope));
  cuts.add(cut);
  return cuts;
}

LinearProgram stage_program(const Stage& stage, const Instance& instance) {
  LinearProgram program;
  for (const Column& column : stage.columns)
    program.add_column(instance.at(column.cost), instance.at(column.lower),
                       instance.at(column.upper));
  for (const Row& row : stage.rows) {
    for (const Term& term : row.terms) program.add_entry(term.index, instance.at(term.coefficient));
    const auto [lower, upper] = instance.bounds(row);
    program.end_row(lower, upper);
  }
  return program;
}

// A path's problem as HiGHS gets it, and the objective there of our solution.
struct PeerProblem {
  PeerProblem(const Stage& stage, const CostToGo& cost_to_go, const Block& block, int lane) {
    Instance instance;
    instance.gather({kLanes, block.values, block.incoming}, lane);
    program = stage_program(stage, instance);
    for (int k = 0; k < count_of(stage.states); ++k) {
      const int j = stage.states[k];
      if (cost_to_go.kind == Kind::Priced) {
        program.cost[j] += cost_to_go.weight[k] * (block.x[j][lane] - block.targets[k][lane]);
      } else if (cost_to_go.cuts->count() == 1) {
        program.cost[j] += cost_to_go.cuts->row(0)[cost_to_go.cuts->place(0, k + 1)];
      }
    }
    for (int j = 0; j < program.columns(); ++j) {
      our_value += program.cost[j] * block.x[j][lane];
      size += std::abs(program.cost[j] * block.x[j][lane]);
    }
    if (cost_to_go.kind == Kind::Cuts && cost_to_go.cuts->count() > 1)
      add_cuts(stage, *cost_to_go.cuts, block.x, lane);
  }

  void add_cuts(const Stage& stage, const Cuts& cuts, const Lanes& x, int lane) {
    const int cost_to_go = program.add_column(1, -kInfinity, kInfinity);
    double highest = -kInfinity;
    for (int cut = 0; cut < cuts.count(); ++cut) {
      const double intercept = cuts.row(0)[cuts.place(cut, 0)];
      double height = intercept;
      program.add_entry(cost_to_go, 1);
      for (int k = 0; k < cuts.states(); ++k) {
        const double slope = cuts.row(0)[cuts.place(cut, k + 1)];
        if (slope != 0) program.add_entry(stage.states[k], -slope);
        height += slope * x[stage.states[k]][lane];
      }
      program.end_row(intercept, kInfinity);
      highest = std::max(highest, height);
    }
    our_value += highest;
    size += std::abs(highest);
  }

  LinearProgram program;
  double our_value = 0;
  double size = 0;  // of the objective's terms
};

void time_ours(const StagePlan& plan, CostToGo cost_to_go, Block& block, Totals& totals) {
  StageSolver& solver = StageSolver::of_this_thread();
  std::array<bool, kLanes> feasible{};
  cost_to_go.target = &block.targets;
  totals.our_seconds += least_seconds(kRuns, [&] {
    feasible.fill(true);
    solver.solve(plan, {kLanes, block.values, block.incoming, cost_to_go}, {block.x, feasible});
  });
  if (std::ranges::count(feasible, false) > 0) throw std::runtime_error("a stage has no optimum");
  totals.problems += kLanes;
  totals.passed_on += solver.passed_on();
}

void time_highs(LinearSolver& solver, const std::vector<PeerProblem>& problems, Totals& totals) {
  totals.highs_seconds += least_seconds(kRuns, [&] {
    for (const PeerProblem& problem : problems) {
      solver.set_costs(problem.program.cost);
      solver.set_bounds(problem.program.lower, problem.program.upper);
      solver.set_row_bounds(problem.program.row_lower, problem.program.row_upper);
      const LinearSolution& solution = solver.solve();
      if (solution.status != Status::Optimal) throw std::runtime_error("HiGHS found no optimum");
      const double difference = std::abs(solution.value - problem.our_value) / problem.size;
      totals.worst_difference = std::max(totals.worst_difference, difference);
    }
  });
}

void time_stage(const StagePlan& plan, const CostToGo& cost_to_go, std::vector<Block>& blocks,
                Totals& totals) {
  LinearSolver solver;
  for (Block& block : blocks) {
    time_ours(plan, cost_to_go, block, totals);
    std::vector<PeerProblem> problems;
    problems.reserve(kLanes);
    for (int lane = 0; lane < kLanes; ++lane)
      problems.emplace_back(*plan.stage, cost_to_go, block, lane);
    if (&block == &blocks.front()) {
      solver.load(problems.back().program);
      solver.solve();
    }
    time_highs(solver, problems, totals);
  }
  if (cost_to_go.kind == Kind::Cuts)
    totals.most_cuts = std::max(totals.most_cuts, cost_to_go.cuts->count());
}

void run(const std::string& file, int blocks, bool linear) {
  const PolicyFile loaded = read_policy_file(file);
  const auto& policy = dynamic_cast<const LearnedPolicy&>(*loaded.policy);
  auto met = record(policy, blocks);
  Totals totals;
  for (int t = 1; t + 1 < count_of(met); ++t) {
    const StagePlan& plan = policy.planned()->plans[t];
    const Cuts prices = typical_prices(plan.profile);
    const CostToGo cost_to_go = linear ? CostToGo{.kind = Kind::Cuts, .cuts = &prices}
                                       : own_cost_to_go(policy.data().stages[t]);
    if (cost_to_go.kind != Kind::None) time_stage(plan, cost_to_go, met[t], totals);
  }
  fmt::print(R"({{"problems": {}, "passed_on": {}, "most_cuts": {}, "our_seconds": {}, )"
             R"("highs_seconds": {}, "worst_difference": {}}})"
             "\n",
             totals.problems, totals.passed_on, totals.most_cuts, totals.our_seconds,
             totals.highs_seconds, totals.worst_difference);
}

}  // namespace
}  // namespace hedgerow::benchmark

int main(int count, char** words) {
  try {
    if (count != 4) throw std::runtime_error("usage: stage_speed POLICY BLOCKS own|linear");
    hedgerow::benchmark::run(words[1], std::stoi(words[2]), std::string(words[3]) == "linear");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

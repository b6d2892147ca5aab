#include "training/finishing.hpp"

#include <algorithm>

#include "evaluation/rollout.hpp"
#include "feasibility/feasibility_cuts.hpp"
#include "policies/cost_so_far.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace {

// Far from the streams of the policy gradient, which count its steps.
Stream finishing_stream(std::uint64_t seed, int round) {
  return Stream{seed, Purpose::Training}.child(round);
}

void widen(KnownRange& range, const double* values, const Step& step) {
  for (int lane = 0; lane < step.now.count; ++lane) {
    if (!step.decisions.feasible[lane]) continue;
    range.lowest = std::min(range.lowest, values[lane]);
    range.highest = std::max(range.highest, values[lane]);
  }
}

// The same rules on a program with more feasibility cuts, from the dead ends of training paths.
std::shared_ptr<const LearnedPolicy> without_dead_ends(
    const TrainingContext& context, std::shared_ptr<const LearnedPolicy> policy) {
  constexpr int kRounds = 8;
  constexpr int kPerRound = 4;
  const std::uint64_t seed = context.job.options.seed;
  Program program = without_cost_so_far(context.program);
  for (int round = 1; round <= kRounds && !context.schedule.is_over(Phase::Selection); ++round) {
    const SampledPaths paths(finishing_stream(seed, round),
                             context.budget.paths_in(context.budget.selection / 2, 128, 1 << 16));
    std::vector<DeadEnd> ends = simulate(*policy, paths, context.workers).dead_ends;
    ends.resize(std::min<size_t>(ends.size(), kPerRound));
    bool added = false;
    for (DeadEnd& end : ends) {
      end.incoming.resize(program.incoming(end.stage));
      added = exclude_dead_end(program, end.stage, end.values, end.incoming, seed) || added;
    }
    if (!added) break;
    const auto working = std::make_shared<Program>(with_cost_so_far(program));
    const auto planned =
        std::make_shared<PlannedProgram>(working, context.samples.profiles(Pilot(*working, seed)));
    policy = std::make_shared<LearnedPolicy>(planned, policy->data(), policy->repair());
  }
  return policy;
}

}  // namespace

std::shared_ptr<const LearnedPolicy> with_training_ranges(const LearnedPolicy& policy,
                                                          const WorkBudget& budget,
                                                          std::uint64_t seed) {
  const Program& program = policy.program();
  PolicyData data = policy.data();
  data.training_ranges.resize(program.horizon());
  for (int t = 0; t < program.horizon(); ++t) {
    for (const int node : observed_nodes(program.stages[t])) {
      const Instruction& code = program.stages[t].tape.code[node];
      if (code.op == Op::Quantity)
        data.training_ranges[t].quantities.push_back({code.index, kInfinity, -kInfinity});
    }
    for (int k = 0; t > 0 && k < program.incoming(t) - program.initial_states; ++k)
      data.training_ranges[t].states.push_back({k, kInfinity, -kInfinity});
  }
  const SampledPaths paths(finishing_stream(seed, 0), budget.paths_in(budget.test / 50, 4, 1024),
                           SampledPaths::Sampling::Sobol);
  trace(policy, paths, [&](const Step& step) {
    TrainingRanges& training_ranges = data.training_ranges[step.now.stage];
    for (KnownRange& range : training_ranges.quantities)
      widen(range, step.now.values[program.stages[step.now.stage].quantities[range.index].node],
            step);
    for (KnownRange& range : training_ranges.states)
      widen(range, step.now.incoming[range.index], step);
  });
  for (TrainingRanges& training_ranges : data.training_ranges) {
    for (auto* ranges : {&training_ranges.quantities, &training_ranges.states}) {
      std::erase_if(*ranges,
                    [](const KnownRange& range) { return !(range.lowest <= range.highest); });
    }
  }
  return std::make_shared<LearnedPolicy>(policy.planned(), std::move(data), policy.repair());
}

std::shared_ptr<const LearnedPolicy> finished(const TrainingContext& context,
                                              std::shared_ptr<const LearnedPolicy> policy,
                                              bool has_dead_ends) {
  if (has_dead_ends && !context.restricted && !context.program.cycle &&
      context.job.uses("look-ahead"))
    policy = without_dead_ends(context, std::move(policy));
  return with_training_ranges(*policy, context.budget, context.job.options.seed);
}

std::optional<std::vector<double>> first_decision(const Policy& policy) {
  const Program& program = policy.program();
  if (first_stage_is_random(program)) return std::nullopt;
  Process process(program);
  SampledPaths(finishing_stream(0, 0), 1).step(program, 0, 0, 1, process);
  Rollout rollout(policy, 1);
  rollout.decide(0, process.values());
  if (!rollout.decisions.feasible[0]) return std::nullopt;
  std::vector<double> x;
  for (int j = 0; j < rollout.decisions.x.rows(); ++j) x.push_back(rollout.decisions.x[j][0]);
  return x;
}

}  // namespace hedgerow::core

// The decision to take now, after a history that may differ from what the policy would have done.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/rollout.hpp"
#include "evaluation/simulation.hpp"
#include "hedgerow/error.hpp"
#include "model/history_start.hpp"
#include "model/naming.hpp"
#include "model/process.hpp"
#include "policies/cost_so_far.hpp"
#include "solvers/stage/decision_check.hpp"
#include "solvers/stage/stage_solver.hpp"

namespace hedgerow::core {
namespace {

// Makes the other variables agree with those that are given: a stock follows from what was taken.
// The states stay as near to the policy's as they can. Returns false if the constraints forbid it.
bool complete(Stage stage, const std::vector<double>& given, const Observation& now,
              Decisions& decisions) {
  std::erase_if(stage.rows, [](const Row& row) { return row.feasibility_cut; });
  for (int j = 0; j < count_of(given); ++j) {
    if (std::isnan(given[j])) continue;
    stage.columns[j].lower = stage.columns[j].upper = given[j];
    stage.columns[j].integer = false;
  }
  const DeadEnd here = dead_end_of(now, 0);
  StageProfile profile{.values = here.values,
                       .incoming = here.incoming,
                       .slope = std::vector<double>(stage.states.size())};
  Lanes target(count_of(stage.states));
  for (const int j : stage.states) {
    target.fill(count_of(profile.outgoing), decisions.feasible[0] ? decisions.x[j][0] : 0);
    profile.outgoing.push_back(target[count_of(profile.outgoing)][0]);
  }
  const StagePlan plan(stage, profile);
  std::vector<double> weights;
  for (const int j : stage.states)
    weights.push_back(stage.columns[j].auxiliary ? 0 : std::pow(plan.units.column[j], -2));
  Decisions completed{.feasible = {true}};
  StageSolver::of_this_thread().solve(
      plan, {1, now.values, now.incoming, {CostToGo::Kind::Target, weights, &target}},
      {completed.x, completed.feasible});
  if (completed.feasible[0]) decisions = completed;
  return completed.feasible[0];
}

// After the stage's states have been given outright, its own constraints no longer matter.
void impose(const Program& program, const std::vector<double>& given, const GivenPaths& history,
            const Observation& now, Decisions& decisions, std::vector<std::string>& warnings) {
  const Stage& stage = program.stages[now.stage];
  if (complete(stage, given, now, decisions)) return;
  const std::string when = program.names().stage_text(now.absolute_stage + history.skipped);
  for (const int j : stage.states) {
    if (!std::isnan(given[j]) || (stage.columns[j].auxiliary && decisions.feasible[0])) continue;
    if (tracks_cost(program) && j == stage.states.back()) continue;  // it is counted again
    throw InputError(fmt::format(
        "{}: what is given for stage {} breaks that stage's constraints, so '{}' does not follow "
        "from it: correct it, or give that column too",
        history.source, when, stage.columns[j].name));
  }
  warnings.push_back(fmt::format(
      "what is given for stage {} breaks that stage's constraints; its states are taken as given",
      when));
  for (int j = 0; j < count_of(given); ++j) {
    if (!std::isnan(given[j]) || !decisions.feasible[0])
      decisions.x[j][0] = std::isnan(given[j]) ? 0 : given[j];
  }
  decisions.feasible[0] = true;
}

// A policy may look further back than a late history goes: along its tree, or at the cost so far.
// A sampled path then stands in for those stages.
constexpr int kStandInCount = 4 * kLanes;
const SampledPaths kStandIns({.purpose = Purpose::Display}, kStandInCount);

bool can_be_sampled(const Program& program) {
  return program.simulator || std::ranges::none_of(program.stages, [](const Stage& stage) {
           return std::ranges::count(stage.tape.code, Op::Simulated, &Instruction::op) > 0;
         });
}

// The feasible ones, from the path that ends nearest to the history's start, in states and memory.
std::vector<int> ranked_stand_ins(const Policy& policy, const GivenPaths& history,
                                  const HistoryStart& start) {
  const Program& program = policy.program();
  // A policy that repeats looks at no earlier stage.
  if (!can_be_sampled(program) || program.cycle) return {};
  const Stage& before = program.stages[start.stage - 1];
  Process process(program);
  run_unchecked(history, program, start.stage, process);
  std::vector<double> wanted = start.states;
  for (const Value& value : before.carry) wanted.push_back(value_at(value, process.values(), 0));

  std::vector<int> paths;
  Table offsets(0, count_of(wanted));
  for (int first = 0; first < kStandInCount; first += kLanes) {
    Rollout rollout(policy, kLanes);
    for (int t = 0; t < start.stage; ++t) {
      kStandIns.step(program, t, first, kLanes, process);
      rollout.decide(t, process.values());
      rollout.advance(t);
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      if (!rollout.decisions.feasible[lane]) continue;
      paths.push_back(first + lane);
      double* row = offsets.add_row();
      for (int k = 0, states = count_of(start.states); k < offsets.columns; ++k) {
        row[k] =
            wanted[k] - (k < states ? rollout.decisions.x[before.states[k]][lane]
                                    : value_at(before.carry[k - states], process.values(), lane));
      }
    }
  }
  std::vector<double> distances(kStandInCount);
  for (int k = 0; k < offsets.columns; ++k) {
    double squares = 0;
    for (int i = 0; i < offsets.rows; ++i) squares += offsets[i][k] * offsets[i][k];
    for (int i = 0; i < offsets.rows && squares > 0; ++i)
      distances[paths[i]] += offsets[i][k] * offsets[i][k] / squares;
  }
  std::ranges::stable_sort(paths, {}, [&](int path) { return distances[path]; });
  return paths;
}

// Takes the policy through the stages before the start, on a stand-in if there is one.
void catch_up(const Program& program, const GivenPaths& history, const HistoryStart& start,
              std::optional<int> stand_in, Rollout& rollout, std::vector<DeadEnd>& trail) {
  Process process(program);
  rollout.decisions.feasible[0] = stand_in.has_value();
  for (int t = 0; t < start.stage; ++t) {
    if (stand_in) {
      kStandIns.step(program, t, *stand_in, 1, process);
    } else {
      if (t > 0) process.advance(t - 1);
      history.fill(program, t, 0, 1, process);
      process.evaluate_unchecked(t, 1);
    }
    rollout.decide(t, process.values());
    trail.push_back(dead_end_of(rollout.observation(t, process.values()), 0));
    for (int k = 0; t + 1 == start.stage && k < count_of(start.states); ++k)
      rollout.decisions.x[program.at(t).states[k]][0] = start.states[k];
    rollout.advance(t);
  }
  rollout.decisions.feasible[0] = true;
}

Advice decide_from(const Policy& policy, const GivenPaths& history, const HistoryStart& start,
                   std::optional<int> stand_in) {
  const Program& program = policy.program();
  const int last = std::max(0, count_of(history.stages) - 1);
  Advice advice;
  Process process(program);
  Rollout rollout(policy, 1);
  catch_up(program, history, start, stand_in, rollout, advice.trail);
  run_unchecked(history, program, start.stage, process);
  for (int t = start.stage;; ++t) {
    history.step(program, t, 0, 1, process);
    rollout.decide(t, process.values());
    const Observation now = rollout.observation(t, process.values());
    advice.trail.push_back(dead_end_of(now, 0));
    if (t < count_of(history.stages)) {
      const std::vector<double> given = given_decisions(history, program, t);
      const bool any =
          std::any_of(given.begin(), given.end(), [](double value) { return !std::isnan(value); });
      if (any && t == last) {
        advice.warnings.push_back(fmt::format(
            "the variables given for stage {} are not used: that is the stage to decide",
            program.names().stage_text(t + history.skipped)));
      } else if (any) {
        impose(program, given, history, now, rollout.decisions, advice.warnings);
        rollout.recount(t, process.values());
      }
    }
    if (t == last) {
      check_decisions(program.at(t), {1, now.values, now.incoming, rollout.decisions.x},
                      rollout.decisions.feasible);
    }
    advice.stage = now.stage;
    if (!rollout.decisions.feasible[0]) {
      advice.dead_end = dead_end_of(now, 0);
      advice.dead_end->absolute_stage += history.skipped;
      return advice;
    }
    if (t == last) {
      for (std::string& doubt : policy.doubts(now)) advice.warnings.push_back(std::move(doubt));
      for (int j = 0; j < rollout.decisions.x.rows(); ++j)
        advice.x.push_back(rollout.decisions.x[j][0]);
      advice.cost = rollout.stage_cost()[0];
      if (history.skipped > 0)
        advice.cost *= std::pow(program.cycle->discount, history.skipped / program.lap_length());
      return advice;
    }
    rollout.advance(t);
  }
}

bool agree(const Program& program, const Advice& a, const Advice& b) {
  constexpr double kRounding = 1e-7;
  if (a.stage != b.stage || a.x.size() != b.x.size()) return false;
  for (int j = 0; j < count_of(a.x); ++j) {
    const bool differs = std::abs(a.x[j] - b.x[j]) > kRounding * (1 + std::abs(a.x[j]));
    if (differs && program.stages[a.stage].columns[j].is_shown()) return false;
  }
  return true;
}

}  // namespace

Advice decide(const Policy& policy, const GivenPaths& history) {
  const Program& program = policy.program();
  const HistoryStart start = find_start(history, program);
  if (start.stage == 0) return decide_from(policy, history, start, std::nullopt);
  const std::vector<int> stand_ins = ranked_stand_ins(policy, history, start);
  if (stand_ins.empty() && tracks_cost(program)) {
    throw InputError(
        "this policy decides by the cost so far, so its history must begin at stage 1");
  }
  if (stand_ins.empty()) return decide_from(policy, history, start, std::nullopt);
  Advice advice = decide_from(policy, history, start, stand_ins.front());
  const auto agrees = [&](int other) {
    return agree(program, advice, decide_from(policy, history, start, other));
  };
  if (tracks_cost(program) || !agrees(stand_ins.back()) ||
      !agrees(stand_ins[stand_ins.size() / 2])) {
    advice.warnings.push_back(fmt::format(
        "this policy also looks at {} before stage {}, for which a sampled path with much the "
        "same states stands in; a history from stage 1 avoids that",
        tracks_cost(program) ? "the cost" : "what happened",
        program.names().stage_text(start.stage)));
  }
  return advice;
}

}  // namespace hedgerow::core

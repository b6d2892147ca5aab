#include "training/sddp/planes.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/cost_model.hpp"
#include "policies/value_function.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

// The first solve of a chain takes several times as long as the others.
constexpr int kShortestChain = 24, kLongestChain = 8 * kLanes;
constexpr double kSecondsPerNumber = 3e-9;  // of setting up a pair and reading its plane

void read_effect_slopes(const PlaneRequest& request, const StageDerivatives& derivatives, int count,
                        int first_row, Table& rows) {
  const Transition& transition = request.transition;
  const auto convex = std::span(transition.nodes).first(transition.convex);
  const int first = PlaneColumn::kSlopes + request.states();
  const auto add = [&](int effect, const double* slopes) {
    for (int lane = 0; lane < count; ++lane) rows[first_row + lane][first + effect] += slopes[lane];
  };
  for (int effect = 0; effect < transition.convex; ++effect)
    add(effect, derivatives.by_value[convex[effect]]);
  for (int k = 0; request.rule != nullptr && k < count_of(request.rule->memory); ++k) {
    const auto place = std::ranges::lower_bound(convex, request.rule->memory[k]);
    add(static_cast<int>(place - convex.begin()), derivatives.by_memory[k]);
  }
}

// Raises the planes that lie below the value with integers.
void strengthen(const Strengthening& strengthening, const StageProblem& problem,
                std::array<bool, kLanes> open, int first_row, Table& rows) {
  Lanes slopes(problem.incoming.rows());
  for (int lane = 0; lane < problem.count; ++lane) {
    const double* row = rows[first_row + lane];
    open[lane] = open[lane] && row[PlaneColumn::kRelaxed] < row[PlaneColumn::kValue];
    for (int i = 0; i < slopes.rows(); ++i) slopes[i][lane] = row[PlaneColumn::kSlopes + i];
  }
  const std::array<double, kLanes> heights = strengthening.heights(problem, slopes, open);
  for (int lane = 0; lane < problem.count; ++lane) {
    double& height = rows[first_row + lane][PlaneColumn::kRelaxed];
    if (open[lane]) height = std::max(height, heights[lane]);
  }
}

void solve_block(const PlaneRequest& request, std::span<const Pair> pairs, int first_row,
                 Table& rows) {
  thread_local Lanes values, incoming, x;
  thread_local CutWorkspace workspace;
  thread_local std::vector<double> effects;
  const Transition& transition = request.transition;
  const int count = count_of(pairs);
  values.resize(count_of(request.plan.stage->tape.code));
  incoming.resize(request.states());
  effects.resize(transition.nodes.size());
  for (int lane = 0; lane < count; ++lane) {
    const double* trial = request.trials[pairs[lane].trial];
    transition.effects(*pairs[lane].of, pairs[lane].successor, trial + incoming.rows(),
                       effects.data());
    for (int e = 0; e < count_of(effects); ++e) values[transition.nodes[e]][lane] = effects[e];
    for (int i = 0; i < incoming.rows(); ++i) incoming[i][lane] = trial[i];
  }
  const Observation now{request.stage, count, values, incoming};
  StageProblem problem{.count = count,
                       .values = values,
                       .incoming = incoming,
                       .cost_to_go = request.rule != nullptr
                                         ? cost_to_go_of(*request.rule, now, workspace)
                                         : CostToGo{},
                       .want_slopes = true,
                       .relax_integers = true,
                       .chain = true,
                       .want_duals = request.with_effects};
  std::array<bool, kLanes> feasible;
  feasible.fill(true);
  StageSolver& solver = StageSolver::of_this_thread();
  solver.solve(request.plan, problem, {x, feasible});
  const StageDerivatives& derivatives = solver.derivatives();
  for (int lane = 0; lane < count; ++lane) {
    double* row = rows[first_row + lane];
    row[PlaneColumn::kRelaxed] = row[PlaneColumn::kValue] =
        feasible[lane]                   ? derivatives.value[0][lane]
        : solver.unbounded_lanes()[lane] ? -kInfinity
                                         : kNaN;
    for (int i = 0; i < incoming.rows(); ++i)
      row[PlaneColumn::kSlopes + i] = derivatives.slope[i][lane];
  }
  if (request.with_effects) read_effect_slopes(request, derivatives, count, first_row, rows);
  if (!request.with_integers) return;
  problem.relax_integers = problem.want_duals = false;
  solver.solve(request.plan, problem, {x, feasible});
  for (int lane = 0; lane < count; ++lane) {
    if (feasible[lane]) rows[first_row + lane][PlaneColumn::kValue] = derivatives.value[0][lane];
  }
  if (request.strengthening != nullptr)
    strengthen(*request.strengthening, problem, feasible, first_row, rows);
}

}  // namespace

int solves_per_task(const Stage& stage) {
  return static_cast<int>(std::clamp<double>(kSddp.task_seconds / nominal_solve_seconds(stage),
                                             kShortestChain, kLongestChain));
}

Planes solve_planes(const PlaneRequest& request, const std::vector<Pair>& pairs, Workers& workers) {
  const int columns = PlaneColumn::kSlopes + request.states() +
                      (request.with_effects ? request.transition.convex : 0);
  const int count = count_of(pairs);
  const int tasks = std::max(1, count / solves_per_task(*request.plan.stage));
  auto parts = workers.map(tasks, [&](int task) {
    const auto first = static_cast<int>(std::int64_t{count} * task / tasks);
    const auto size = static_cast<int>(std::int64_t{count} * (task + 1) / tasks) - first;
    const WorkMeter meter;
    Planes part{Table(size, columns)};
    for (int done = 0; done < size; done += kLanes)
      solve_block(request, std::span(pairs).subspan(first + done, std::min(kLanes, size - done)),
                  done, part.rows);
    part.work =
        meter.seconds() + kSecondsPerNumber * size * (columns + count_of(request.transition.nodes));
    return part;
  });
  Planes all = std::move(parts[0]);
  for (int task = 1; task < tasks; ++task) {
    all.rows.data.insert(all.rows.data.end(), parts[task].rows.data.begin(),
                         parts[task].rows.data.end());
    all.rows.rows += parts[task].rows.rows;
    all.work += parts[task].work;
  }
  return all;
}

}  // namespace hedgerow::core

#include "search/cuts/backward_step.hpp"

#include <algorithm>
#include <cmath>

#include "policies/cost_so_far.hpp"

namespace hedgerow::core {
namespace {

// Per pair of a successor and a trial: the relaxed value, the value, the slopes.
constexpr int kRelaxed = 0, kValue = 1, kSlopes = 2;

// The pairs are ordered so that neighbours can share what is dear: a blend of cuts, or else a
// basis.
struct Pairs {
  int successors, trials;
  bool by_successor;

  int count() const { return successors * trials; }
  int successor(int pair) const { return by_successor ? pair / trials : pair % successors; }
  int trial(int pair) const { return by_successor ? pair % trials : pair / successors; }
  int of(int successor, int trial) const {
    return by_successor ? successor * trials + trial : trial * successors + successor;
  }
};

// Infeasible pairs get NaN, and unbounded ones -infinity.
void solve_block(const StagePlan& plan, int stage, const StageRule& rule,
                 const Transition& transition, const Table& trials, const Pairs& pairs, int first,
                 int count, bool with_integers, Table& results) {
  thread_local Lanes values, incoming, features, mix, x;
  values.resize(transition.values.columns);
  incoming.resize(trials.columns);
  for (int lane = 0; lane < count; ++lane) {
    const double* successor = transition.values[pairs.successor(first + lane)];
    for (int node = 0; node < values.rows(); ++node) values[node][lane] = successor[node];
    const double* trial = trials[pairs.trial(first + lane)];
    for (int i = 0; i < incoming.rows(); ++i) incoming[i][lane] = trial[i];
  }
  rule.features.compute(stage, values, {}, incoming, count, features);
  StageProblem problem{.count = count,
                       .values = values,
                       .incoming = incoming,
                       .outlook = rule.kind == StageRule::Kind::Cuts
                                      ? cuts_outlook(rule, features, count, mix)
                                      : Outlook{},
                       .want_slopes = true,
                       .relax_integers = true,
                       .chain = true};
  std::array<bool, kLanes> feasible;
  feasible.fill(true);
  StageSolver& solver = StageSolver::of_this_thread();
  solver.solve(plan, problem, {x, feasible});
  const double failed = solver.unbounded() > 0 ? -kInfinity : kNaN;
  const int row = results.rows;
  results.rows += count;
  results.data.resize(static_cast<size_t>(results.rows) * results.columns);
  for (int lane = 0; lane < count; ++lane) {
    double* result = results[row + lane];
    result[kRelaxed] = result[kValue] =
        feasible[lane] ? solver.derivatives().value[0][lane] : failed;
    for (int i = 0; i < incoming.rows(); ++i)
      result[kSlopes + i] = solver.derivatives().slope[i][lane];
  }
  if (!with_integers) return;
  problem.relax_integers = false;
  solver.solve(plan, problem, {x, feasible});
  for (int lane = 0; lane < count; ++lane) {
    if (feasible[lane]) results[row + lane][kValue] = solver.derivatives().value[0][lane];
  }
}

TrialCut weigh(const Risk& risk, const Transition& transition,
               const std::vector<const double*>& results, std::span<const double> trial) {
  TrialCut cut{Table(count_of(transition.anchors), count_of(trial) + 1), {}};
  std::vector<double> relaxed, values, shares;
  for (int a = 0; a < cut.coefficients.rows; ++a) {
    const Branches& branches = transition.anchors[a];
    relaxed.clear();
    values.clear();
    for (const int successor : branches.successor) {
      relaxed.push_back(results[successor][kRelaxed]);
      values.push_back(results[successor][kValue]);
    }
    double* coefficients = cut.coefficients[a];
    if (!std::all_of(relaxed.begin(), relaxed.end(),
                     [](double value) { return std::isfinite(value); })) {
      coefficients[0] = cut.value.emplace_back(kNaN);
      continue;
    }
    shares.resize(relaxed.size());
    coefficients[0] = risk.of(relaxed, branches.probability, shares);
    cut.value.push_back(values == relaxed ? coefficients[0]
                                          : risk.of(values, branches.probability));
    for (int b = 0; b < count_of(shares); ++b) {
      for (int i = 0; i < count_of(trial); ++i)
        coefficients[i + 1] += shares[b] * results[branches.successor[b]][kSlopes + i];
    }
    for (int i = 0; i < count_of(trial); ++i) coefficients[0] -= coefficients[i + 1] * trial[i];
  }
  return cut;
}

}  // namespace

BackwardStep backward_step(const Study& study, int stage, const StageRule& rule,
                           const Transition& transition, const Table& trials, bool with_integers,
                           Workers& workers) {
  const Pairs pairs{transition.values.rows, trials.rows, rule.cuts.anchors() > 1};
  // A task takes about a quarter of a millisecond, or 32 solves.
  const int size = std::clamp(static_cast<int>(2.5e-4 / study.effort.stage_solve[stage]) / 32 * 32,
                              32, 8 * kLanes);
  const auto parts = workers.map((pairs.count() + size - 1) / size, [&](int task) {
    Table results(0, kSlopes + trials.columns);
    const int end = std::min(pairs.count(), (task + 1) * size);
    for (int first = task * size; first < end; first += kLanes) {
      solve_block(study.planned->plans[stage], stage, rule, transition, trials, pairs, first,
                  std::min(kLanes, end - first), with_integers, results);
    }
    return results;
  });

  BackwardStep step{.cuts = std::vector<TrialCut>(trials.rows)};
  for (const Table& part : parts) {
    for (int row = 0; row < part.rows; ++row)
      step.unbounded = step.unbounded || part[row][kRelaxed] == -kInfinity;
  }
  workers.for_each(trials.rows, [&](int trial) {
    std::vector<const double*> results;
    for (int successor = 0; successor < pairs.successors; ++successor) {
      const int pair = pairs.of(successor, trial);
      results.push_back(parts[pair / size][pair % size]);
    }
    step.cuts[trial] = weigh(working_risk(study.program), transition, results, trials.row(trial));
  });
  return step;
}

}  // namespace hedgerow::core

#include "feasibility/endless.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/cycle.hpp"
#include "solvers/lp/convex/curves.hpp"

namespace hedgerow::core {
namespace {

// A range that still grows moves out by twice as much in each lap, and after so many without end.
constexpr int kWideningLaps = 24;
constexpr int kNarrowingLaps = 3;
// The stages on either side of the lap whose feasibility cuts are taken.
constexpr int kFewestStagesAround = 48, kMostStagesAround = 500;

// What one stage hands to the next.
struct Handover {
  Box carried, incoming;
};

Handover pass_through(const Program& program, int from, int to, Handover now,
                      std::vector<Reach>& reach) {
  for (int t = from; t < to; ++t) {
    const Stage& stage = program.stages[t];
    reach[t] = {node_ranges(stage.tape, now.carried), std::move(now.incoming)};
    reach[t].columns = column_ranges(stage, reach[t].nodes, reach[t].incoming);
    now = {};
    for (const Value& value : stage.carry) now.carried.push_back(range_of(value, reach[t].nodes));
    for (const int column : stage.states) now.incoming.push_back(reach[t].columns[column]);
  }
  return now;
}

// Makes `box` hold `other`, and so many times the step beyond. Returns whether it has changed.
bool widen(Box& box, const Box& other, double beyond) {
  bool changed = false;
  for (int k = 0; k < count_of(box); ++k) {
    const auto [low, high, whole] = other[k];
    Enclosure& own = box[k];
    changed = changed || low < own.low || high > own.high || (own.whole && !whole);
    if (low < own.low) own.low = beyond == 0 ? low : low - beyond * (own.low - low);
    if (high > own.high) own.high = beyond == 0 ? high : high + beyond * (high - own.high);
    own.whole = own.whole && whole;
  }
  return changed;
}

bool widen(Handover& own, const Handover& other, double beyond) {
  const bool changed = widen(own.carried, other.carried, beyond);
  return widen(own.incoming, other.incoming, beyond) || changed;
}

// Until the ranges of the states have stopped growing.
int laps_around(const Program& program) {
  const int first = program.cycle->first, most = laps_with(program, kMostStagesAround);
  std::vector<Reach> reach(program.horizon());
  Handover now = pass_through(program, 0, first, {}, reach);
  int laps = 0;
  for (Box seen = now.incoming; laps < most; ++laps) {
    now = pass_through(program, first, program.horizon(), std::move(now), reach);
    if (!widen(seen, now.incoming, 0)) break;
  }
  return std::max(laps, laps_with(program, kFewestStagesAround));
}

// By intervals or else, where the rows must be taken together, by a linear program.
double least_cost(const Stage& stage, Reach reach) {
  for (const auto& [curve, argument, value] : stage.convex) {
    double& high = reach.columns[value].high;
    if (curves::is_concave(curve))
      high = std::min(high, curves::value(curve, reach.columns[argument].high));
  }
  double random = range_of(stage.constant_cost, reach.nodes).low, fixed = 0;
  std::vector<double> costs(reach.columns.size() + reach.incoming.size());
  const auto add = [&](int column, Value cost, Enclosure range) {
    (cost.is_constant() ? fixed : random) += (range_of(cost, reach.nodes) * range).low;
    if (cost.is_constant()) costs[column] = cost.constant;
  };
  for (int j = 0; j < count_of(stage.columns); ++j) add(j, stage.columns[j].cost, reach.columns[j]);
  for (const Term& term : stage.state_costs)
    add(count_of(stage.columns) + term.index, term.coefficient, reach.incoming[term.index]);
  if (std::isfinite(fixed) || !std::isfinite(random)) return random + fixed;

  LinearProgram problem = relaxation(stage, reach.nodes, reach.incoming, reach.columns);
  problem.cost = std::move(costs);
  LinearSolver solver;
  solver.load(problem);
  const LinearSolution& solution = solver.solve();
  return solution.status == Status::Optimal ? random + solution.bound : -kInfinity;
}

}  // namespace

std::vector<Reach> reach_round_cycle(const Program& program) {
  const int first = program.cycle->first, end = program.horizon();
  std::vector<Reach> reach(end);
  const Handover start = pass_through(program, 0, first, {}, reach);
  Handover entry = start;
  double beyond = 0;
  for (int lap = 0; widen(entry, pass_through(program, first, end, entry, reach), beyond); ++lap)
    beyond = lap < kWideningLaps ? 2 * beyond + 1 : kInfinity;
  // What a lap makes of ranges that hold in every lap holds too.
  for (int lap = 0; lap < kNarrowingLaps; ++lap) {
    entry = pass_through(program, first, end, std::move(entry), reach);
    widen(entry, start, 0);
  }
  return reach;
}

FeasibilityCuts add_feasibility_cuts_round_cycle(const Program& program, std::uint64_t seed,
                                                 Workers& workers) {
  const std::vector<Reach> reach = reach_round_cycle(program);
  const auto is_safe = [&](const Stage& stage, const Reach& its) {
    return proves_complete_recourse(stage, its.nodes, its.incoming);
  };
  if (!program.has_convex_terms() && std::ranges::equal(program.stages, reach, is_safe))
    return {program};

  const int laps = laps_around(program);
  FeasibilityCuts cuts = add_feasibility_cuts(
      unrolled(program, end_of_lap(program, 2 * laps + 1), false), seed, workers);
  std::vector<Stage> stages = std::exchange(cuts.program, program).stages;
  for (int t = 0; t < program.horizon(); ++t) {
    cuts.program.stages[t] =
        std::move(stages[t < program.cycle->first ? t : t + laps * program.lap_length()]);
  }
  return cuts;
}

std::vector<double> cost_to_go_floors(const Program& program) {
  const std::vector<Reach> reach = reach_round_cycle(program);
  const double discount = program.cycle->discount;
  std::vector<double> floors(program.horizon() + 1);
  for (int t = program.horizon() - 1; t >= 0; --t) {
    const double cost = least_cost(program.stages[t], reach[t]);
    floors[t] = floors[t + 1] + (cost < kInfinity ? cost : -kInfinity);
  }
  const double later_laps = floors[program.cycle->first] * discount / (1 - discount);
  for (double& floor : floors) floor += later_laps;
  return floors;
}

}  // namespace hedgerow::core

#include "evaluation/marginal/onward_plan.hpp"

#include <algorithm>
#include <bit>

#include "evaluation/cost_model.hpp"
#include "solvers/stage/stage_solver.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostBlocks = 256;
// Fewer blocks leave errors of several percent, so these get so many seconds in any case.
constexpr double kEnoughBlocks = 4, kSecondsForEnough = 1.5;
// One block may take so many times the seconds asked for, or so many seconds if nothing else would
// give slopes.
constexpr double kMostExcess = 3, kMostSeconds = 10;
constexpr double kUsualNumbers = 1.5e7, kMostNumbers = 6e7;  // that are held at once
constexpr double kSolvesPerVisit = 5;  // a decision, and two priced solves that are twice as slow
// Of regressing one slope on one path, and of that for each input.
constexpr double kSlopeSeconds = 1.5e-7, kInputSeconds = 3e-9;
// An endless horizon has forgotten its start after so many stages. It is run on from there until
// money is worth this share, or for the most stages, and the policy's own slopes serve for the
// rest.
constexpr int kSettlingStages = 24, kMostDepth = 120;
constexpr double kLastWeight = 0.05;

struct Load {
  double seconds = 0, numbers = 0;

  // Of one block at one stage.
  void add(const Program& program, int t) {
    const Stage& stage = program.at(t);
    const double states = count_of(stage.states), inputs = states + count_of(stage.carry);
    seconds += kLanes * (kSolvesPerVisit * nominal_solve_seconds(stage) + process_seconds(stage) +
                         states * kSlopeSeconds + inputs * (inputs + 3 * states) * kInputSeconds);
    numbers += kLanes * (count_of(stage.tape.code) + program.incoming(program.position(t)) +
                         count_of(stage.columns) + 1.0);
  }
};

int last_that_counts(const Program& program, int from) {
  if (!program.cycle) return program.horizon() - 1;
  const auto weight = [&](int t) { return program.at(t).weight * program.lap_weight(t); };
  int last = from + 1;
  while (last < from + kMostDepth && weight(last) > kLastWeight * weight(from)) ++last;
  return last;
}

}  // namespace

std::optional<OnwardPlan> plan_onward(const Program& program, std::optional<int> after,
                                      double seconds, bool holds_cost_to_go) {
  // A risk measure weighs the paths by their totals, so it needs them whole.
  const bool may_stop = holds_cost_to_go && program.risk.kind == Risk::Kind::Expectation;
  if (program.risk.is_nested() || (program.cycle && !may_stop)) return std::nullopt;
  OnwardPlan plan{.first = after.value_or(0), .settled = program.horizon()};
  if (program.cycle) plan.settled += kSettlingStages;
  const int last = last_that_counts(program, after.value_or(plan.settled - 1));
  const double most_seconds = std::max(kMostExcess * seconds, holds_cost_to_go ? 0 : kMostSeconds);
  Load load;
  bool draws = false;
  for (int t = plan.first; t <= last; ++t) {
    load.add(program, t);
    if (load.seconds > most_seconds || load.numbers > kMostNumbers) {
      if (!may_stop || !after || plan.last <= plan.first) return std::nullopt;
      break;
    }
    plan.last = t;
    draws = draws || (t != after && !program.at(t).tape.draws.empty());
  }
  const double timely =
      std::max(seconds / load.seconds, std::min(kEnoughBlocks, kSecondsForEnough / load.seconds));
  const double blocks = std::min(timely, kUsualNumbers / load.numbers);
  // Sobol points are evenly spread in runs of a power of two.
  if (draws)
    plan.blocks = static_cast<int>(
        std::bit_floor(static_cast<unsigned>(std::clamp<double>(blocks, 1, kMostBlocks))));
  return plan;
}

}  // namespace hedgerow::core

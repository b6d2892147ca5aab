#include "evaluation/cost_model.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/simulation.hpp"
#include "model/cycle.hpp"
#include "policies/grid/piecewise.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "solvers/stage/stage_solver.hpp"

namespace hedgerow::core {
namespace {

constexpr double kMicro = 1e-6;
constexpr double kProbeSeconds = 0.01;  // enough paths to share the set-up of a block

// How often a simulated path comes to the position.
int visits(const Program& program, int position) {
  const bool repeats = program.cycle && position >= program.cycle->first;
  return repeats ? program.lap(simulated_stages(program)) : 1;
}

}  // namespace

WorkMeter::WorkMeter() : start_(StageSolver::of_this_thread().work() + grid_work()) {}

double WorkMeter::seconds() const {
  return 1e-9 * static_cast<double>(StageSolver::of_this_thread().work() + grid_work() - start_);
}

double process_seconds(const Stage& stage) {
  return (0.02 + 0.002 * count_of(stage.tape.code)) * kMicro;
}

double path_seconds(const Program& program) {
  double seconds = 0;
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    const bool solved_once = t == 0 && stage.tape.draws.empty();
    seconds += visits(program, t) *
               (nominal_solve_seconds(stage) / (solved_once ? kLanes : 1) + process_seconds(stage));
  }
  return seconds;
}

double measured_path_seconds(const Policy& policy) {
  const int paths = static_cast<int>(
      std::clamp<double>(kProbeSeconds / path_seconds(policy.program()), 1, kLanes));
  const WorkMeter meter;
  trace(policy, SampledPaths({}, paths), [](const Step& /*step*/) {});
  double seconds = meter.seconds() / paths;
  const Program& program = policy.program();
  for (int t = 0; t < program.horizon(); ++t)
    seconds += visits(program, t) * process_seconds(program.stages[t]);
  return seconds;
}

double tree_seconds(const Program& program, const std::vector<double>& nodes, int most_integers) {
  double integers = 0;
  for (int t = 0; t < program.horizon(); ++t) {
    for (const Column& column : program.stages[t].columns)
      integers += column.integer ? nodes[t] : 0;
  }
  if (integers > most_integers) return kInfinity;
  const double size = program_size(program, 0, nodes);
  // The simplex method is a little worse than linear.
  return size * std::pow(std::max(1.0, size / 5e4), 0.4) * (integers > 0 ? 20 : 1) * kMicro;
}

double coupling_of(const Program& program) {
  constexpr double kPerState = 0.25;  // 30 reservoirs make it about eight times as slow
  size_t states = 0;
  for (const Stage& stage : program.stages) states = std::max(states, stage.states.size());
  return 1 + kPerState * static_cast<double>(states);
}

}  // namespace hedgerow::core

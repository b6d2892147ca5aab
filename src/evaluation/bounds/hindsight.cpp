#include "evaluation/bounds/hindsight.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/simulation.hpp"
#include "solvers/tree_solver.hpp"

namespace hedgerow::core {

Trajectories follow(const Program& program, const Policy& policy, const Paths& paths) {
  const int count = static_cast<int>(paths.size());
  Trajectories run{.cost_before = Table(program.horizon() + 1, count, kNaN)};
  std::fill_n(run.cost_before[0], count, 0.0);
  for (int t = 0; t < program.horizon(); ++t) {
    run.values.emplace_back(count, count_of(program.stages[t].tape.code));
    run.incoming.emplace_back(count, program.incoming(t), kNaN);
  }
  trace(policy, paths, [&](const Step& step) {
    const int t = step.now.stage;
    for (int lane = 0; lane < step.now.count; ++lane) {
      const int path = static_cast<int>(step.first_path) + lane;
      for (int k = 0; k < run.values[t].columns; ++k) {
        run.values[t][path][k] = step.now.values[k][lane];
      }
      if (!step.decisions.feasible[lane]) continue;
      run.cost_before[t + 1][path] = run.cost_before[t][path] + step.cost[lane];
      for (int s = 0; t + 1 < program.horizon() && s < program.incoming(t + 1); ++s) {
        run.incoming[t + 1][path][s] = step.decisions.x[program.stages[t].states[s]][lane];
      }
    }
  });
  return run;
}

std::vector<double> fan_sizes(const Program& program, int count) {
  std::vector<double> sizes;
  bool branched = false;
  for (const Stage& stage : program.stages) {
    branched = branched || !stage.tape.draws.empty();
    sizes.push_back(branched ? count : 1);
  }
  return sizes;
}

Tree fan(const Program& program, const Trajectories& run, int first, int count) {
  const std::vector<double> sizes = fan_sizes(program, count);
  Tree tree;
  for (int t = 0; t < program.horizon(); ++t) {
    const int size = static_cast<int>(sizes[t]);
    Level level{.probability = std::vector(size, 1.0 / size),
                .values = Table(size, run.values[t].columns)};
    std::copy_n(run.values[t][first], level.values.data.size(), level.values.data.begin());
    for (int node = 0; node < size; ++node) {
      level.parent.push_back(t == 0 ? -1 : std::min(node, tree.levels.back().size() - 1));
    }
    tree.levels.push_back(std::move(level));
  }
  return tree;
}

double solve_seconds(const Program& program, const std::vector<double>& nodes, bool integral) {
  const double size = program_size(program, 0, nodes);
  double seconds = 2e-4 + 7e-7 * size * (1 + std::sqrt(size / 1e5));
  if (program.risk.kind != Risk::Kind::Expectation) seconds *= 3;
  return integral && program.has_integers() ? 40 * seconds : seconds;
}

}  // namespace hedgerow::core

#include "training/sddp/risk_adjusted_sampling.hpp"

#include <algorithm>
#include <cmath>

#include "policies/value_function.hpp"
#include "solvers/stage/stage_solver.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {

void lean_to_the_worst(const StagePlan& plan, const CutRule& rule, Stream stream, int first,
                       int stages, const Observation& now, const std::array<bool, kLanes>& feasible,
                       Process& process) {
  const Risk& risk = plan.stage->risk;
  const bool is_nested = risk.kind == Risk::Kind::Cvar;
  // One state is covered anyway, and all Markov states get a cut at every trial point.
  if (!is_nested && (rule.cuts.coefficients() <= 2 || rule.cuts.markov_states() > 1 ||
                     plan.stage->has_integers()))
    return;
  const int draws = count_of(plan.stage->tape.draws);
  std::array<bool, kLanes> leans{};
  for (int lane = 0; draws > 0 && lane < now.count; ++lane) {
    const int path = first + lane;
    const double chance =
        is_nested ? risk.weight : kSddp.leaning * stream.uniform(path, 0, 1) / std::sqrt(stages);
    leans[lane] =
        feasible[lane] && path % 2 == 0 && stream.uniform(path, now.absolute_stage, 0) < chance;
  }
  if (std::ranges::count(leans, true) == 0) return;

  StageSolver& solver = StageSolver::of_this_thread();
  CutWorkspace workspace;
  Lanes x, chosen = process.uniforms;
  std::vector<double> worst(now.count, -kInfinity);
  const int rivals =
      !is_nested ? 2
                 : static_cast<int>(std::min<double>(kSddp.most_rivals, std::ceil(1 / risk.tail)));
  for (int rival = 0; rival < rivals; ++rival) {
    for (int d = 0; d < draws; ++d) {
      for (int lane = 0; lane < now.count; ++lane)
        process.uniforms[d][lane] =
            stream.child(rival).uniform(first + lane, now.absolute_stage, d);
    }
    process.evaluate(now.stage, now.count);
    std::array<bool, kLanes> solved = leans;
    solver.solve(plan,
                 {.count = now.count,
                  .values = now.values,
                  .incoming = now.incoming,
                  .cost_to_go = cost_to_go_of(rule, now, workspace),
                  .want_slopes = true},
                 {x, solved});
    for (int lane = 0; lane < now.count; ++lane) {
      if (!solved[lane] || !(solver.derivatives().value[0][lane] > worst[lane])) continue;
      worst[lane] = solver.derivatives().value[0][lane];
      for (int d = 0; d < draws; ++d) chosen[d][lane] = process.uniforms[d][lane];
    }
  }
  process.uniforms = chosen;
  process.evaluate(now.stage, now.count);
}

}  // namespace hedgerow::core

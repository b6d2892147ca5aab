#include "evaluation/marginal/stage_prices.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/marginal/degeneracy.hpp"
#include "model/process.hpp"

namespace hedgerow::core {
namespace {

// Curvatures, in typical costs per squared unit. A stiff one keeps the stage at its decision. HiGHS
// has the square in pieces, whose first slope must stay far below any price.
constexpr double kStiff = 100, kStiffInPieces = 1, kLeastCurvature = 1e-4;
constexpr double kProbeShare = 1e-5;   // of a row's unit
constexpr double kProbeSeconds = 0.2;  // for the rows of one path; the rest keep any valid dual

// The geometric mean, which one huge penalty does not rule.
double typical_cost(const Stage& stage, const StagePlan& plan) {
  double logarithms = 0, count = 0;
  const auto see = [&](double cost, int column) {
    if (cost == 0 || !std::isfinite(cost)) return;
    logarithms += std::log(std::abs(cost) * plan.units.column[column]);
    ++count;
  };
  for (int j = 0; j < count_of(stage.columns); ++j)
    see(stage.columns[j].cost.at(plan.profile.values.data()), j);
  for (int k = 0; k < count_of(stage.states); ++k) see(plan.profile.slope[k], stage.states[k]);
  return count > 0 ? std::exp(logarithms / count) : 1;
}

}  // namespace

StageProfile open_profile(const OpenStage& open, StageProfile profile) {
  const Stage& stage = open.stage();
  profile.values.resize(stage.tape.code.size());
  profile.outgoing.resize(stage.states.size());
  profile.slope.resize(stage.states.size());
  open.extend(profile.values, nullptr, nullptr);
  return profile;
}

StagePricer::StagePricer(const Stage& written, const StageProfile& profile)
    : open_(written, OpenStage::Input::Price),
      plan_(open_.stage(), open_profile(open_, profile)),
      is_integer_(written.columns.size()),
      money_(typical_cost(written, plan_)) {
  for (const OpenStage::Integer& integer : open_.integers()) is_integer_[integer.column] = 1;
}

StagePrices StagePricer::solve(const Observation& now, const Decisions& decisions,
                               const Slopes& slopes, bool with_rows, Problem& problem) const {
  const Stage& stage = open_.stage();
  const int states = count_of(stage.states);
  const bool in_pieces = plan_.back_end({CostToGo::Kind::Priced}) == BackEnd::Highs;
  StagePrices prices{
      .states = Lanes(states), .outgoing = Lanes(states), .known = decisions.feasible};
  problem.values = open_.extended(now.values, decisions.x, slopes.of_state);
  problem.target.resize(states);
  for (int k = 0; k < states; ++k) {
    const double typical = money_ / std::pow(unit_of_state(k), 2);
    const double stiff = (in_pieces ? kStiffInPieces : kStiff) * typical;
    problem.weight.push_back(
        slopes.curvature.empty()
            ? stiff
            : std::clamp(slopes.curvature[k], kLeastCurvature * typical, stiff));
    problem.target.copy(k, slopes.better_states.rows() > 0 ? slopes.better_states[k]
                                                           : decisions.x[stage.states[k]]);
    for (int lane = 0; lane < now.count; ++lane)
      prices.known[lane] = prices.known[lane] && std::isfinite(slopes.of_state[k][lane]);
  }
  const CostToGo cost_to_go{states > 0 ? CostToGo::Kind::Priced : CostToGo::Kind::None,
                            problem.weight, &problem.target};
  StageSolver& solver = StageSolver::of_this_thread();
  StageProblem priced{now.count, problem.values, now.incoming, cost_to_go, true};
  priced.want_duals = with_rows;
  solver.solve(plan_, priced, {problem.x, prices.known});
  prices.rows = solver.derivatives().row_duals;
  prices.incoming = solver.derivatives().slope;
  for (int k = 0; k < states; ++k) {
    prices.outgoing.copy(k, problem.x[stage.states[k]]);
    for (int lane = 0; lane < now.count; ++lane) {
      const double moved = prices.outgoing[k][lane] - problem.target[k][lane];
      prices.states[k][lane] = slopes.of_state[k][lane] + problem.weight[k] * moved;
    }
  }
  return prices;
}

StagePrices StagePricer::price(const Observation& now, const Decisions& decisions,
                               const Slopes& slopes) const {
  Problem problem;
  return solve(now, decisions, slopes, false, problem);
}

StagePrices StagePricer::price_every_row(const Observation& now, const Decisions& decisions,
                                         const Slopes& slopes) {
  const Stage& stage = open_.stage();
  Problem problem;
  StagePrices prices = solve(now, decisions, slopes, true, problem);
  std::vector<std::array<bool, kLanes>> doubtful(stage.rows.size());
  Degeneracy degeneracy(plan_);
  std::optional<double> most_probes;
  for (int lane = 0; lane < now.count; ++lane) {
    if (!prices.known[lane]) continue;
    int probes = 0;
    for (const int i : degeneracy.rows(problem.values, now.incoming, problem.x, lane)) {
      const Row& row = stage.rows[i];
      if (std::ranges::all_of(row.terms, [&](auto& term) { return is_integer_[term.index]; })) {
        prices.rows[i][lane] = 0;  // nothing is left that could respond
      } else if (!row.feasibility_cut && !stage.is_bookkeeping(row)) {
        if (!most_probes) most_probes = kProbeSeconds / nominal_solve_seconds(stage);
        doubtful[i][lane] = ++probes <= *most_probes;
      }
    }
  }
  if (!most_probes) return prices;
  if (!probe_.plan) make_probe();
  problem.values.resize(count_of(probe_.stage.tape.code));
  for (int i = 0; i < count_of(stage.rows); ++i) {
    for (const auto side : {&Row::lower, &Row::upper}) {
      if (const Value input = probe_.stage.rows[i].*side; !input.is_constant())
        load(stage.rows[i].*side, problem.values, problem.values, input.node);
    }
  }
  for (int i = 0; i < count_of(stage.rows); ++i) probe(now, i, doubtful[i], problem, prices);
  return prices;
}

void StagePricer::make_probe() {
  probe_.stage = open_.stage();
  StageProfile profile = plan_.profile;
  const auto opened = [&](Value side) {
    if (side.is_constant() && std::isinf(side.constant)) return side;
    profile.values.push_back(side.at(profile.values.data()));
    return add_input(probe_.stage);
  };
  for (Row& row : probe_.stage.rows) {
    const bool is_equation = row.lower == row.upper;
    row.lower = opened(row.lower);
    row.upper = is_equation ? row.lower : opened(row.upper);
  }
  probe_.plan.emplace(probe_.stage, std::move(profile));
}

void StagePricer::probe(const Observation& now, int row, std::array<bool, kLanes> open,
                        Problem& problem, StagePrices& prices) const {
  const Row &probed = probe_.stage.rows[row], &written = open_.stage().rows[row];
  const auto shift_by = [&](double shift) {
    for (const auto side : {&Row::lower, &Row::upper}) {
      for (int lane = 0; !(probed.*side).is_constant() && lane < now.count; ++lane) {
        problem.values[(probed.*side).node][lane] =
            value_at(written.*side, problem.values, lane) + shift;
      }
    }
  };
  const bool is_switched =
      std::ranges::any_of(probed.terms, [&](auto& term) { return is_integer_[term.index]; });
  const CostToGo cost_to_go{problem.weight.empty() ? CostToGo::Kind::None : CostToGo::Kind::Priced,
                            problem.weight, &problem.target};
  StageProblem priced{now.count, problem.values, now.incoming, cost_to_go, true};
  priced.want_duals = true;
  StageSolver& solver = StageSolver::of_this_thread();
  for (const int side : {1, -1}) {
    if (std::ranges::count(open, true) == 0) return;
    if (side > 0 && is_switched && probed.upper.is(kInfinity)) continue;
    std::array<bool, kLanes> solved = open;
    shift_by(side * kProbeShare * plan_.units.row[row]);
    solver.solve(*probe_.plan, priced, {problem.x, solved});
    shift_by(0);
    for (int lane = 0; lane < now.count; ++lane) {
      if (!solved[lane]) continue;
      prices.rows[row][lane] = solver.derivatives().row_duals[row][lane];
      open[lane] = false;
    }
  }
}

}  // namespace hedgerow::core

// From the slopes g of the cost-to-go at the states s* that were handed on, to a stage's duals.
//
// With the linear cost-to-go g . s alone, the least error in g would send the stage's optimum to
// another vertex, whose duals are another decision's. So the stage solves
//
//   minimise  cost + g . s + 1/2 sum curvature_k (s_k - s*_k)^2
//
// with the integers as taken. Its prices g + curvature (s - s*) agree with its duals. Where the
// stage is free to trade a state at some cost, the price is that cost, and elsewhere it stays g.
// With the cost-to-go's true curvature this is a Newton step, which mends a policy's small errors.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "evaluation/marginal/open_stage.hpp"
#include "policies/policy.hpp"
#include "solvers/stage/stage_solver.hpp"

namespace hedgerow::core {

// What is known of the cost-to-go around the decisions of a block.
struct Slopes {
  Lanes of_state;                 // NaN where a path has none
  std::vector<double> curvature;  // per state; empty if s* is optimal for the slopes
  // No rows, unless better states than those handed on are known. Those are then s*, and
  // `handed_on` has the slopes at the policy's own states, on the paths where they differ.
  Lanes better_states, handed_on;
};

// Derivatives of the discounted cost from the stage on.
struct StagePrices {
  Lanes states;    // by the outgoing states, of the later stages only
  Lanes rows;      // by both sides of a row
  Lanes incoming;  // by the incoming states
  Lanes outgoing;  // no derivative: the states s at which they hold
  std::array<bool, kLanes> known{};
};

class StagePricer {
 public:
  StagePricer(const Stage& written, const StageProfile& profile);
  StagePricer(const StagePricer&) = delete;
  StagePricer& operator=(const StagePricer&) = delete;

  // Without the rows' duals.
  StagePrices price(const Observation& now, const Decisions& decisions, const Slopes& slopes) const;
  // With them. One that is not unique is that for raising the row's sides, or if that is infeasible
  // for lowering them. An inequality that an integer switches is always loosened.
  StagePrices price_every_row(const Observation& now, const Decisions& decisions,
                              const Slopes& slopes);

  double unit_of_state(int state) const { return plan_.units.column[open_.stage().states[state]]; }

 private:
  struct Problem {
    Lanes values, target, x;
    std::vector<double> weight;
  };
  // The stage once more, with an input for each side of a row.
  struct Probe {
    Stage stage;
    std::optional<StagePlan> plan;
  };

  StagePrices solve(const Observation& now, const Decisions& decisions, const Slopes& slopes,
                    bool with_rows, Problem& problem) const;
  void make_probe();
  void probe(const Observation& now, int row, std::array<bool, kLanes> open, Problem& problem,
             StagePrices& prices) const;

  OpenStage open_;
  StagePlan plan_;
  std::vector<char> is_integer_;  // per column, as written
  double money_ = 1;              // the typical cost of a column's unit
  Probe probe_;
};

// The profile of an open stage, from the written one's.
StageProfile open_profile(const OpenStage& open, StageProfile profile);

}  // namespace hedgerow::core

// The lowest back end. Once the equations are eliminated, many stages have only free parameters z
// that share no constraint: each is then clipped to an interval, for all paths of a block at once.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "solvers/stage/back_end.hpp"
#include "solvers/stage/cut_envelope.hpp"

namespace hedgerow::core {

struct ClosedForm {
  struct Part {
    int index;
    double factor;
  };
  // A column or a row: constant + nodes + incoming + rate z[parameter], between two bounds.
  struct Expression {
    double constant = 0;
    std::vector<Part> nodes, incoming;
    std::vector<Part> equations;  // its derivatives by their sides
    int row = -1;                 // if it is one
    int parameter = -1;
    double rate = 0;
    Value lower, upper;
    double tolerance = 0;
  };

  std::vector<Expression> expressions;       // the columns first
  std::vector<std::vector<int>> dependents;  // [parameter]: its expressions
  std::vector<int> state_of;                 // [expression]: its place among the states, or -1
  // The one parameter that moves states, -1 if none does, or -2 if several do: cuts couple those.
  int state_parameter = -1;

  bool suits(const CostToGo& cost_to_go) const {
    return cost_to_go.kind != CostToGo::Kind::Cuts || state_parameter != -2;
  }
};

// Needs a constant matrix, no integers and no smooth terms.
std::optional<ClosedForm> find_closed_form(const Stage& stage, const Units& units);

struct ClosedFormWorkspace {
  Lanes offset, gradient, parameter;
  // Of the paths of one vector: their cuts along the parameter, and their blends of the cuts
  std::vector<double> lines, blends;
  std::vector<int> markov_states;                   // that have a share in those
  std::array<const CutEnvelope*, kLanes> envelope;  // of each path whose cuts have one
  std::int64_t picoseconds = 0;                     // nominal, of the present call
};

// Of all paths; marks those that seem infeasible or unbounded as infeasible.
void evaluate_closed_form(const Stage& stage, const ClosedForm& form, const StageProblem& problem,
                          ClosedFormWorkspace& work, Proposal& proposal);

// A path that seems unbounded is reported as infeasible too: either takes a second opinion.
class ClosedFormStage final : public StageBackEnd {
 public:
  BackEnd name() const override { return BackEnd::ClosedForm; }
  void solve(const StagePlan& plan, const StageProblem& problem, const LaneSet& paths,
             Proposal& proposal) override;

 private:
  void find_envelopes(const StageProblem& problem);

  ClosedFormWorkspace workspace_;
  std::vector<std::shared_ptr<const CutEnvelope>> envelopes_;  // [Markov state]
};

}  // namespace hedgerow::core

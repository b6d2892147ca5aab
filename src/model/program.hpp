// The one form of a model that all readers build and all algorithms use. Stage t solves
//
//   minimise    cost . x + state_costs . s + constant_cost
//   subject to  row.lower <= row.terms . x + row.state_terms . s <= row.upper,  lower <= x <=
//   upper,
//
// where s, the incoming state, is the previous stage's x at its `states`, and every entry is a
// Value of the stage's tape. Costs are discounted, and negated where the user maximises. Stages
// count from 0 here, and from 1 wherever a user sees them.
#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/convex_term.hpp"
#include "model/risk.hpp"
#include "model/tape.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {

struct Naming;  // see naming.hpp

struct Column {
  std::string name;  // as in a decisions file: "take", "flow[1,3]", "stock[north,bolts]"
  Value lower = -kInfinity;
  Value upper = kInfinity;
  Value cost;
  bool integer = false;
  // Ours and not the user's, such as the copy that carries a longer lag. It is never shown, and its
  // cost is not part of a path's cost.
  bool auxiliary = false;
  // It stands for a convex term, such as abs(x). It is not shown either, but its cost counts.
  bool epigraph = false;

  bool is_shown() const { return !auxiliary && !epigraph; }

  void fields(auto& archive) { archive(name, lower, upper, cost, integer, auxiliary, epigraph); }
};

struct Term {
  int index = 0;  // a column, or an entry of the incoming state
  Value coefficient;

  void fields(auto& archive) { archive(index, coefficient); }
};

struct Row {
  std::string name;
  Value lower = -kInfinity;
  Value upper = kInfinity;  // equal to `lower` in an equation
  std::vector<Term> terms;  // each index at most once
  std::vector<Term> state_terms;
  // Implied by later stages. A policy that cannot meet it comes as near as it can.
  bool feasibility_cut = false;

  void fields(auto& archive) { archive(name, lower, upper, terms, state_terms, feasibility_cut); }
};

// A scalar random quantity that users know by name: "price", "inflow[2]".
struct Quantity {
  std::string name;
  int node = -1;

  void fields(auto& archive) { archive(name, node); }
};

// A node that must be a number on every path, with its formula's place for the error message.
struct Check {
  int node = -1;
  double may_be = 0;  // also allowed: an infinity for a bound, NaN for a rule (see `require`)
  std::string where;

  void fields(auto& archive) { archive(node, may_be, where); }
};

struct Stage {
  Tape tape;
  std::vector<Quantity> quantities;
  std::vector<Value> carry;  // all that the process remembers for later stages
  // What to learn from in place of `carry`, where that holds positions in a table or lattice.
  // They must be functions of the carry.
  std::vector<Value> descriptors;
  std::vector<Check> checks;

  std::vector<Column> columns;
  std::vector<Row> rows;
  std::vector<int> states;  // the columns that the next stage reads
  std::vector<Term> state_costs;
  Value constant_cost;
  std::vector<ConvexTerm> convex;  // the smooth terms, such as x^2; their values are epigraphs

  double weight = 1;  // in its costs: the product of the discount factors before it
  // Under a nested measure: over this stage's outcomes, of its cost plus what follows.
  Risk risk;

  // Every entry of the linear program that is not a constant, once.
  std::vector<Value> random_entries() const;
  bool has_integers() const;
  // Whether the row has an auxiliary column, and so is none of the user's.
  bool is_bookkeeping(const Row& row) const;

  void fields(auto& archive) {
    archive(tape, quantities, carry, descriptors, checks, columns, rows, states, state_costs,
            constant_cost, convex, weight, risk);
  }
};

// A process given as code. It must be safe to call from several threads.
class Simulator {
 public:
  virtual ~Simulator() = default;
  // Fills `outputs` for `count` paths from the previous stage's carry and this stage's uniforms.
  virtual void step(int stage, int count, const Lanes& carried, const Lanes& uniforms,
                    Lanes& outputs) const = 0;
};

// An endless horizon. After its last stage a program goes on at `first`, for ever, and each lap's
// costs are those of the lap before times `discount`. The last stage hands on its states and its
// carry in the layout of the stage before `first`. A place in Program::stages is then a *position*,
// and stages count on.
struct Cycle {
  int first = 1;        // at least 1, so that position 0 is only ever the start of a path
  double discount = 0;  // below 1
  // Where the user's model returns to. The cycle here begins later, once no initial value is read.
  int written_first = 0;

  bool operator==(const Cycle&) const = default;
  void fields(auto& archive) { archive(first, discount, written_first); }
};

struct Program {
  std::vector<Stage> stages;
  bool maximize = false;
  Risk risk;
  std::shared_ptr<const Simulator> simulator;  // usually none; it cannot be stored

  int horizon() const { return count_of(stages); }
  // The size of a stage's incoming state.
  int incoming(int stage) const {
    return stage == 0 ? initial_states : count_of(stages[stage - 1].states);
  }
  bool has_integers() const;
  bool has_convex_terms() const;  // smooth ones
  // A cost in the user's sense of the objective, and the reverse.
  double in_own_sense(double cost) const { return maximize ? 0 - cost : cost; }

  // No model has states before its first stage, but a policy's working copy may.
  int initial_states = 0;

  // The user's own words, which no algorithm reads. Only a model file has any.
  std::shared_ptr<const Naming> naming;
  // Empty where there is none.
  const Naming& names() const;

  std::optional<Cycle> cycle;  // none for a finite horizon
  int lap_length() const { return horizon() - cycle->first; }
  // Of a stage, however late: how often the cycle has been completed, and what that leaves of the
  // costs at its position.
  int lap(int stage) const {
    return stage < horizon() || !cycle ? 0 : (stage - cycle->first) / lap_length();
  }
  int position(int stage) const {
    return stage < horizon() || !cycle ? stage : stage - lap(stage) * lap_length();
  }
  double lap_weight(int stage) const {
    return stage < horizon() || !cycle ? 1 : std::pow(cycle->discount, lap(stage));
  }
  const Stage& at(int stage) const { return stages[position(stage)]; }
  // The user's `stages`.
  int written_stages() const { return cycle ? cycle->written_first + lap_length() : horizon(); }

  void fields(auto& archive) {
    std::string words = packed_naming();
    archive(stages, maximize, risk, initial_states, words, cycle);
    if (!naming) unpack_naming(words);
  }
  std::string packed_naming() const;
  void unpack_naming(const std::string& bytes);
};

}  // namespace hedgerow::core

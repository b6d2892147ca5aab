// The problem that a policy solves at one stage, for each path of a block: the stage's own linear
// program, plus a cost-to-go that puts a cost on the outgoing states s.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "model/program.hpp"
#include "solvers/stage/dense_simd.hpp"
#include "support/lanes.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

class Memo;

// Lower bounds on the cost-to-go, intercept + slopes . s + memory slopes . memory, each known at
// several Markov states. The memory is what the random process remembers: data of a path, and no
// decision. A Markov state's row holds blocks of eight cuts: eight intercepts, eight first slopes,
// and so on. The last block is filled up with copies.
class Cuts {
 public:
  Cuts() : Cuts(0, 0) {}
  Cuts(int markov_states, int states, int memory = 0);

  int count() const { return count_; }
  int markov_states() const { return count_of(rows_); }
  int states() const { return states_; }
  int memory() const { return memory_; }
  int coefficients() const { return 1 + states_ + memory_; }
  int row_size() const { return dense::padded(count_) * coefficients(); }
  const double* row(int markov_state) const { return rows_[markov_state].data(); }
  // Coefficient 0 is the intercept; the states' slopes follow, and then the memory's.
  int place(int cut, int coefficient) const {
    return (cut / dense::kPadding * coefficients() + coefficient) * dense::kPadding +
           cut % dense::kPadding;
  }

  // [Markov state][coefficient]
  void add(const Table& cut);
  Table get(int cut) const;
  Cuts times(double factor) const;

  // For the back ends. Copies share it until one of them changes.
  Memo& memo() const { return *memo_; }

  // Reads into a new object only.
  void fields(auto& archive) { archive(states_, memory_, count_, rows_); }

 private:
  int states_ = 0;
  int memory_ = 0;
  int count_ = 0;
  std::vector<std::vector<double>> rows_;
  std::shared_ptr<Memo> memo_;
};

struct CostToGo {
  enum class Kind {
    None,
    Priced,  // adds 1/2 sum weight_j (s_j - target_j)^2
    Target,  // minimises that sum first, and the stage's cost second
    Cuts,    // adds the highest cut
  };
  Kind kind = Kind::None;
  std::span<const double> weight;
  const Lanes* target = nullptr;
  const Cuts* cuts = nullptr;
  // [Markov state]: each path's cuts are this blend. Not needed for one Markov state.
  const Lanes* mix = nullptr;
  const Lanes* memory = nullptr;  // [entry]: each path's, if the cuts have any

  bool is_quadratic() const { return kind == Kind::Priced || kind == Kind::Target; }
  bool cuts_vary() const { return kind == Kind::Cuts && cuts->markov_states() > 1; }
};

struct StageProblem {
  int count = 0;
  const Lanes& values;
  const Lanes& incoming;
  CostToGo cost_to_go;

  bool want_slopes = false;         // `value` and `slope`
  bool want_sensitivities = false;  // of a priced problem
  bool relax_integers = false;
  // Start each path from the one before. Faster, but ties may then depend on the neighbours, so it
  // is for training only.
  bool chain = false;
  bool want_duals = false;  // with `want_slopes`: `by_value`, `by_memory` and `row_duals`
};

struct StageAnswer {
  Lanes& x;
  std::array<bool, kLanes>& feasible;  // on entry: which paths to solve
};

// Of a linear program, `value`, `slope`, `by_value` and `by_memory` make a plane that lies below
// the optimal value for all incoming states, sides, bounds and memories. With integers, `value` is
// a lower bound and there are no derivatives.
struct StageDerivatives {
  Lanes value;        // one row: the optimal value, with the cost-to-go
  Lanes slope;        // [i]: its derivative by incoming state i
  Lanes by_target;    // [j * states + k]: d s_j / d target_k
  Lanes by_incoming;  // [j * incoming + i]: d s_j / d incoming_i
  // [node]: by the node as a row's side, a column's bound or the constant cost, but not as a
  // coefficient or a column's cost. Zero under a quadratic cost-to-go.
  Lanes by_value;
  Lanes by_memory;  // [entry]
  Lanes row_duals;  // [row]: by the side that holds
};

// A typical instance of a stage. Scales and the start of each solve come from it, and never from
// another path.
struct StageProfile {
  std::vector<double> values;  // of the tape
  std::vector<double> incoming, outgoing;
  std::vector<double> slope;      // of the cost-to-go
  std::vector<double> arguments;  // of Stage::convex, or none; a square's is its size

  void fields(auto& archive) { archive(values, incoming, outgoing, slope, arguments); }
};

// An integer's bound that is this near a whole number is that number.
inline constexpr double kWholeTolerance = 1e-7;

// One path's data, or the profile's.
struct Instance {
  std::vector<double> values, incoming, target;

  void gather(const StageProblem& problem, int lane);
  // The profile, with the targets that give the profile's slopes.
  void make_typical(const StageProfile& profile, const CostToGo& cost_to_go);
  double at(Value value) const { return value.at(values.data()); }
  std::array<double, 2> bounds(const Column& column) const {
    if (!column.integer) return {at(column.lower), at(column.upper)};
    return {std::ceil(at(column.lower) - kWholeTolerance),
            std::floor(at(column.upper) + kWholeTolerance)};
  }
  // Less the incoming state's part. A feasibility cut may be unknown on a replayed path.
  std::array<double, 2> bounds(const Row& row) const {
    const double shift = sum(row.state_terms);
    const double upper = at(row.upper) - shift;
    return {at(row.lower) - shift, std::isnan(upper) ? kInfinity : upper};
  }
  // What the incoming state contributes to a row or to the cost.
  double sum(const std::vector<Term>& state_terms) const {
    double total = 0;
    for (const Term& term : state_terms) total += at(term.coefficient) * incoming[term.index];
    return total;
  }
};

}  // namespace hedgerow::core

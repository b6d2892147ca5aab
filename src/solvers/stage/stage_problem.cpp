#include "solvers/stage/stage_problem.hpp"

#include "solvers/stage/memo.hpp"

namespace hedgerow::core {
namespace {

void gather_lane(const Lanes& from, int rows, int lane, std::vector<double>& to) {
  to.resize(rows);
  for (int row = 0; row < rows; ++row) to[row] = from[row][lane];
}

}  // namespace

Cuts::Cuts(int markov_states, int states, int memory)
    : states_(states), memory_(memory), rows_(markov_states), memo_(std::make_shared<Memo>()) {}

void Cuts::add(const Table& cut) {
  memo_ = std::make_shared<Memo>();
  const int first = count_++;
  for (int markov_state = 0; markov_state < markov_states(); ++markov_state) {
    rows_[markov_state].resize(row_size());
    for (int k = first; k < dense::padded(count_); ++k) {
      for (int j = 0; j < coefficients(); ++j)
        rows_[markov_state][place(k, j)] = cut[markov_state][j];
    }
  }
}

Cuts Cuts::times(double factor) const {
  Cuts scaled(markov_states(), states_, memory_);
  for (int k = 0; k < count_; ++k) {
    Table cut = get(k);
    for (double& coefficient : cut.data) coefficient *= factor;
    scaled.add(cut);
  }
  return scaled;
}

Table Cuts::get(int cut) const {
  Table table(markov_states(), coefficients());
  for (int markov_state = 0; markov_state < markov_states(); ++markov_state) {
    for (int j = 0; j < coefficients(); ++j)
      table[markov_state][j] = rows_[markov_state][place(cut, j)];
  }
  return table;
}

void Instance::gather(const StageProblem& problem, int lane) {
  gather_lane(problem.values, problem.values.rows(), lane, values);
  gather_lane(problem.incoming, problem.incoming.rows(), lane, incoming);
  if (problem.cost_to_go.is_quadratic()) {
    gather_lane(*problem.cost_to_go.target, count_of(problem.cost_to_go.weight), lane, target);
  }
}

void Instance::make_typical(const StageProfile& profile, const CostToGo& cost_to_go) {
  values = profile.values;
  incoming = profile.incoming;
  target = profile.outgoing;
  for (int j = 0; cost_to_go.kind == CostToGo::Kind::Priced && j < count_of(target); ++j) {
    if (cost_to_go.weight[j] > 0) target[j] -= profile.slope[j] / cost_to_go.weight[j];
  }
}

}  // namespace hedgerow::core

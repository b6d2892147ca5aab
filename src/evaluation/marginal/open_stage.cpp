#include "evaluation/marginal/open_stage.hpp"

#include <cmath>
#include <numbers>

#include "model/process.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {

Value add_input(Stage& stage) {
  stage.tape.code.emplace_back();
  return Value::of_node(count_of(stage.tape.code) - 1);
}

OpenStage::OpenStage(Stage written, Input input)
    : stage_(std::move(written)), first_bound_(count_of(stage_.tape.code)) {
  for (int j = 0; j < count_of(stage_.columns); ++j) {
    Column& column = stage_.columns[j];
    // The copy that carries a longer lag is no decision, and must pass a change on.
    if (column.integer && column.auxiliary) column = {.name = column.name, .auxiliary = true};
    if (!column.integer) continue;
    integers_.push_back({j, column.lower, column.upper});
    column.lower = add_input(stage_);
    column.upper = add_input(stage_);
    column.integer = false;
  }
  first_input_ = count_of(stage_.tape.code);
  first_link_ = count_of(stage_.rows);
  for (int& state : stage_.states) {
    const Value node = add_input(stage_);
    bases_.push_back(input == Input::Price ? stage_.columns[state].cost : Value(0));
    if (input == Input::Price) {
      stage_.columns[state].cost = node;
      continue;
    }
    const int seen = count_of(stage_.columns);
    stage_.columns.push_back({.auxiliary = true});
    stage_.rows.push_back({.lower = node, .upper = node, .terms = {{state, -1.0}, {seen, 1.0}}});
    state = seen;
  }
}

void OpenStage::extend(std::span<double> values, const double* x, const double* inputs) const {
  int node = first_bound_;
  for (const Integer& integer : integers_) {
    values[node++] = x != nullptr ? x[integer.column] : integer.lower.at(values.data());
    values[node++] = x != nullptr ? x[integer.column] : integer.upper.at(values.data());
  }
  for (int k = 0; k < count_of(bases_); ++k)
    values[first_input_ + k] = bases_[k].at(values.data()) + (inputs != nullptr ? inputs[k] : 0);
}

Lanes OpenStage::extended(const Lanes& values, const Lanes& x, const Lanes& inputs) const {
  Lanes all(count_of(stage_.tape.code));
  int node = 0;
  for (; node < first_bound_; ++node) all.copy(node, values[node]);
  for (const Integer& integer : integers_) {
    all.copy(node++, x[integer.column]);
    all.copy(node++, x[integer.column]);
  }
  for (int k = 0; k < count_of(bases_); ++k, ++node) {
    load(bases_[k], values, all, node);
    simd::add(all[node], inputs[k], all[node], kLanes);
  }
  return all;
}

double nudge(double lower, double upper, double x, double unit, int state, int side) {
  constexpr double kShare = 3e-5;  // of the unit; the solvers resolve 1e-7 of it
  const double step = kShare * unit * (1 + std::fmod(state * std::numbers::phi, 1.0));
  const bool at_lower = x - lower < step, at_upper = upper - x < step;
  if (at_lower && at_upper) return 0;
  return step * (at_lower ? 1 : at_upper ? -1 : side);
}

}  // namespace hedgerow::core

#include "policies/cost_so_far.hpp"

#include <algorithm>

namespace hedgerow::core {
namespace {

const char* const kName = "cost so far";

}  // namespace

double threshold_price(const Risk& risk) {
  const double weight = std::min(risk.weight, 0.995);
  return weight / (1 - weight);
}

Risk working_risk(const Program& program, int stage) {
  if (program.risk.is_nested()) return program.stages[stage].risk;
  return tracks_cost(program) ? Risk{} : program.risk;
}

Program with_cost_so_far(Program program) {
  if (program.risk.kind != Risk::Kind::Cvar) return program;
  program.initial_states = 1;
  for (int t = 0; t < program.horizon(); ++t) {
    Stage& stage = program.stages[t];
    const int column = count_of(stage.columns);
    // stage cost + incoming - column == -constant cost; at the last stage, <=.
    Row row{.name = kName, .state_terms = stage.state_costs};
    row.upper = TapeWriter(stage.tape).negate(stage.constant_cost);
    for (int j = 0; j < column; ++j) {
      if (!stage.columns[j].cost.is(0)) row.terms.push_back({j, stage.columns[j].cost});
    }
    row.terms.push_back({column, -1.0});
    row.state_terms.push_back({program.incoming(t) - 1, 1.0});
    if (t + 1 < program.horizon()) {
      row.lower = row.upper;
      stage.columns.push_back({.name = kName, .auxiliary = true});
      stage.states.push_back(column);
    } else {
      stage.columns.push_back({.name = kName,
                               .lower = 0.0,
                               .cost = threshold_price(program.risk) / program.risk.tail,
                               .auxiliary = true});
    }
    stage.rows.push_back(std::move(row));
  }
  return program;
}

Program without_cost_so_far(Program program) {
  if (!tracks_cost(program)) return program;
  program.initial_states = 0;
  for (Stage& stage : program.stages) {
    stage.columns.pop_back();
    stage.rows.pop_back();
    std::erase(stage.states, count_of(stage.columns));
  }
  return program;
}

}  // namespace hedgerow::core

#include "model/program_builder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

// Sorts the terms, adds up those of one index and drops zeros.
void merge(std::vector<Term>& terms, TapeWriter& tape) {
  std::stable_sort(terms.begin(), terms.end(), [](auto& a, auto& b) { return a.index < b.index; });
  std::vector<Term> merged;
  for (const Term& term : terms) {
    if (!merged.empty() && merged.back().index == term.index) {
      merged.back().coefficient = tape.add(merged.back().coefficient, term.coefficient);
    } else {
      merged.push_back(term);
    }
  }
  std::erase_if(merged, [](const Term& term) { return term.coefficient.is(0); });
  terms = std::move(merged);
}

}  // namespace

ProgramBuilder::ProgramBuilder(int stages, bool maximize, Risk risk) {
  program_.stages.resize(stages);
  program_.maximize = maximize;
  program_.risk = risk;
  for (Stage& stage : program_.stages) writers_.emplace_back(stage.tape);
}

void ProgramBuilder::check(int stage, Value value, double may_be) {
  if (value.is_constant()) {
    if (std::isfinite(value.constant) || value.constant == may_be) return;
    throw InputError(fmt::format("{}: the formula is {} at stage {}", where_,
                                 std::isnan(value.constant) ? "NaN (not a number)" : "infinite",
                                 stage + 1));
  }
  auto& checks = program_.stages[stage].checks;
  const auto [entry, is_new] = check_of_.emplace(std::pair(stage, value.node), checks.size());
  if (is_new) {
    checks.push_back({value.node, may_be, where_});
  } else if (Check& known = checks[entry->second]; known.may_be != 0 && known.may_be != may_be) {
    known = {value.node, 0, where_};
  }
}

void ProgramBuilder::require(int stage, Value condition, const std::string& cause) {
  const Value breach = writers_[stage].apply(Op::Select, condition, 0.0, kInfinity);
  const std::string message = fmt::format("{}: {}", where_, cause);
  if (breach.is(kInfinity)) throw InputError(fmt::format("{} at stage {}", message, stage + 1));
  auto& checks = program_.stages[stage].checks;
  if (!breach.is_constant() &&
      check_of_.emplace(std::pair(stage, breach.node), checks.size()).second) {
    checks.push_back({breach.node, kNaN, message});
  }
}

Value ProgramBuilder::carry(int from_stage, Value value, int to_stage) {
  for (int t = from_stage; t < to_stage && !value.is_constant(); ++t) {
    const auto [entry, is_new] = carried_.try_emplace({t, value.node});
    if (is_new) {
      auto& carry = program_.stages[t].carry;
      entry->second = writers_[t + 1].input(Op::Carried, count_of(carry));
      carry.push_back(value);
      check(t, value, 0);
    }
    value = entry->second;
  }
  return value;
}

Value ProgramBuilder::add_quantity(int stage, std::string name, Value formula) {
  auto& quantities = program_.stages[stage].quantities;
  const Value value = writers_[stage].input(Op::Quantity, count_of(quantities), formula);
  quantities.push_back({std::move(name), value.node});
  return value;
}

void ProgramBuilder::add_descriptor(int stage, Value value) {
  program_.stages[stage].descriptors.push_back(value);
  check(stage, value, 0);
}

ColumnId ProgramBuilder::add_column(int stage, std::string name, Value lower, Value upper,
                                    bool integer) {
  check(stage, lower, -kInfinity);
  check(stage, upper, kInfinity);
  auto& columns = program_.stages[stage].columns;
  columns.push_back({.name = std::move(name), .lower = lower, .upper = upper, .integer = integer});
  return {stage, count_of(columns) - 1};
}

ColumnId ProgramBuilder::add_epigraph(int stage, std::string name, Value lower, Value upper) {
  const ColumnId id = add_column(stage, std::move(name), lower, upper);
  program_.stages[stage].columns.back().epigraph = true;
  return id;
}

ColumnId ProgramBuilder::add_convex_term(int stage, const std::string& name, Curve curve,
                                         const std::vector<LinearTerm>& terms, Value constant) {
  const double least = curve == Curve::Log || curve == Curve::Sqrt ? 0 : -kInfinity;
  ColumnId argument = terms[0].column;
  // A variable is its own argument if its bounds keep it in the domain.
  const Value lower = column(argument).lower;
  const bool is_own = terms.size() == 1 && terms[0].coefficient.is(1) && constant.is(0) &&
                      argument.stage == stage && !column(argument).epigraph &&
                      (least < 0 || (lower.is_constant() && lower.constant >= least));
  if (!is_own) {
    const std::string own_name = "the argument of " + name;
    argument = add_epigraph(stage, own_name, least, kInfinity);
    std::vector<LinearTerm> row = terms;
    row.push_back({argument, -1.0});
    const Value side = writers_[stage].negate(constant);
    check(stage, side, 0);
    add_row(stage, own_name, row, side, side);
  }
  const ColumnId value = add_epigraph(stage, name, curve == Curve::Log ? -kInfinity : 0, kInfinity);
  add_convex_term(stage, {curve, argument.column, value.column});
  return value;
}

void ProgramBuilder::locate(int stage, const std::vector<LinearTerm>& terms, std::vector<Term>& own,
                            std::vector<Term>& incoming) const {
  for (auto [column, coefficient] : terms) {
    while (column.stage + 1 < stage && copy_of_.contains(column)) column = copy_of_.at(column);
    if (column.stage == stage) {
      own.push_back({column.column, coefficient});
    } else if (column.stage + 1 == stage && state_of_.contains(column)) {
      incoming.push_back({state_of_.at(column), coefficient});
    }  // and otherwise its coefficient was zero
  }
}

// The place of an earlier column in the state that enters `stage`.
int ProgramBuilder::state_index(ColumnId column, int stage) {
  const ColumnId origin = column;
  while (column.stage + 1 < stage) {
    const auto [entry, is_new] = copy_of_.try_emplace(column);
    if (is_new) {
      Stage& next = program_.stages[column.stage + 1];
      const Column& original = program_.stages[column.stage].columns[column.column];
      // A copy of a binary state is binary too, which the cuts make use of; its bounds add nothing.
      const std::string& name = program_.stages[origin.stage].columns[origin.column].name;
      const int lag = column.stage + 1 - origin.stage;
      Column copy{
          .name = lag == 1 ? fmt::format("prev({})", name) : fmt::format("prev({}, {})", name, lag),
          .auxiliary = true};
      if (original.lower.is_constant()) copy.lower = original.lower;
      if (original.upper.is_constant()) copy.upper = original.upper;
      copy.integer = original.integer;
      entry->second = {column.stage + 1, count_of(next.columns)};
      next.rows.push_back({.name = copy.name,
                           .lower = 0.0,
                           .upper = 0.0,
                           .terms = {{entry->second.column, 1.0}},
                           .state_terms = {{state_index(column, column.stage + 1), -1.0}}});
      next.columns.push_back(std::move(copy));
    }
    column = entry->second;
  }
  auto& states = program_.stages[column.stage].states;
  const auto [entry, is_new] = state_of_.emplace(column, count_of(states));
  if (is_new) states.push_back(column.column);
  return entry->second;
}

void ProgramBuilder::split(int stage, const std::vector<LinearTerm>& terms, std::vector<Term>& own,
                           std::vector<Term>& incoming) {
  for (const auto& [column, coefficient] : terms) {
    check(stage, coefficient, 0);
    if (coefficient.is(0)) continue;
    if (column.stage > stage) {
      throw InputError(
          fmt::format("{}: stage {} uses {}, which is decided only at stage {}", where_, stage + 1,
                      program_.stages[column.stage].columns[column.column].name, column.stage + 1));
    }
    if (column.stage == stage) {
      own.push_back({column.column, coefficient});
    } else {
      incoming.push_back({state_index(column, stage), coefficient});
    }
  }
}

void ProgramBuilder::add_row(int stage, std::string name, const std::vector<LinearTerm>& terms,
                             Value lower, Value upper) {
  check(stage, lower, -kInfinity);
  check(stage, upper, kInfinity);
  Row row{.name = std::move(name), .lower = lower, .upper = upper};
  split(stage, terms, row.terms, row.state_terms);
  merge(row.terms, writers_[stage]);
  merge(row.state_terms, writers_[stage]);
  program_.stages[stage].rows.push_back(std::move(row));
}

void ProgramBuilder::add_objective(int stage, const std::vector<LinearTerm>& terms,
                                   Value constant) {
  TapeWriter& tape = writers_[stage];
  const auto as_cost = [&](Value value) { return program_.maximize ? tape.negate(value) : value; };
  check(stage, constant, 0);
  std::vector<Term> own;
  std::vector<Term> incoming;
  split(stage, terms, own, incoming);
  Stage& target = program_.stages[stage];
  for (const auto& [column, coefficient] : own) {
    target.columns[column].cost = tape.add(target.columns[column].cost, as_cost(coefficient));
  }
  for (const auto& [state, coefficient] : incoming) {
    target.state_costs.push_back({state, as_cost(coefficient)});
  }
  target.constant_cost = tape.add(target.constant_cost, as_cost(constant));
}

Program ProgramBuilder::finish() && {
  for (int t = 0; t < program_.horizon(); ++t) merge(program_.stages[t].state_costs, writers_[t]);
  return std::move(program_);
}

}  // namespace hedgerow::core

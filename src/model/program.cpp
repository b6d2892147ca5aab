#include "model/program.hpp"

#include <algorithm>

#include "model/naming.hpp"
#include "support/archive.hpp"

namespace hedgerow::core {

std::vector<Value> Stage::random_entries() const {
  std::vector<char> used(tape.code.size());
  const auto note = [&](Value value) {
    if (!value.is_constant()) used[value.node] = 1;
  };
  for (const Column& column : columns) {
    for (const Value& value : {column.lower, column.upper, column.cost}) note(value);
  }
  for (const Row& row : rows) {
    note(row.lower);
    note(row.upper);
    for (const Term& term : row.terms) note(term.coefficient);
    for (const Term& term : row.state_terms) note(term.coefficient);
  }
  for (const Term& term : state_costs) note(term.coefficient);
  note(constant_cost);

  std::vector<Value> entries;
  for (int node = 0; node < count_of(used); ++node) {
    if (used[node] != 0) entries.push_back(Value::of_node(node));
  }
  return entries;
}

bool Stage::has_integers() const {
  return std::any_of(columns.begin(), columns.end(), [](const Column& c) { return c.integer; });
}

bool Stage::is_bookkeeping(const Row& row) const {
  return std::ranges::any_of(row.terms, [&](const Term& t) { return columns[t.index].auxiliary; });
}

bool Program::has_integers() const {
  return std::any_of(stages.begin(), stages.end(), [](const Stage& s) { return s.has_integers(); });
}

bool Program::has_convex_terms() const {
  return std::ranges::any_of(stages, [](const Stage& stage) { return !stage.convex.empty(); });
}

const Naming& Program::names() const {
  static const Naming none;
  return naming ? *naming : none;
}

std::string Program::packed_naming() const { return naming ? Archive::pack(*naming) : ""; }

void Program::unpack_naming(const std::string& bytes) {
  if (!bytes.empty()) naming = std::make_shared<const Naming>(Archive::unpack<Naming>(bytes));
}

}  // namespace hedgerow::core

#include "formats/stoch_opt_format/stage_writer.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <utility>

namespace hedgerow::core::sof {
namespace {

// What a subproblem's variable stands for in the stage.
struct Meaning {
  enum class Kind : std::uint8_t { One, Column, Incoming, Random };
  Kind kind = Kind::One;
  int index = 0;
  auto operator<=>(const Meaning&) const = default;
};
using Kind = Meaning::Kind;

using ByVariant = std::vector<double>;
// The coefficients of products of two factors, of which the second is random or 1.
using Sum = std::map<std::pair<Meaning, Meaning>, ByVariant>;

enum class Sense : std::uint8_t { AtMost, AtLeast, Equal, Between };

struct MergedRow {
  std::string name, where;
  Sense sense = Sense::Equal;
  Sum sum;
  ByVariant lower, upper;
};

struct MergedColumn {
  std::string name;
  std::vector<char> present;  // by variant
};

class StageWriter {
 public:
  StageWriter(Assembler& assembler, const Graph& graph, const StageInput& input)
      : assembler_(assembler), graph_(graph), input_(input), variants_(count_of(input.variants)) {}

  StageColumns write() && {
    assembler_.at(input_.variants[0].subproblem->where);
    for (int s = 0; s < count_of(graph_.states); ++s) {
      const Subproblem& first = *input_.variants[0].subproblem;
      result_.outgoing.push_back({input_.stage, new_column(first.variables[first.outgoing[s]])});
    }
    for (int v = 0; v < variants_; ++v) meanings_.push_back(resolve(v));
    for (int v = 0; v < variants_; ++v) {
      if (input_.variants[v].subproblem != nullptr) merge(v, *input_.variants[v].subproblem);
    }
    add_columns();
    for (const SquareSlot& slot : squares_)
      assembler_.add_square({input_.stage, slot.argument}, {input_.stage, slot.argument + 1});
    const auto [terms, constant] = evaluate(objective_, input_.discount);
    assembler_.add_objective(input_.stage, terms, constant);
    for (MergedRow& row : rows_) add_row(row);
    return std::move(result_);
  }

 private:
  ByVariant zeros() {
    assembler_.reserve_table(variants_);
    return ByVariant(variants_);
  }

  int new_column(const std::string& name) {
    assembler_.reserve_table(variants_);
    columns_.push_back({name, std::vector<char>(variants_)});
    return count_of(columns_) - 1;
  }

  std::vector<Meaning> resolve(int v) {
    const Variant& variant = input_.variants[v];
    std::vector<int>& column_of = result_.of_variable.emplace_back();
    if (variant.subproblem == nullptr) return {};
    const Subproblem& subproblem = *variant.subproblem;
    assembler_.reserve_table(count_of(subproblem.variables));
    std::vector<Meaning> meanings(subproblem.variables.size());
    for (int k = 0; k < count_of(subproblem.random); ++k) {
      meanings[subproblem.random[k]] = {Kind::Random, variant.quantity_of[k]};
    }
    for (int s = 0; s < count_of(graph_.states); ++s)
      meanings[subproblem.incoming[s]] = {Kind::Incoming, s};
    for (int s = 0; s < count_of(graph_.states); ++s) {
      Meaning& meaning = meanings[subproblem.outgoing[s]];
      if (meaning.kind == Kind::One) meaning = {Kind::Column, s};
      columns_[s].present[v] = 1;
    }
    for (size_t i = 0; i < meanings.size(); ++i) {
      if (meanings[i].kind == Kind::One) {
        const auto [entry, is_new] = controls_.try_emplace(subproblem.variables[i]);
        if (is_new) entry->second = new_column(subproblem.variables[i]);
        meanings[i] = {Kind::Column, entry->second};
        columns_[entry->second].present[v] = 1;
      }
      column_of.push_back(meanings[i].kind == Kind::Column ? meanings[i].index : -1);
    }
    return meanings;
  }

  void add_term(Sum& sum, int v, double coefficient, Meaning first, Meaning second = {}) {
    if (first.kind == Kind::Incoming && input_.stage == 0) {
      coefficient *= graph_.initial[std::exchange(first, {}).index];
    }
    if (coefficient == 0) return;
    ByVariant& table = sum[{first, second}];
    if (table.empty()) table = zeros();
    table[v] += coefficient;
  }

  void add_polynomial(Sum& sum, int v, const Polynomial& polynomial) {
    const auto meaning = [&](int variable) {
      return variable < 0 ? Meaning{} : meanings_[v][variable];
    };
    for (const Monomial& term : polynomial) {
      if (!term.is_curved)
        add_term(sum, v, term.coefficient, meaning(term.first), meaning(term.second));
    }
  }

  // The column of its value. The variants share those columns, each in the order of its squares.
  Meaning add_square(int v, const Square& square) {
    const Subproblem& subproblem = *input_.variants[v].subproblem;
    if (squares_used_ == count_of(squares_)) {
      const std::string& first = subproblem.variables[square.terms[0].first];
      const std::string name = square.terms.size() > 1 ? "(" + first + " + ...)^2" : first + "^2";
      squares_.push_back({new_column("the argument of " + name), count_of(rows_)});
      new_column(name);
      rows_.push_back(
          {"the argument of " + name, subproblem.where, Sense::Equal, {}, zeros(), zeros()});
      for (int each = 0; each < variants_; ++each)
        add_term(rows_.back().sum, each, -1, {Kind::Column, squares_.back().argument});
    }
    const SquareSlot& slot = squares_[squares_used_++];
    for (const auto& [variable, coefficient] : square.terms)
      add_term(rows_[slot.row].sum, v, coefficient, meanings_[v][variable]);
    return {Kind::Column, slot.argument + 1};
  }

  // The next row of this sense and these variables that the variant has not used yet.
  MergedRow& row_for(int v, Sense sense, std::set<Meaning> variables, const std::string& name,
                     const std::string& where) {
    Slots& slots = slots_[{sense, std::move(variables)}];
    if (std::exchange(slots.variant, v) != v) slots.used = 0;
    if (slots.used == slots.rows.size()) {
      slots.rows.push_back(count_of(rows_));
      rows_.push_back({name, where, sense, {}, zeros(), zeros()});
    }
    return rows_[slots.rows[slots.used++]];
  }

  // It becomes a bound of the column if every variant that has the column has one like it. In the
  // others the bound is 0.
  void merge_bound(int v, int column, Sense sense, double value, const Constraint& constraint) {
    const Meaning meaning{Kind::Column, column};
    MergedRow& row = row_for(v, sense, {Meaning{}, meaning}, constraint.name, constraint.where);
    for (int other = row.sum.empty() ? 0 : variants_; other < variants_; ++other) {
      if (columns_[column].present[other] == 0) add_term(row.sum, other, 1, meaning);
    }
    add_term(row.sum, v, 1, meaning);
    (sense == Sense::AtMost ? row.upper : row.lower)[v] = value;
  }

  void merge_constraint(int v, const Constraint& constraint) {
    const bool has_lower = std::isfinite(constraint.lower);
    const bool has_upper = std::isfinite(constraint.upper);
    std::set<Meaning> variables;
    for (const Monomial& term : constraint.function) {
      if (term.first >= 0) variables.insert(meanings_[v][term.first]);
    }
    const bool bare = constraint.function.size() == 1 && variables.size() == 1;
    if (bare && variables.begin()->kind == Kind::Column) {
      const int column = variables.begin()->index;
      if (has_lower) merge_bound(v, column, Sense::AtLeast, constraint.lower, constraint);
      if (has_upper) merge_bound(v, column, Sense::AtMost, constraint.upper, constraint);
      return;
    }
    const Sense sense = !has_lower                             ? Sense::AtMost
                        : !has_upper                           ? Sense::AtLeast
                        : constraint.lower == constraint.upper ? Sense::Equal
                                                               : Sense::Between;
    std::vector<Meaning> values;
    for (const Square& square : constraint.squares) values.push_back(add_square(v, square));
    MergedRow& row = row_for(v, sense, std::move(variables), constraint.name, constraint.where);
    for (int k = 0; k < count_of(values); ++k)
      add_term(row.sum, v, constraint.squares[k].weight, values[k]);
    add_polynomial(row.sum, v, constraint.function);
    if (has_lower) row.lower[v] = constraint.lower;
    if (has_upper) row.upper[v] = constraint.upper;
  }

  void equate(int v, int column, Meaning other) {
    const Meaning own{Kind::Column, column};
    MergedRow& row = row_for(v, Sense::Equal, {own, other}, columns_[column].name,
                             input_.variants[v].subproblem->where);
    add_term(row.sum, v, 1, own);
    add_term(row.sum, v, -1, other);
  }

  void merge(int v, const Subproblem& subproblem) {
    assembler_.reserve_table(count_of(subproblem.constraints));
    add_polynomial(objective_, v, subproblem.objective);
    squares_used_ = 0;
    for (const Square& square : subproblem.squares)
      add_term(objective_, v, square.weight, add_square(v, square));
    for (const Constraint& constraint : subproblem.constraints) merge_constraint(v, constraint);
    // An outgoing variable may be an incoming or a random one, or serve two states.
    for (int s = 0; s < count_of(graph_.states); ++s) {
      const Meaning meaning = meanings_[v][subproblem.outgoing[s]];
      if (meaning != Meaning{Kind::Column, s}) equate(v, s, meaning);
    }
    for (const int variable : subproblem.integers) integers_[meanings_[v][variable]].insert(v);
  }

  // What is integer in some variants only, or is no column, equals an integer column in those.
  void add_columns() {
    std::set<int> integer;
    for (const auto& [meaning, variants] : integers_) {
      const bool is_column = meaning.kind == Kind::Column;
      if (is_column && std::count(columns_[meaning.index].present.begin(),
                                  columns_[meaning.index].present.end(), 1) == count_of(variants)) {
        integer.insert(meaning.index);
        continue;
      }
      const int twin = new_column(
          (is_column ? columns_[meaning.index].name : graph_.states[meaning.index]) + ".integer");
      integer.insert(twin);
      for (const int v : variants) equate(v, twin, meaning);
    }
    for (int c = 0; c < count_of(columns_); ++c) {
      assembler_.add_column(input_.stage, columns_[c].name, -kInfinity, kInfinity,
                            integer.contains(c));
    }
  }

  Value look_up(ByVariant table, double scale = 1) {
    for (double& entry : table) entry *= scale;
    return assembler_.look_up(input_.stage, std::move(table), input_.variant);
  }

  // `scale` times the sum, as terms and a constant, which a row takes to its other side.
  std::pair<std::vector<LinearTerm>, Value> evaluate(const Sum& sum, double scale,
                                                     double constant_sign = 1) {
    TapeWriter& tape = assembler_.tape(input_.stage);
    std::vector<LinearTerm> terms;
    Value constant;
    for (const auto& [factors, table] : sum) {
      const auto [first, second] = factors;
      const bool is_term = first.kind == Kind::Column || first.kind == Kind::Incoming;
      Value value = look_up(table, is_term ? scale : scale * constant_sign);
      for (const Meaning factor : {first, second}) {
        if (factor.kind == Kind::Random) value = tape.multiply(value, input_.random[factor.index]);
      }
      if (!is_term) {
        constant = tape.add(constant, value);
      } else if (first.kind == Kind::Column) {
        terms.push_back({{input_.stage, first.index}, value});
      } else {
        terms.push_back({input_.incoming[first.index], value});
      }
    }
    return {std::move(terms), constant};
  }

  void add_row(MergedRow& row) {
    assembler_.at(row.where);
    TapeWriter& tape = assembler_.tape(input_.stage);
    auto [terms, shift] = evaluate(row.sum, 1, -1);
    const Value lower =
        row.sense == Sense::AtMost ? -kInfinity : tape.add(look_up(row.lower), shift);
    const Value upper = row.sense == Sense::AtLeast ? kInfinity
                        : row.sense == Sense::Equal ? lower
                                                    : tape.add(look_up(row.upper), shift);
    assembler_.add_row(input_.stage, std::move(row.name), std::move(terms), lower, upper);
  }

  // The rows that share a sense and variables, and how many of them the last variant has taken.
  struct Slots {
    std::vector<int> rows;
    int variant = -1;
    size_t used = 0;
  };

  // The value's column follows the argument's.
  struct SquareSlot {
    int argument, row;
  };

  Assembler& assembler_;
  const Graph& graph_;
  const StageInput& input_;
  int variants_;
  StageColumns result_;
  std::vector<MergedColumn> columns_;  // the outgoing states come first
  std::map<std::string, int> controls_;
  std::vector<std::vector<Meaning>> meanings_;  // [variant][variable]
  std::map<Meaning, std::set<int>> integers_;   // the variants in which it is
  Sum objective_;
  std::vector<MergedRow> rows_;
  std::map<std::pair<Sense, std::set<Meaning>>, Slots> slots_;
  std::vector<SquareSlot> squares_;
  int squares_used_ = 0;  // by the variant at hand
};

}  // namespace

StageColumns write_stage(Assembler& assembler, const Graph& graph, const StageInput& input) {
  return StageWriter(assembler, graph, input).write();
}

}  // namespace hedgerow::core::sof

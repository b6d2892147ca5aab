#include "formats/common/assembler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "formats/common/limits.hpp"

namespace hedgerow::core {
namespace {

template <class Number>
void append_bytes(std::string& key, Number number) {
  key.append(reinterpret_cast<const char*>(&number), sizeof number);
}

void append_value(std::string& key, Value value) {
  append_bytes(key, value.constant);
  append_bytes(key, value.node);
}

bool is_infinite(Value value) { return value.is_constant() && std::isinf(value.constant); }

}  // namespace

std::string UniqueNames::claim(const std::string& wanted) {
  int& uses = uses_[wanted];
  if (uses++ == 0) return wanted;
  for (;; ++uses) {
    std::string name = fmt::format("{}.{}", wanted, uses);
    if (uses_.emplace(name, 1).second) return name;
  }
}

Assembler::Assembler(int stages, bool maximize, std::string source)
    : builder_(stages, maximize), columns_(stages), names_(stages), quantities_(stages) {
  at(std::move(source));
}

void Assembler::at(std::string where) {
  where_ = where;
  builder_.at(std::move(where));
}

Value Assembler::add_quantity(int stage, const std::string& name, Value formula) {
  quantities_[stage].push_back(names_[stage].claim(name));
  limits::require(count_of(quantities_[stage]), limits::kQuantitiesPerStage, where_,
                  "random quantities in one stage");
  return builder_.add_quantity(stage, quantities_[stage].back(), formula);
}

Value Assembler::carry(int from_stage, Value value, int to_stage) {
  if (!value.is_constant()) count_entries(to_stage - from_stage);
  return builder_.carry(from_stage, value, to_stage);
}

Value Assembler::look_up(int stage, std::vector<double> table, Value position) {
  if (std::all_of(table.begin(), table.end(), [&](double x) { return x == table[0]; })) {
    return table.at(0);
  }
  return tape(stage).look_up(std::move(table), position);
}

void Assembler::reserve_table(std::int64_t numbers) {
  limits::require(table_entries_ += numbers, limits::kTableEntries, where_,
                  "numbers in the tables of the random process");
}

void Assembler::count_entries(std::int64_t count) {
  limits::require(entries_ += count, limits::kEntries, where_, "columns, rows and coefficients");
}

void Assembler::count_terms(int stage, const std::vector<LinearTerm>& terms) {
  constexpr int kEntriesOfCopy = 4;  // a column, and a row of two terms
  count_entries(count_of(terms) + 1);
  for (const LinearTerm& term : terms) {
    int& last_use = columns_[term.column.stage][term.column.column].last_use;
    if (stage > last_use) count_entries(kEntriesOfCopy * (stage - std::exchange(last_use, stage)));
  }
}

ColumnId Assembler::add_column(int stage, const std::string& name, Value lower, Value upper,
                               bool integer) {
  count_entries(1);
  columns_[stage].push_back({names_[stage].claim(name), where_, lower, upper, integer, stage + 1});
  return {stage, count_of(columns_[stage]) - 1};
}

void Assembler::add_square(ColumnId argument, ColumnId value) {
  for (const ColumnId id : {argument, value}) columns_[id.stage][id.column].epigraph = true;
  columns_[value.stage][value.column].lower = 0.0;
  builder_.add_convex_term(value.stage, {Curve::Square, argument.column, value.column});
}

bool Assembler::absorb_as_bound(int stage, const LinearTerm& term, Value lower, Value upper) {
  const double scale = term.coefficient.constant;
  if (!term.coefficient.is_constant() || !std::isfinite(scale)) return false;
  if (columns_[term.column.stage][term.column.column].epigraph) return false;
  // An earlier decision cannot depend on what this stage reveals.
  if (term.column.stage != stage && !(lower.is_constant() && upper.is_constant())) return false;
  TapeWriter& writer = tape(term.column.stage);
  lower = writer.apply(Op::Divide, lower, scale);
  upper = writer.apply(Op::Divide, upper, scale);
  if (scale < 0) std::swap(lower, upper);

  PendingColumn& column = columns_[term.column.stage][term.column.column];
  const auto tighter = [&](Op op, Value a, Value b, double none) {
    return a.is(none) || a == b ? b : b.is(none) ? a : writer.apply(op, a, b);
  };
  lower = tighter(Op::Max, column.lower, lower, -kInfinity);
  upper = tighter(Op::Min, column.upper, upper, kInfinity);
  // Bounds that cross stay a row, which has a name for the diagnosis and a tolerance for rounding.
  const bool cross =
      lower.is_constant() && upper.is_constant() && !(lower.constant <= upper.constant);
  if (cross || lower.is(kInfinity) || upper.is(-kInfinity)) return false;
  column.lower = lower;
  column.upper = upper;
  return true;
}

bool Assembler::is_repeated(const PendingSum& row) {
  std::string key;
  append_bytes(key, row.stage);
  append_value(key, row.lower);
  append_value(key, row.upper);
  for (const LinearTerm& term : row.terms) {
    append_bytes(key, term.column);
    append_value(key, term.coefficient);
  }
  return !row_keys_.insert(std::move(key)).second;
}

void Assembler::add_row(int stage, std::string name, std::vector<LinearTerm> terms, Value lower,
                        Value upper) {
  std::erase_if(terms, [](const LinearTerm& term) { return term.coefficient.is(0); });
  if (is_infinite(lower) && is_infinite(upper) && lower.constant < upper.constant) return;
  if (terms.empty() && lower.is_constant() && upper.is_constant() && lower.constant <= 0 &&
      upper.constant >= 0) {
    return;
  }
  if (terms.size() == 1 && absorb_as_bound(stage, terms[0], lower, upper)) return;
  PendingSum row{stage, std::move(name), where_, std::move(terms), lower, upper};
  if (is_repeated(row)) return;
  count_terms(stage, row.terms);
  rows_.push_back(std::move(row));
}

void Assembler::add_objective(int stage, std::vector<LinearTerm> terms, Value constant) {
  std::erase_if(terms, [](const LinearTerm& term) { return term.coefficient.is(0); });
  if (terms.empty() && constant.is(0)) return;
  count_terms(stage, terms);
  objectives_.push_back({stage, {}, where_, std::move(terms), constant});
}

std::vector<std::string> Assembler::column_names(int stage) const {
  std::vector<std::string> names;
  for (const PendingColumn& column : columns_[stage]) names.push_back(column.name);
  return names;
}

Program Assembler::finish() && {
  for (int stage = 0; stage < count_of(columns_); ++stage) {
    for (PendingColumn& column : columns_[stage]) {
      builder_.at(fmt::format("{}: bounds of {}", column.where, column.name));
      if (column.epigraph) {
        builder_.add_epigraph(stage, std::move(column.name), column.lower, column.upper);
      } else {
        builder_.add_column(stage, std::move(column.name), column.lower, column.upper,
                            column.integer);
      }
    }
  }
  for (PendingSum& row : rows_) {
    builder_.at(fmt::format("{}: {}", row.where, row.name));
    builder_.add_row(row.stage, std::move(row.name), row.terms, row.lower, row.upper);
  }
  for (const PendingSum& objective : objectives_) {
    builder_.at(objective.where + ": objective");
    builder_.add_objective(objective.stage, objective.terms, objective.lower);
  }
  return std::move(builder_).finish();
}

void normalise(std::vector<double>& probabilities, const std::string& what,
               std::vector<std::string>& warnings) {
  constexpr double kRounding = 1e-9;
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  if (!(std::abs(sum - 1) <= 0.01 + kRounding)) {
    throw InputError(fmt::format("{} sum to {:.9g}, which is more than 1% away from 1", what, sum));
  }
  if (std::abs(sum - 1) > kRounding) {
    warnings.push_back(fmt::format("{} sum to {:.9g}, and are scaled to sum to 1", what, sum));
  }
  for (double& probability : probabilities) probability /= sum;
}

void abridge(std::vector<std::string>& warnings) {
  constexpr size_t kShown = 8;
  if (warnings.size() <= kShown + 1) return;
  const size_t more = warnings.size() - kShown;
  warnings.resize(kShown);
  warnings.push_back(fmt::format("and {} more warnings about this model", more));
}

}  // namespace hedgerow::core

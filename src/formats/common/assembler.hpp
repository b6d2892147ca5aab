// Stands between a reader and the ProgramBuilder, and tidies what other programs write: a row on a
// single variable becomes a bound, and rows that are repeated or say nothing are left out.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <unordered_set>
#include <vector>

#include "model/program_builder.hpp"

namespace hedgerow::core {

// Gives out each name once, by appending ".2", ".3", ... to those that are taken.
class UniqueNames {
 public:
  std::string claim(const std::string& wanted);

 private:
  std::map<std::string, int> uses_;
};

class Assembler {
 public:
  Assembler(int stages, bool maximize, std::string source);

  // For the process. Columns, rows and the objective go through the functions below.
  ProgramBuilder& builder() { return builder_; }
  TapeWriter& tape(int stage) { return builder_.tape(stage); }
  // The place that errors give for what is added from now on.
  void at(std::string where);

  Value add_quantity(int stage, const std::string& name, Value formula);
  Value carry(int from_stage, Value value, int to_stage);
  // table[position], or a constant where the table has one value only.
  Value look_up(int stage, std::vector<double> table, Value position);
  // Counts numbers against the limit on tables. Call it before making them.
  void reserve_table(std::int64_t numbers);

  ColumnId add_column(int stage, const std::string& name, Value lower, Value upper, bool integer);
  // For two columns without bounds, which are then not shown: value >= argument^2.
  void add_square(ColumnId argument, ColumnId value);
  void add_row(int stage, std::string name, std::vector<LinearTerm> terms, Value lower,
               Value upper);
  void add_objective(int stage, std::vector<LinearTerm> terms, Value constant = {});

  // As they are in the program: a name that was taken has a suffix.
  std::vector<std::string> column_names(int stage) const;
  const std::vector<std::string>& quantity_names(int stage) const { return quantities_[stage]; }

  Program finish() &&;

 private:
  struct PendingColumn {
    std::string name, where;
    Value lower, upper;
    bool integer = false;
    int last_use = 0;  // the last stage that reads it
    bool epigraph = false;
  };
  struct PendingSum {
    int stage = 0;
    std::string name, where;
    std::vector<LinearTerm> terms;
    Value lower, upper;  // an objective's constant is `lower`
  };

  void count_entries(std::int64_t count);
  void count_terms(int stage, const std::vector<LinearTerm>& terms);
  bool absorb_as_bound(int stage, const LinearTerm& term, Value lower, Value upper);
  bool is_repeated(const PendingSum& row);

  ProgramBuilder builder_;
  std::string where_;
  std::vector<std::vector<PendingColumn>> columns_;
  std::vector<PendingSum> rows_, objectives_;
  std::vector<UniqueNames> names_;  // of a stage's columns and quantities
  std::vector<std::vector<std::string>> quantities_;
  std::unordered_set<std::string> row_keys_;
  std::int64_t entries_ = 0, table_entries_ = 0;
};

// Scales probabilities that sum to within 1% of 1, with a warning unless that is mere rounding.
// Others are an InputError. `what` is the start of either message: "file:line: the probabilities
// of block A".
void normalise(std::vector<double>& probabilities, const std::string& what,
               std::vector<std::string>& warnings);

// Keeps the first few warnings, and says how many more there were.
void abridge(std::vector<std::string>& warnings);

}  // namespace hedgerow::core

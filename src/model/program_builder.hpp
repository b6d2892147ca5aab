// Builds a Program from columns and rows that may refer to any earlier stage. It works out the
// states, carries longer lags by auxiliary copies, and checks that every entry is a number.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "model/program.hpp"

namespace hedgerow::core {

struct ColumnId {
  int stage = 0;
  int column = 0;
  auto operator<=>(const ColumnId&) const = default;
};

struct LinearTerm {
  ColumnId column;
  Value coefficient;  // of the stage that holds the row or the cost
};

class ProgramBuilder {
 public:
  ProgramBuilder(int stages, bool maximize, Risk risk = {});
  ProgramBuilder(const ProgramBuilder&) = delete;
  ProgramBuilder& operator=(const ProgramBuilder&) = delete;

  // The place that errors give for what is added from now on: "swing.toml:19: constraints.spend".
  void at(std::string where) { where_ = std::move(where); }

  // A Value belongs to one stage's tape. `carry` makes it known at a later stage.
  TapeWriter& tape(int stage) { return writers_[stage]; }
  Value carry(int from_stage, Value value, int to_stage);
  // Names a formula. Use the result in its place, so that a path file can replace it.
  Value add_quantity(int stage, std::string name, Value formula);
  void add_descriptor(int stage, Value value);
  // Raises an error at the current place on any path where the value is NaN or infinite.
  void require_finite(int stage, Value value) { check(stage, value, 0); }
  // The same, with this cause, where a condition is 0. One that is unknown passes.
  void require(int stage, Value condition, const std::string& cause);

  ColumnId add_column(int stage, std::string name, Value lower, Value upper, bool integer = false);
  ColumnId add_epigraph(int stage, std::string name, Value lower, Value upper);
  // A new epigraph for the curve of  terms + constant,  which is thereby held to the curve's
  // domain.
  ColumnId add_convex_term(int stage, const std::string& name, Curve curve,
                           const std::vector<LinearTerm>& terms, Value constant);
  // The same for columns that exist.
  void add_convex_term(int stage, ConvexTerm term) {
    program_.stages[stage].convex.push_back(term);
  }
  const Column& column(ColumnId id) const { return program_.stages[id.stage].columns[id.column]; }
  // Terms of the same column add up.
  void add_row(int stage, std::string name, const std::vector<LinearTerm>& terms, Value lower,
               Value upper);
  // Adds to the objective, in the user's sense and already discounted.
  void add_objective(int stage, const std::vector<LinearTerm>& terms, Value constant = {});
  // Where terms that have been added to the stage are among its columns and its incoming state.
  void locate(int stage, const std::vector<LinearTerm>& terms, std::vector<Term>& own,
              std::vector<Term>& incoming) const;

  Program finish() &&;

 private:
  void check(int stage, Value value, double may_be);
  int state_index(ColumnId column, int stage);
  void split(int stage, const std::vector<LinearTerm>& terms, std::vector<Term>& own,
             std::vector<Term>& incoming);

  Program program_;
  std::vector<TapeWriter> writers_;
  std::string where_;
  std::map<std::pair<int, int>, Value> carried_;    // (stage, node) as the next stage knows it
  std::map<ColumnId, int> state_of_;                // a column's place in its stage's states
  std::map<ColumnId, ColumnId> copy_of_;            // its copy in the next stage
  std::map<std::pair<int, int>, size_t> check_of_;  // (stage, node) to its entry in `checks`
};

}  // namespace hedgerow::core

// The linear program of some scenarios of a tree, with the origin of each row and column.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "solvers/extensive_form/extensive_form.hpp"

namespace hedgerow::core {

class Subtree {
 public:
  // The paths to these nodes of one level, without the feasibility cuts. The incoming states are
  // fixed columns, at level -1. Smooth terms are tangents, enough of them to show a failure.
  Subtree(const Program& program, const Tree& tree, std::span<const double> incoming, int level,
          std::vector<int> nodes);

  LinearProgram problem;
  std::vector<Place> columns, rows;
  std::vector<int> leaves;
  int depth = 0;  // the level of the leaves

  const Tree& tree() const { return *tree_; }
  const Stage& stage_of(int level) const { return program_->stages[tree_->first_stage + level]; }
  int stage_number(int level) const { return tree_->first_stage + level + 1; }  // as users count
  const Naming& names() const { return program_->names(); }
  // Null for an incoming state that no stage of the program decided.
  const Column* column(int index) const;
  std::string column_name(int index) const;
  const Row& row(int index) const;

 private:
  void add_node(int level, int node, const std::vector<int>& state_columns);
  void replace_terms_by_tangents();

  const Program* program_;
  const Tree* tree_;
  std::vector<Row> term_rows_;  // that a row with the index -1 - k stands for; they have names only
};

}  // namespace hedgerow::core

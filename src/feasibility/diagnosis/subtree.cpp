#include "feasibility/diagnosis/subtree.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "solvers/lp/convex/outer_approximation.hpp"

namespace hedgerow::core {

Subtree::Subtree(const Program& program, const Tree& tree, std::span<const double> incoming,
                 int level, std::vector<int> nodes)
    : leaves(std::move(nodes)), depth(level), program_(&program), tree_(&tree) {
  std::ranges::sort(leaves);
  std::vector<std::vector<int>> kept(depth + 1);
  kept[depth] = leaves;
  for (int l = depth; l > 0; --l) {
    for (const int node : kept[l]) {
      const int parent = tree.levels[l].parent[node];
      if (kept[l - 1].empty() || kept[l - 1].back() != parent) kept[l - 1].push_back(parent);
    }
  }
  std::map<int, std::vector<int>> outgoing = {{-1, {}}};  // a node's state columns
  for (int s = 0; s < count_of(incoming); ++s) {
    outgoing[-1].push_back(problem.add_column(0, incoming[s], incoming[s]));
    columns.push_back({-1, 0, s});
  }
  for (int l = 0; l <= depth; ++l) {
    std::map<int, std::vector<int>> next;
    for (const int node : kept[l]) {
      for (const int column : stage_of(l).states) next[node].push_back(problem.columns() + column);
      add_node(l, node, outgoing[tree.levels[l].parent[node]]);
    }
    outgoing = std::move(next);
  }
  if (!problem.convex.empty()) replace_terms_by_tangents();
}

void Subtree::replace_terms_by_tangents() {
  constexpr double kGap = 1e-3;
  // Of its unit: what a logarithm needs of its argument, where a linear program must notice it.
  constexpr double kPositive = 1e-5;
  LinearProgram own = problem;
  // The first stages alone may well be unbounded, and only their feasibility is asked about.
  for (int j = 0; depth + 1 < count_of(tree_->levels) && j < own.columns(); ++j) own.cost[j] = 0;
  // So that every logarithm must be finite.
  for (const ConvexTerm& term : own.convex) {
    if (term.curve == Curve::Log && own.cost[term.value] == 0) own.cost[term.value] = -1e-9;
  }
  const ConvexProgram convex(std::move(own));
  OuterApproximation search(convex, {});
  const bool has_integers = std::ranges::count(problem.integer, 1) > 0;
  const Status status = (has_integers ? search.solve_with_integers({kGap, 1000}, kGap)
                                      : search.solve_relaxation(kGap))
                            .status;
  const std::vector<ConvexTerm> terms = std::exchange(problem.convex, {});
  const auto name_row = [&](int k) {
    rows.push_back({columns[terms[k].value].level, columns[terms[k].value].node, -1 - k});
  };
  for (int k = 0; k < count_of(terms); ++k) {
    term_rows_.push_back({.name = column(terms[k].value)->name});
    if (status != Status::Infeasible || terms[k].curve != Curve::Log) continue;
    problem.add_entry(terms[k].argument, 1);
    problem.end_row(kPositive * convex.column_unit[terms[k].argument], kInfinity);
    name_row(k);
  }
  for (const auto [k, point] : search.tangents()) {
    add_tangent(problem, terms[k], point);
    name_row(k);
  }
}

const Row& Subtree::row(int index) const {
  const Place& place = rows[index];
  return place.index < 0 ? term_rows_[-1 - place.index] : stage_of(place.level).rows[place.index];
}

void Subtree::add_node(int level, int node, const std::vector<int>& state_columns) {
  const Stage& stage = stage_of(level);
  const double* values = tree_->levels[level].values[node];
  const double probability = tree_->levels[level].probability[node];
  const int first = problem.columns();
  for (int j = 0; j < count_of(stage.columns); ++j) {
    const Column& own = stage.columns[j];
    problem.add_column(probability * own.cost.at(values), own.lower.at(values),
                       own.upper.at(values), own.integer);
    columns.push_back({level, node, j});
  }
  for (const auto& [curve, argument, value] : stage.convex)
    problem.convex.push_back({curve, first + argument, first + value});
  for (const auto& [state, cost] : stage.state_costs) {
    problem.cost[state_columns[state]] += probability * cost.at(values);
  }
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& own = stage.rows[i];
    if (own.feasibility_cut) continue;
    for (const auto& [column, entry] : own.terms)
      problem.add_entry(first + column, entry.at(values));
    for (const auto& [state, entry] : own.state_terms) {
      problem.add_entry(state_columns[state], entry.at(values));
    }
    problem.end_row(own.lower.at(values), own.upper.at(values));
    rows.push_back({level, node, i});
  }
}

const Column* Subtree::column(int index) const {
  const Place& place = columns[index];
  if (place.level >= 0) return &stage_of(place.level).columns[place.index];
  if (tree_->first_stage == 0) return nullptr;
  return &stage_of(-1).columns[stage_of(-1).states[place.index]];
}

std::string Subtree::column_name(int index) const {
  const Column* found = column(index);
  const std::string name = found != nullptr ? found->name : "state";
  return columns[index].level >= 0 ? name : "prev(" + name + ")";
}

}  // namespace hedgerow::core

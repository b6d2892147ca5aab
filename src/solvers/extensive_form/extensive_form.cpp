#include "solvers/extensive_form/extensive_form.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace hedgerow::core {
namespace {

std::optional<Place> place_of(int position, const std::vector<int>& first,
                              const std::vector<int>& per_node) {
  if (position >= first.back()) return std::nullopt;
  const int level = static_cast<int>(std::ranges::upper_bound(first, position) - first.begin()) - 1;
  const int offset = position - first[level];
  return Place{level, offset / per_node[level], offset % per_node[level]};
}

// The column that holds an entry of a node's incoming state.
int state_column(const ExtensiveForm& form, const Program& program, const Tree& tree, int level,
                 int node, int state) {
  return form.column(level - 1, tree.levels[level].parent[node],
                     program.stages[tree.first_stage + level - 1].states[state]);
}

void add_node_rows(ExtensiveForm& form, const Program& program, const Tree& tree,
                   std::span<const double> incoming, int level, int node) {
  const double* values = tree.levels[level].values[node];
  for (const Row& row : program.stages[tree.first_stage + level].rows) {
    double known = 0;
    for (const Term& term : row.state_terms) {
      const double coefficient = term.coefficient.at(values);
      if (level == 0) {
        known += coefficient * incoming[term.index];
      } else if (coefficient != 0) {
        form.lp.add_entry(state_column(form, program, tree, level, node, term.index), coefficient);
      }
    }
    for (const Term& term : row.terms) {
      const double coefficient = term.coefficient.at(values);
      if (coefficient != 0) form.lp.add_entry(form.column(level, node, term.index), coefficient);
    }
    // A feasibility cut says nothing where a replayed path leaves its limit unknown.
    form.lp.end_row(std::fmax(row.lower.at(values) - known, -kInfinity),
                    std::fmin(row.upper.at(values) - known, kInfinity));
  }
}

}  // namespace

std::optional<Place> ExtensiveForm::place_of_column(int column) const {
  return place_of(column, first_column, columns_per_node);
}

std::optional<Place> ExtensiveForm::place_of_row(int row) const {
  return place_of(row, first_row, rows_per_node);
}

void LinearSum::merge() {
  std::vector<int> order(index.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int k) { return std::pair(index[k], k); });
  LinearSum merged{.constant = constant};
  for (const int k : order) {
    if (!merged.index.empty() && merged.index.back() == index[k]) {
      merged.value.back() += value[k];
    } else {
      merged.add(index[k], value[k]);
    }
  }
  *this = std::move(merged);
}

double LinearSum::at(std::span<const double> x) const {
  double total = constant;
  for (size_t k = 0; k < index.size(); ++k) total += value[k] * x[index[k]];
  return total;
}

void add_node_cost(LinearSum& sum, const ExtensiveForm& form, const Program& program,
                   const Tree& tree, std::span<const double> incoming, int level, int node) {
  const Stage& stage = program.stages[tree.first_stage + level];
  const double* values = tree.levels[level].values[node];
  sum.constant += stage.constant_cost.at(values);
  for (const Term& term : stage.state_costs) {
    const double coefficient = term.coefficient.at(values);
    if (level == 0) {
      sum.constant += coefficient * incoming[term.index];
    } else {
      sum.add(state_column(form, program, tree, level, node, term.index), coefficient);
    }
  }
  for (int j = 0; j < count_of(stage.columns); ++j) {
    sum.add(form.column(level, node, j), stage.columns[j].cost.at(values));
  }
}

ExtensiveForm extensive_form(const Program& program, const Tree& tree,
                             std::span<const double> incoming) {
  std::vector<double> state(incoming.begin(), incoming.end());
  state.resize(program.incoming(tree.first_stage));
  ExtensiveForm form;
  LinearSum cost;
  for (int level = 0; level < count_of(tree.levels); ++level) {
    const Stage& stage = program.stages[tree.first_stage + level];
    const Level& nodes = tree.levels[level];
    form.first_column.push_back(form.lp.columns());
    form.first_row.push_back(form.lp.rows());
    form.columns_per_node.push_back(count_of(stage.columns));
    form.rows_per_node.push_back(count_of(stage.rows));
    for (int node = 0; node < nodes.size(); ++node) {
      const double* values = nodes.values[node];
      for (const Column& column : stage.columns) {
        form.lp.add_column(0, column.lower.at(values), column.upper.at(values), column.integer);
      }
      for (const auto& [curve, argument, value] : stage.convex) {
        form.lp.convex.push_back(
            {curve, form.column(level, node, argument), form.column(level, node, value)});
      }
      add_node_rows(form, program, tree, state, level, node);
      cost.clear();
      add_node_cost(cost, form, program, tree, state, level, node);
      form.lp.offset += nodes.probability[node] * cost.constant;
      for (size_t k = 0; k < cost.index.size(); ++k) {
        form.lp.cost[cost.index[k]] += nodes.probability[node] * cost.value[k];
      }
    }
  }
  form.first_column.push_back(form.lp.columns());
  form.first_row.push_back(form.lp.rows());
  return form;
}

// CVaR = min over v of  v + E max(0, cost - v) / tail.
int add_cvar(ExtensiveForm& form, const Program& program, const Tree& tree, const Risk& risk,
             std::span<const double> incoming) {
  LinearProgram& lp = form.lp;
  for (double& cost : lp.cost) cost *= 1 - risk.weight;
  lp.offset *= 1 - risk.weight;
  const int threshold = lp.add_column(risk.weight, -kInfinity, kInfinity);
  const Level& leaves = tree.levels.back();
  for (int leaf = 0; leaf < leaves.size(); ++leaf) {
    LinearSum total;
    for (int level = count_of(tree.levels) - 1, node = leaf; level >= 0; --level) {
      add_node_cost(total, form, program, tree, incoming, level, node);
      node = tree.levels[level].parent[node];
    }
    total.merge();
    const double price = risk.weight * leaves.probability[leaf] / risk.tail;
    const int excess = lp.add_column(price, 0, kInfinity);
    for (size_t k = 0; k < total.index.size(); ++k) lp.add_entry(total.index[k], total.value[k]);
    lp.add_entry(threshold, -1);
    lp.add_entry(excess, -1);
    lp.end_row(-kInfinity, -total.constant);
  }
  return threshold;
}

}  // namespace hedgerow::core

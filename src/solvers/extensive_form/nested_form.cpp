#include "solvers/extensive_form/nested_form.hpp"

#include <algorithm>

namespace hedgerow::core {
namespace {

// The measure of some siblings' values, which are in the columns from `first` on.
LinearSum measure_of(LinearProgram& lp, const Risk& risk, int first,
                     const std::vector<double>& chances) {
  LinearSum measure;
  const bool is_averse = risk.kind == Risk::Kind::Cvar && chances.size() > 1;
  for (int c = 0; c < count_of(chances); ++c)
    measure.add(first + c, (is_averse ? 1 - risk.weight : 1) * chances[c]);
  if (!is_averse) return measure;
  const int threshold = lp.add_column(0, -kInfinity, kInfinity);
  measure.add(threshold, risk.weight);
  for (int c = 0; c < count_of(chances); ++c) {
    if (!(chances[c] > 0)) continue;
    // An outcome that fills the tail by itself gains nothing from an excess.
    const int excess = chances[c] < risk.tail ? lp.add_column(0, 0, kInfinity) : -1;
    lp.add_entry(first + c, 1);
    lp.add_entry(threshold, -1);
    if (excess >= 0) {
      measure.add(excess, risk.weight * chances[c] / risk.tail);
      lp.add_entry(excess, -1);
    }
    lp.end_row(-kInfinity, 0);
  }
  return measure;
}

}  // namespace

std::vector<std::vector<int>> add_nested_cvar(ExtensiveForm& form, const Program& program,
                                              const Tree& tree, std::span<const double> incoming) {
  LinearProgram& lp = form.lp;
  std::ranges::fill(lp.cost, 0.0);
  lp.offset = 0;
  std::vector<std::vector<int>> rows(tree.levels.size());
  std::vector<LinearSum> following(tree.scenarios());  // per node of the level at hand
  for (int l = count_of(tree.levels) - 1; l >= 0; --l) {
    const Level& level = tree.levels[l];
    const int first_value = lp.columns();
    for (int node = 0; node < level.size(); ++node) lp.add_column(0, -kInfinity, kInfinity);
    for (int node = 0; node < level.size(); ++node) {
      LinearSum& sum = following[node];
      add_node_cost(sum, form, program, tree, incoming, l, node);
      sum.merge();
      for (size_t k = 0; k < sum.index.size(); ++k) lp.add_entry(sum.index[k], -sum.value[k]);
      lp.add_entry(first_value + node, 1);
      rows[l].push_back(lp.rows());
      lp.end_row(sum.constant, sum.constant);
    }
    following.assign(l == 0 ? 1 : tree.levels[l - 1].size(), {});
    for (int first = 0; first < level.size();) {
      const std::vector<double> chances = chances_of_siblings(level, first);
      following[std::max(0, level.parent[first])] =
          measure_of(lp, program.stages[tree.first_stage + l].risk, first_value + first, chances);
      first += count_of(chances);
    }
  }
  for (size_t k = 0; k < following[0].index.size(); ++k)
    lp.cost[following[0].index[k]] = following[0].value[k];
  return rows;
}

}  // namespace hedgerow::core

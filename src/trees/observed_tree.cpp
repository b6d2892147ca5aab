#include "trees/observed_tree.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "model/visibility.hpp"

namespace hedgerow::core {

Tree observed_tree(const Program& program, Tree tree, std::vector<std::vector<int>>* became) {
  if (!has_hidden_carry(program)) return tree;
  std::vector<int> joined_above;  // per node of the level before, the one that it became
  for (int l = 0; l < count_of(tree.levels); ++l) {
    const Level& level = tree.levels[l];
    std::map<std::pair<int, std::vector<double>>, std::vector<int>> alike;
    for (int node = 0; node < level.size(); ++node) {
      std::vector<double> seen;
      for (const Quantity& quantity : program.stages[tree.first_stage + l].quantities) {
        const double value = level.values[node][quantity.node];
        seen.push_back(std::isnan(value) ? kInfinity : value);
      }
      alike[{l == 0 ? -1 : joined_above[level.parent[node]], std::move(seen)}].push_back(node);
    }
    Level joined{.uniforms = Table(0, level.uniforms.columns),
                 .values = Table(0, level.values.columns)};
    joined_above.assign(level.size(), 0);
    for (const auto& [history, nodes] : alike) {
      double probability = 0;
      for (const int node : nodes) {
        joined_above[node] = joined.size();
        probability += level.probability[node];
      }
      joined.parent.push_back(history.first);
      joined.probability.push_back(probability);
      std::ranges::copy(level.uniforms.row(nodes[0]), joined.uniforms.add_row());
      std::ranges::copy(level.values.row(nodes[0]), joined.values.add_row());
    }
    tree.levels[l] = std::move(joined);
    if (became != nullptr) became->push_back(joined_above);
  }
  return tree;
}

}  // namespace hedgerow::core

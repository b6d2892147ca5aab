// A scenario tree of a program's process, over all stages or over the remaining ones.
#pragma once

#include <vector>

#include "model/program.hpp"
#include "support/random.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

// The nodes of one stage. Siblings are adjacent, in the order of their parents.
struct Level {
  std::vector<int> parent;          // in the level before; -1 in the first
  std::vector<double> probability;  // of reaching the node; they sum to 1
  Table uniforms;                   // [node][draw]
  Table values;                     // [node][node of the tape], for Value::at

  int size() const { return count_of(parent); }
  void fields(auto& archive) { archive(parent, probability, uniforms, values); }
};

// The probabilities of the siblings from `first` on, given their parent.
inline std::vector<double> chances_of_siblings(const Level& level, int first) {
  std::vector<double> chances;
  double sum = 0;
  for (int node = first; node < level.size() && level.parent[node] == level.parent[first]; ++node)
    sum += chances.emplace_back(level.probability[node]);
  for (double& chance : chances) chance = sum > 0 ? chance / sum : 1.0 / count_of(chances);
  return chances;
}

// The first level has several nodes where the first stage is random.
struct Tree {
  int first_stage = 0;
  std::vector<Level> levels;

  int scenarios() const { return levels.back().size(); }
  int nodes() const {
    int total = 0;
    for (const Level& level : levels) total += level.size();
    return total;
  }
  void fields(auto& archive) { archive(first_stage, levels); }
};

// Makes the trees that policies are learned from. It must be safe to call from several threads.
class TreeGenerator {
 public:
  virtual ~TreeGenerator() = default;
  virtual Tree generate(const Program& program, Stream stream) const = 0;
};

}  // namespace hedgerow::core

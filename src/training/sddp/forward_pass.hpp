// Trial points: where the cuts are computed.
#pragma once

#include <vector>

#include "training/context.hpp"
#include "training/sddp/affine_memory.hpp"
#include "training/sddp/stabilisation.hpp"

namespace hedgerow::core {

struct ForwardPass {
  // [lap * pools + pool][point][outgoing states, then affine memory]; no two alike
  std::vector<Table> points;
  FirstPoint lowest;  // that the first stage chose, if it is stabilised
  bool unbounded = false;
  double work = 0;

  void fields(auto& archive) { archive(points, lowest, unbounded, work); }
};

struct ForwardSettings {
  int paths = 1;
  Stream stream;
  std::vector<double> initial_state;
  Stabilisation stabilisation;
  std::vector<int> laps = {0};  // of a cycle, whose points are wanted; ascending
  // [pool][state], or none: the artificial bounds. A state that no decision holds within them, such
  // as a stock whose orders are on their way, is put back there. Beyond them only its own bound
  // would count, and the other states would be free to drive it further out at every stage.
  std::vector<std::vector<std::pair<double, double>>> limits;
};

// The states that the rules, one for each stage that hands any on, reach on new paths of the true
// process. Some of the paths explore: see SddpSettings.
ForwardPass forward_pass(const TrainingContext& context, const std::vector<const CutRule*>& rules,
                         const ForwardSettings& settings);

// So many points of the solved trees, for a stage that has no cuts yet.
Table points_from_trees(const TrainingContext& context, int stage, const StageMemory& memory,
                        int count);

// At most so many points that the saved policy knows: the trial points of its cuts, or else those
// of a simulation. A stage that it knows nothing of has none.
std::vector<Table> points_from_saved_policy(const TrainingContext& context,
                                            const std::vector<StageMemory>& memories, int count);

}  // namespace hedgerow::core

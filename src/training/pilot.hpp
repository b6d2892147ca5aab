// A sample of the process alone. It gives features their scales and stages their typical values.
// In a cycle, each path gives those of another lap.
#pragma once

#include <vector>

#include "learning/features.hpp"
#include "support/random.hpp"

namespace hedgerow::core {

struct PilotStage {
  std::vector<double> mean_values;  // of the tape
  std::vector<int> nodes;           // those observed, the carried ones first

  Table observed;  // [path][node]
  Table carry;     // [path][entry]
};

class Pilot {
 public:
  Pilot(const Program& program, std::uint64_t seed);

  const PilotStage& at(int stage) const { return stages_[stage]; }

  // Of all that is observed at the stage: its principal components, or each quantity by itself.
  FeatureMap compact(int stage) const;
  FeatureMap plain(int stage) const;
  // Of all that has been observed up to it.
  FeatureMap history(int stage) const;

 private:
  FeatureMap fit(int first_stage, int last_stage, Whitening whitening) const;

  int paths_;
  std::vector<PilotStage> stages_;
};

}  // namespace hedgerow::core

// The process as the cuts see it: at each stage a few anchors, which are states of the process, and
// for each anchor a finite law of the next stage.
#pragma once

#include <vector>

#include "search/study.hpp"

namespace hedgerow::core {

struct Branches {
  std::vector<int> successor;
  std::vector<double> probability;

  void fields(auto& archive) { archive(successor, probability); }
};

// From the anchors of the stage before (or from the start) into one stage.
struct Transition {
  FeatureMap features;  // of the stage before, and the blend of its anchors
  Blend blend;
  std::vector<Branches> anchors;
  Table values;        // [successor][node of the tape]; anchors share those that are alike
  bool exact = false;  // one anchor, with all outcomes

  void fields(auto& archive) { archive(features, blend, anchors, values, exact); }
};

// Anchors, outcomes and trial states compete for `solves`, the stage problems that can be afforded.
Transition make_transition(const Study& study, int stage, double solves, double trials);

}  // namespace hedgerow::core

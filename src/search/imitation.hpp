// The paper's policies: a Gaussian process of one tree's decisions, and a repair.
#pragma once

#include <compare>
#include <optional>
#include <vector>

#include "search/study.hpp"

namespace hedgerow::core {

// What is fitted.
struct Prior {
  bool history = false;  // or the compact features
  Kernel kernel = Kernel::Warped;
  double bandwidth = 1;  // per two features: it grows as the root of their number
  double noise = 0.3;
  bool nominal = false;  // the prior mean is the nominal scenario's decision, or else zero

  auto operator<=>(const Prior&) const = default;
};

// How its prediction becomes a decision.
struct Repair {
  double stretch = 1;
  std::vector<int> orders;  // per stage, which sampled priority order; none: the projection
  bool users_rule = false;

  auto operator<=>(const Repair&) const = default;
};

class Imitator {
 public:
  Imitator(const Study& study, bool with_history, bool with_nominal);

  bool has_nominal() const { return !nominal_.empty(); }
  // The stages at which a priority order can matter.
  const std::vector<int>& packing_stages() const { return packing_; }

  Rules fit(int tree, const Prior& prior) const;
  Rules repaired(Rules fitted, const Repair& repair) const;

 private:
  StageRule fit_stage(int tree, int stage, const Prior& prior) const;

  const Study& study_;
  std::vector<FeatureMap> history_;
  std::vector<std::vector<double>> nominal_;  // [stage][state]: the moves
  std::vector<int> packing_;
};

// Moves each prediction away from the middle of its range by this factor.
void stretch(const std::vector<StateScale>& scales, double factor, StageRule& rule);

}  // namespace hedgerow::core

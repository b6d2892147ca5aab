// One policy on one block of paths, stage by stage. Stages count on round a cycle.
#pragma once

#include <memory>

#include "policies/policy.hpp"

namespace hedgerow::core {

class Rollout {
 public:
  Rollout(const Policy& policy, int count);

  // Decides the stage whose tape holds these values.
  void decide(int stage, const Lanes& values);
  // Again, after the caller has changed decisions.x to what was really done.
  void recount(int stage, const Lanes& values);
  // Adds up the stage's cost and hands its states on.
  void advance(int stage);

  Observation observation(int stage, const Lanes& values) const {
    return {program_.position(stage), count_, values, incoming_, stage};
  }
  const double* stage_cost() const { return costs_[0]; }
  // NaN for a path that has failed.
  double total(int lane) const { return decisions.feasible[lane] ? costs_[1][lane] : kNaN; }

  Decisions decisions;

 private:
  void count_cost(int stage, const Lanes& values);

  const Program& program_;
  std::unique_ptr<Decider> decider_;
  int count_;
  Lanes incoming_;
  Lanes costs_{2};  // of the stage, and so far
};

}  // namespace hedgerow::core

// A stage's optimal value at pairs of a successor and a trial point, each with the plane that its
// duals give.
#pragma once

#include <vector>

#include "training/sddp/strengthening.hpp"
#include "training/sddp/transitions.hpp"

namespace hedgerow::core {

// The columns of a table of planes. The slopes by the incoming states follow, and then those by
// the convex effects if they are asked for.
struct PlaneColumn {
  static constexpr int kRelaxed = 0;  // the plane's; NaN if infeasible, and -infinity if unbounded
  static constexpr int kValue = 1;    // with integers, if they are asked for
  static constexpr int kSlopes = 2;
};

struct PlaneRequest {
  const StagePlan& plan;
  int stage = 0;
  const CutRule* rule = nullptr;  // none at the last stage
  const Transition& transition;
  const Table& trials;  // [trial][incoming states, then memory]
  bool with_effects = false;
  bool with_integers = false;
  const Strengthening* strengthening = nullptr;

  int states() const { return trials.columns - count_of(transition.reference); }
};

struct Pair {
  const Successors* of = nullptr;
  int successor = 0, trial = 0;
};

struct Planes {
  Table rows;  // per pair
  double work = 0;

  void fields(auto& archive) { archive(rows, work); }
};

// Each solve starts from the one before, so neighbours should be alike. The pairs are spread over
// the workers, unless this is called within a task.
Planes solve_planes(const PlaneRequest& request, const std::vector<Pair>& pairs, Workers& workers);

// How many of the stage's solves make a task.
int solves_per_task(const Stage& stage);

}  // namespace hedgerow::core

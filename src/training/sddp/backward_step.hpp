// One stage of the backward pass. With V the stage's optimal value and z a trial point (the
// incoming states and the affine memory), it gives for each Markov state the cut
//
//   Q(.) >= sum over successors of q (V(z) + dV(z) . (. - z)),
//
// where q are the probabilities as the risk measure weighs them. That is exact for a nested
// measure (Philpott and de Matos), and for the entropic one, which nests by itself.
#pragma once

#include <memory>
#include <vector>

#include "training/sddp/pricing.hpp"

namespace hedgerow::core {

// A transition, and for a convex one what pricing needs.
struct StageNoise {
  Transition transition;
  AtomBlocks atoms;
  Successors points;
  mutable std::shared_ptr<const Strengthening> strengthening;  // made at its first use
};

struct TrialCut {
  // [Markov state][intercept, slopes], from the linear relaxation, strengthened if integers are
  // asked for. The intercept is NaN for a Markov state with a successor that has no optimum at the
  // trial point.
  Table coefficients;
  std::vector<double> value;  // [Markov state], at the trial point; with integers if asked for
};

struct BackwardStep {
  std::vector<TrialCut> cuts;  // per trial point
  bool unbounded = false;      // for want of cuts
  double work = 0;

  // Means over the trial points, where atoms were priced: see PricedCut.
  std::vector<double> effect_slopes, replications;
  double loss = 0;
  int audits = 0;
};

// `rule` is the stage's own, if states go on. `stream` picks the atoms to audit.
BackwardStep backward_step(const TrainingContext& context, int stage, const CutRule* rule,
                           const StageNoise& noise, const Table& trials, bool with_integers,
                           Stream stream);

}  // namespace hedgerow::core

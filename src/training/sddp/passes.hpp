// The cuts of all stages, and the passes that improve them.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "training/sddp/cut_pool.hpp"
#include "training/sddp/lattice.hpp"
#include "training/sddp/stabilisation.hpp"

namespace hedgerow::core {

// All that the passes change.
struct CutModel {
  std::vector<CutPool> pools;  // per stage but the last
  std::vector<double> initial_state;
  Stabilisation stabilisation;
  bool needs_artificial_bounds = false;  // a forward pass has been unbounded
  int passes = 0;
  double work = 0;
  // Per stage, from the last passes: see BackwardStep.
  std::vector<std::vector<double>> effect_slopes, replications;

  void fields(auto& archive) {
    archive(pools, initial_state, stabilisation, needs_artificial_bounds, passes, work,
            effect_slopes, replications);
  }
};

struct PassResult {
  bool finished = true;  // or the clock stopped it, or a stage was left without a cut
  // Sums over the stages of means over the trial points: the Bellman residual, and what pricing
  // lost.
  double rise = 0, loss = 0;
  int audits = 0;
  bool used_artificial_bounds = false;
  // The trial points were pinned, or held by artificial bounds. Cuts may be exact there and still
  // be far from the optimum.
  bool was_steered = false;
};

class Passes {
 public:
  Passes(const TrainingContext& context, const SddpLattice& lattice, CutModel& model);

  // The trial points of each pool, for one lap after the other.
  std::vector<Table> forward(int paths);
  // Adds cuts at the trial points [stage][point] that rise by more than `tolerance`. It stops at
  // the end of that phase.
  PassResult backward(std::span<const Table> points, double tolerance,
                      const std::vector<int>& most_cuts, Phase phase);

  // The first stage's value under the cuts, in the model's risk measure. Under CVaR it also moves
  // the initial state to the best threshold.
  struct FirstValue {
    double value = kNaN;
    CutKind kind = CutKind::Interpolated;
    double std_error = 0;  // from the sample of the noise
  };
  FirstValue first_value();

 private:
  std::pair<BackwardStep, CutKind> step(int stage, const Table& points, bool with_integers);
  void improve(int stage, const Table& points, double tolerance, PassResult& result);
  void lift_pools(double tolerance);
  FirstValue search_threshold();
  Stream stream() const;

  const TrainingContext& context_;
  const Program& program_;
  const SddpLattice& lattice_;
  CutModel& model_;
  int last_;
  bool used_artificial_bounds_ = false;
  double least_rise_ = 0;  // of the cuts before the cycle, in the last lap
  // Of a forward pass whose backward pass is to come:
  FirstPoint lowest_;
  bool was_steered_ = false;
};

}  // namespace hedgerow::core

// What the solved trees teach, in the terms of the working program, and the scales of its states.
#pragma once

#include <vector>

#include "learning/features.hpp"
#include "training/job.hpp"
#include "training/pilot.hpp"

namespace hedgerow::core {

// Of one node's decisions.
double node_cost(const Stage& stage, const double* values, const double* incoming,
                 std::span<const double> x);

// A running mean, standard deviation and range.
struct RunningStatistics {
  double count = 0, mean = 0, squares = 0;
  double lowest = kInfinity, highest = -kInfinity;

  void add(double value);
  double deviation() const;
};

// One outgoing state over the nodes of all trees. The scales borrow from the same variable at other
// stages, since early stages have few nodes; they are positive.
struct StateScale {
  int from = -1;        // the incoming state of the same variable
  bool learned = true;  // false for an auxiliary state, which follows from the others
  RunningStatistics level, move,
      slope;  // `move` is the change where the state carries over, or else the level
  double level_scale = 1, move_scale = 1, slope_scale = 1;
  double middle = 0;  // of the moves' range
};

// One tree at one stage: [node][state].
struct StageSample {
  Table incoming, outgoing, slopes;
  std::vector<double> sizes;  // per state: the scale of one that the trees never use
};

class TreeSamples {
 public:
  TreeSamples(const Program& working, const std::vector<SolvedTree>& trees, Workers& workers);

  int trees() const { return count_of(samples_); }
  const StageSample& of(int tree, int stage) const { return samples_[tree][stage]; }
  const std::vector<StateScale>& scales(int stage) const { return scales_[stage]; }
  // The initial state: under CVaR, minus the trees' mean threshold.
  const std::vector<double>& initial_state() const { return initial_state_; }
  // Of the scenarios of all trees.
  const RunningStatistics& total_cost() const { return total_cost_; }

  // The map with the incoming states as further features.
  FeatureMap with_states(int stage, FeatureMap map) const;
  // [node][feature]
  Table features(int tree, int stage, const FeatureMap& map) const;
  std::vector<StageProfile> profiles(const Pilot& pilot) const;

 private:
  // Also gives the cost of each scenario.
  std::vector<StageSample> read(const SolvedTree& solved, std::vector<double>& cost_before) const;
  // The same for a cycle, from a tree of several laps.
  std::vector<StageSample> fold(std::vector<StageSample> unrolled) const;
  void measure();

  const Program* working_;
  const std::vector<SolvedTree>* trees_;
  std::vector<std::vector<StageSample>> samples_;
  std::vector<std::vector<StateScale>> scales_;
  std::vector<double> initial_state_;
  RunningStatistics total_cost_;
};

}  // namespace hedgerow::core

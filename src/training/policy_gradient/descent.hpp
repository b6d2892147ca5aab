// Stochastic descent on a priced policy's parameters: Adam (Kingma and Ba), with three additions
// for the many parameters and the few paths of a large model.
//
// Sharing. Beside each stage's own step, a group of alike stages takes a common one along the sum
// of their gradients, which is less noisy. So the stages learn together what they have in common,
// and may still differ.
//
// Relevance. Adam moves a weight that does not matter as fast as one that does, and the noise of
// many such weights adds up. So each step is scaled by the weight's relevance: at first by what the
// model's structure suggests, and then by how large the weight has grown.
//
// Averaging. The candidate is the mean of the latest iterates (Polyak and Juditsky). It is quiet
// though the rate stays high, so training can stop after any round and go on without a restart.
#pragma once

#include <vector>

#include "training/policy_gradient/pathwise_gradient.hpp"

namespace hedgerow::core {

// Of the gradient of one stage, or of a group.
struct AdamMoments {
  std::vector<double> mean, square;

  void fields(auto& archive) { archive(mean, square); }
};

// All that changes in training.
struct DescentState {
  PolicyData policy, average;
  std::vector<AdamMoments> moments;  // per group
  int steps = 0;
  double paths = 0, work = 0;  // of all gradients
  double reference = 0;        // the risk measure of the last batch

  void fields(auto& archive) { archive(policy, average, moments, steps, paths, work, reference); }
};

class Descent {
 public:
  Descent(const Program& program, PolicyData start, bool learns_stiffness);

  // Between rounds: lets the networks change their inputs, and renews the relevances.
  void review();
  // Along the mean gradient of a batch.
  void step(const BlockGradient& batch);

  DescentState state;

 private:
  // Stages whose rules have the same shape.
  struct Kind {
    std::vector<int> stages;
    Table structure;                // [output][feature]
    std::vector<double> relevance;  // per parameter, and then per stiffness
  };
  // Stages of one kind that take a step together.
  struct Group {
    int kind = 0;
    std::vector<int> stages;
    double rate = 1;
  };

  void add_groups(const Program& program, int kind);
  void move_stage(int stage, const std::vector<double>& move, const double* mean_pull);

  bool learns_stiffness_;
  std::vector<Kind> kinds_;
  std::vector<Group> groups_;
};

}  // namespace hedgerow::core

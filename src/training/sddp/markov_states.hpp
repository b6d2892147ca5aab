// The states of the process at which each stage's cuts are computed.
//
// A finite Markov chain's states are listed from its distribution, the rare ones too, and cuts for
// each are valid (Philpott and de Matos). Any other process gets a few sampled states, and a path
// interpolates between their cuts.
#pragma once

#include <optional>
#include <vector>

#include "training/context.hpp"
#include "training/sddp/affine_memory.hpp"

namespace hedgerow::core {

struct MarkovStates {
  Table carry;  // [Markov state][entry]; the affine entries are at their means
  FeatureMap features;
  Interpolation interpolation;
  bool complete = true;  // they are all that the process can reach

  void fields(auto& archive) { archive(carry, features, interpolation, complete); }
};

// Per stage, the states of the chain; nothing where it has too many, or they cannot be told apart.
std::vector<std::optional<MarkovStates>> list_chain_states(
    const TrainingContext& context, const std::vector<StageMemory>& memories);

// The stage before a cycle has the Markov states of the last stage.
MarkovStates before_the_cycle(const Program& program, MarkovStates of_last);

// How many independent features the stage's Markov state has.
int markov_dimension(const TrainingContext& context, int stage, const StageMemory& memory);

// At most so many of the pilot sample's states, evenly spread.
MarkovStates sample_markov_states(const TrainingContext& context, int stage,
                                  const StageMemory& memory, int count);

}  // namespace hedgerow::core

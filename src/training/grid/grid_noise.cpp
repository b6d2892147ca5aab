#include "training/grid/grid_noise.hpp"

#include <algorithm>

#include "model/cycle.hpp"

namespace hedgerow::core {
namespace {

// At a fineness of 1: Markov states for one, two and more features, and outcomes for one and more
// draws.
constexpr double kMarkovStates[] = {10, 24, 36};
constexpr double kOutcomes[] = {6, 12};
constexpr double kListedWorth = 4;   // all outcomes are taken up to so many times as many
constexpr int kStagesToForesee = 3;  // the last stages are cheaper than the rest

}  // namespace

// A grid has no slopes in the memory, so all of it is Markov state.
GridNoise::GridNoise(const TrainingContext& context)
    : context_(context), memories_(split_memory(context.program)) {
  for (int t = 0; t < context.program.horizon(); ++t) {
    StageMemory& memory = memories_[t];
    if (!memory.affine.empty()) memory.is_chain = is_finite(context.program.stages[t]);
    memory.markov.insert(memory.markov.end(), memory.affine.begin(), memory.affine.end());
    memory.affine.clear();
  }
  chains_ = list_chain_states(context, memories_);
}

MarkovStates GridNoise::markov_states(int stage, double fineness) const {
  if (stage < 0) return {Table(1, 0)};
  if (chains_[stage]) return *chains_[stage];
  const int features = std::clamp(markov_dimension(context_, stage, memories_[stage]), 1, 3);
  return sample_markov_states(context_, stage, memories_[stage],
                              static_cast<int>(fineness * kMarkovStates[features - 1]));
}

GridNoise::Choice GridNoise::outcomes(int stage, std::span<const double> carried,
                                      double fineness) const {
  const Program& program = context_.program;
  const double wanted = fineness * kOutcomes[used_draws(program.stages[stage]).size() > 1 ? 1 : 0];
  if (auto all = all_outcomes(program, stage, carried, static_cast<int>(kListedWorth * wanted)))
    return {std::move(*all), true};
  return {matched_outcomes(program, stage, carried, static_cast<int>(wanted),
                           Stream{context_.job.options.seed, Purpose::Cuts}.child(stage))};
}

bool GridPass::is_overdue(const TrainingContext& context, int stages_done, double most_work) const {
  const double share = static_cast<double>(stages_done) / simulated_stages(context.program);
  return work / (stages_done < kStagesToForesee ? 1 : share) > most_work ||
         context.schedule.is_over(Phase::Training);
}

}  // namespace hedgerow::core

#include "training/sddp/lattice.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/cost_model.hpp"
#include "model/cycle.hpp"
#include "training/sddp/settings.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostUsefulDimension = 12;        // beyond it, no number of cuts is enough anyway
constexpr double kInterpolationSeconds = 5e-8;  // of the cuts for one solve, by the states squared
constexpr double kLeastFineness = 0.1;
constexpr double kMostForeseenLaps = 64;
constexpr double kSecondsPerSuccessor = 5e-7, kSecondsPerSampledStage = 3e-4;

std::vector<int> binary_states_of(const Program& program, int t) {
  std::vector<int> binary;
  const Stage& stage = program.stages[t];
  for (int k = 0; t + 1 < program.horizon() && k < count_of(stage.states); ++k) {
    const Column& column = stage.columns[stage.states[k]];
    if (column.integer && column.lower.is(0) && column.upper.is(1)) binary.push_back(k);
  }
  if (!binary.empty() && !program.stages[t + 1].has_integers()) binary.clear();
  return binary;
}

}  // namespace

SddpLattice::SddpLattice(const TrainingContext& context)
    : context_(context),
      program_(context.program),
      memories_(split_memory(program_)),
      chains_(list_chain_states(context, memories_)) {
  features_ = context.workers.map(
      program_.horizon(),
      [&](int t) { return chains_[t] ? 0 : markov_dimension(context, t, memories_[t]); },
      Load::Even);
  if (program_.cycle) features_[program_.cycle->first - 1] = features_.back();
  for (int t = 0; t < program_.horizon(); ++t) {
    binary_.push_back(binary_states_of(program_, t));
    dimension_ =
        std::max(dimension_, count_of(program_.stages[t].states) + count_of(memories_[t].affine));
  }
}

// Enough to fix a linear trend, at the least.
double SddpLattice::markov_states_for(int t, double fineness) const {
  if (chains_[t]) return chains_[t]->carry.rows;
  if (features_[t] == 0) return 1;
  return std::clamp<double>(fineness * kSddp.markov_states[std::min(features_[t], 3) - 1],
                            2 * features_[t] + 3, kSddp.most_chain_states);
}

TransitionSize SddpLattice::size_for(int t, double fineness) const {
  const Stage& stage = program_.stages[t];
  if (stage.tape.draws.empty()) return {};
  // One Markov state can afford the outcomes of many.
  const bool is_alone = t == 0 || markov_states_for(t - 1, fineness) == 1;
  const double outcomes = fineness * kSddp.outcomes[stage.tape.draws.size() > 1 ? 1 : 0] *
                          (is_alone ? 8 * fineness : 1);
  TransitionSize size{std::max(kSddp.fewest_outcomes, static_cast<int>(outcomes))};
  // Values with integers cannot be priced. The first stage's count only if its outcomes are listed.
  const bool is_listed = t == 0 && is_finite(stage) && has_fixed_distributions(stage) &&
                         count_outcomes(stage) <= kSddp.most_chain_states;
  if (t > 0 ? !binary_[t - 1].empty() : stage.has_integers() && is_listed) return size;

  const int effects = std::max(1, count_of(memories_[t].convex));
  const double scale = std::max(1.0, std::pow(fineness / kSddp.first_fineness, 2));
  const double by_time =
      scale * kSddp.pricing_share * nominal_solve_seconds(stage) / pricing_seconds(effects);
  const double by_memory = kSddp.most_atom_numbers / program_.horizon() / (4 * effects);
  size.atoms = static_cast<int>(
      std::min({scale * kSddp.atoms, std::max(by_time, scale * 2 * kLanes), by_memory}));
  return size;
}

// Of the stages whose noise is not priced, since the fineness hardly changes the others'.
double SddpLattice::foreseen_trial_work(double fineness) const {
  double seconds = 0;
  for (int t = 1; t < program_.horizon(); ++t) {
    if (chains_[t - 1] && memories_[t].all_draws_are_convex) continue;
    const double successors = markov_states_for(t - 1, fineness) * size_for(t, fineness).outcomes;
    const double interpolation =
        chains_[t] ? 0 : kInterpolationSeconds * (4 + dimension_ * dimension_);
    seconds += successors * (nominal_solve_seconds(program_.stages[t]) + interpolation);
  }
  return seconds;
}

double SddpLattice::affordable_fineness(double work) const {
  const double trials =
      kSddp.trials_per_dimension *
      std::pow(std::clamp(dimension_, 1, kMostUsefulDimension), kSddp.trials_power);
  // Round a cycle, it takes many laps for a cut to tell.
  const double laps = std::min(effective_stages(program_) / program_.horizon(), kMostForeseenLaps);
  const double seconds = laps * foreseen_trial_work(1);
  // The trial points shrink with the Markov states and the outcomes.
  return seconds == 0 ? kSddp.first_fineness
                      : std::max(kLeastFineness, std::cbrt(work / (trials * seconds)));
}

double SddpLattice::build(double fineness, int most_sampled) {
  Workers& workers = context_.workers;
  states_ = workers.map(program_.horizon(), [&](int t) {
    return chains_[t] ? *chains_[t]
                      : sample_markov_states(context_, t, memories_[t],
                                             static_cast<int>(markov_states_for(t, fineness)));
  });
  if (program_.cycle)
    states_[program_.cycle->first - 1] = before_the_cycle(program_, states_.back());
  auto transitions = workers.map(program_.horizon(), [&](int t) {
    TransitionSize size = size_for(t, fineness);
    size.most_sampled = most_sampled;
    return make_transition(context_, t, t == 0 ? StageMemory{} : memories_[t - 1],
                           t == 0 ? MarkovStates{Table(1, 0)} : states_[t - 1], memories_[t], size);
  });
  noises_.assign(program_.horizon(), {});
  double work = 0;
  for (int t = 0; t < program_.horizon(); ++t) {
    work += transitions[t].successors.values.rows *
                (kSecondsPerSuccessor + 2 * process_seconds(program_.stages[t])) +
            (chains_[t] ? 0 : kSecondsPerSampledStage);
    noises_[t].transition = std::move(transitions[t]);
    if (noises_[t].transition.is_convex) noises_[t].atoms = AtomBlocks(noises_[t].transition);
  }
  return work;
}

void SddpLattice::choose_points(int count, const std::vector<std::vector<double>>& effect_slopes) {
  auto points = context_.workers.map(program_.horizon(), [&](int t) {
    const Transition& transition = noises_[t].transition;
    if (!transition.is_convex) return Successors{};
    const auto means = std::span(effect_slopes[t]).first(effect_slopes[t].size() / 2);
    std::vector<double> sizes(effect_slopes[t].begin() + std::ssize(means), effect_slopes[t].end());
    for (double& size : sizes) size = std::sqrt(size);
    return core::choose_points(transition, count, means, sizes);
  });
  for (int t = 0; t < program_.horizon(); ++t) noises_[t].points = std::move(points[t]);
}

CutRule SddpLattice::blank_rule(int t) const {
  const Stage& stage = program_.stages[t];
  CutRule rule{states_[t].features, states_[t].interpolation};
  for (const int entry : memories_[t].affine) rule.memory.push_back(stage.carry[entry].node);
  rule.cuts = Cuts(states_[t].carry.rows, count_of(stage.states), count_of(rule.memory));
  return rule;
}

CutKind SddpLattice::kind_from(int stage) const {
  CutKind kind = CutKind::Valid;
  for (int t = stage; t < program_.horizon(); ++t)
    kind = std::max(kind, noises_[t].transition.kind);
  return kind;
}

bool SddpLattice::is_complete() const {
  return std::ranges::all_of(noises_,
                             [](const StageNoise& noise) { return noise.transition.complete; });
}

int SddpLattice::largest_sample() const {
  int atoms = 0;
  for (const StageNoise& noise : noises_) {
    if (noise.transition.kind == CutKind::Sampled)
      atoms = std::max(atoms, noise.transition.successors.values.rows);
  }
  return atoms;
}

double SddpLattice::trial_work() const {
  double work = context_.budget.path * (1.0 * program_.horizon() / simulated_stages(program_));
  for (int t = 1; t < program_.horizon(); ++t) {
    const StageNoise& noise = noises_[t];
    work += (noise.transition.is_convex ? noise.points : noise.transition.successors).values.rows *
            nominal_solve_seconds(program_.stages[t]);
  }
  return work;
}

}  // namespace hedgerow::core

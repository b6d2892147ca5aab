#include <algorithm>
#include <set>

#include "training/grid/grid.hpp"
#include "training/imitation/imitation.hpp"
#include "training/policy_gradient/policy_gradient.hpp"
#include "training/saved_policy.hpp"
#include "training/sddp/markov_states.hpp"
#include "training/sddp/sddp.hpp"
#include "training/trainer.hpp"

namespace hedgerow::core {
namespace {

// A few dozen Markov states cannot cover more features than this, unless a chain lists them all.
constexpr int kMostMarkovFeatures = 5;

// Planes need some n^(d/2) points to follow a function that is curved in d directions.
constexpr int kMostCurvedStates = 3;

// The states that the argument of a smooth term reads, outgoing or incoming.
int curved_states(const Stage& stage) {
  std::set<int> arguments, outgoing, incoming;
  for (const ConvexTerm& term : stage.convex) arguments.insert(term.argument);
  std::set<int> read = arguments;
  for (const Row& row : stage.rows) {
    const auto is_defined = [&](const Term& term) {
      return arguments.contains(term.index) && stage.columns[term.index].epigraph;
    };
    if (std::ranges::none_of(row.terms, is_defined)) continue;
    for (const Term& term : row.terms) read.insert(term.index);
    for (const Term& term : row.state_terms) incoming.insert(term.index);
  }
  for (const int column : stage.states) {
    if (read.contains(column)) outgoing.insert(column);
  }
  return std::max(count_of(outgoing), count_of(incoming));
}

bool cuts_are_likely_to_win(const TrainingContext& context) {
  const int middle = (context.program.horizon() - 1) / 2;
  if (!context.program.has_integers() && !context.program.risk.is_nested() &&
      curved_states(context.program.stages[middle]) > kMostCurvedStates)
    return false;
  const StageMemory memory = split_memory(context.program)[middle];
  return context.program.has_integers() || memory.is_chain ||
         markov_dimension(context, middle, memory) <= kMostMarkovFeatures;
}

}  // namespace

std::vector<std::unique_ptr<Trainer>> make_trainers(const TrainingContext& context) {
  const Job& job = context.job;
  std::vector<std::unique_ptr<Trainer>> trainers;
  // The others learn each stage's rule by itself, from paths or trees that end.
  if (context.program.cycle) {
    if (context.program.has_integers() && !context.program.risk.is_nested())
      trainers.push_back(make_grid_trainer(context));
    trainers.push_back(make_sddp_trainer(context));
    if (job.start) trainers.push_back(make_saved_policy_trainer(context));
    return trainers;
  }
  // The others descend on, or are chosen by, totals along paths, which do not tell a nested
  // measure.
  if (context.program.risk.is_nested()) {
    if (!job.is_paper() && job.uses("cuts")) trainers.push_back(make_sddp_trainer(context));
    trainers.push_back(make_imitation_trainer(context));
    return trainers;
  }
  if (!job.is_paper()) {
    if (job.uses("cuts") && context.program.has_integers())
      trainers.push_back(make_grid_trainer(context));
    const bool cuts_first = job.uses("cuts") && cuts_are_likely_to_win(context);
    if (cuts_first) trainers.push_back(make_sddp_trainer(context));
    trainers.push_back(make_policy_gradient_trainer(context));
    if (job.uses("cuts") && !cuts_first) trainers.push_back(make_sddp_trainer(context));
  }
  trainers.push_back(make_imitation_trainer(context));
  if (job.start) trainers.push_back(make_saved_policy_trainer(context));
  return trainers;
}

}  // namespace hedgerow::core

#include "training/endless.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "hedgerow/error.hpp"
#include "model/cycle.hpp"
#include "training/training_trees.hpp"

namespace hedgerow::core {
namespace {

// A tree's solver neglects stages of very little weight, and decides anything there.
constexpr double kLeastSampledWeight = 0.03, kLeastWeight = 1e-4;
constexpr int kSampledStages = 32;
constexpr int kShortestEnding = 16, kLongestEnding = 400;  // and otherwise a lap
// Branch and bound gets slow so soon that a tree with integers is one path, with a third of those
// stages.
constexpr int kIntegerShortening = 3;

int shortening(const Program& program) { return program.has_integers() ? kIntegerShortening : 1; }

}  // namespace

void check_endless_job(const Job& job) {
  const auto refuse = [](bool applies, const char* what) {
    if (!applies) return;
    throw InputError(fmt::format(
        "{} needs a last stage, and this model has none. Leave it out, or cut the model to its "
        "first stages with --horizon",
        what));
  };
  refuse(job.is_paper(), "the paper's method (--method paper)");
  refuse(!job.uses("cuts"), "training without cuts (--without cuts)");
  refuse(job.options.worth, "worth (--worth)");
  refuse(job.tree_program != nullptr, "tree_set (--tree-set)");
  refuse(job.options.aspiration || job.options.good_tree_share, "imitating trees");
  refuse(job.tree_generator != nullptr, "a tree generator");
  refuse(job.repair_rule != nullptr, "a repair rule");
}

int stages_to_sample(const Program& program) {
  if (!program.cycle) return program.horizon();
  return end_of_lap(program,
                    laps_until(program, kLeastSampledWeight, kSampledStages / shortening(program)));
}

std::vector<SolvedTree> solve_trees_over_laps(const Job& job, const Program& guarded,
                                              const WorkBudget& budget, Workers& workers,
                                              std::vector<std::string>& warnings) {
  const int sampled = stages_to_sample(guarded);
  const int stages = std::clamp(
      end_of_lap(guarded, laps_until(guarded, kLeastWeight, sampled + kLongestEnding)), sampled + 1,
      sampled +
          std::clamp(guarded.lap_length(), kShortestEnding, kLongestEnding) / shortening(guarded));
  Job finite = job;
  finite.program = std::make_shared<Program>(unrolled(*job.program, stages));
  if (guarded.has_integers() && !job.asks_for_trees()) finite.options.scenarios = 1;
  return solve_trees(finite, unrolled(guarded, stages), budget, workers, warnings);
}

}  // namespace hedgerow::core

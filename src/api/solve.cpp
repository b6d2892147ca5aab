#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "api/columns.hpp"
#include "api/common.hpp"
#include "api/extensions.hpp"
#include "api/options/option_table.hpp"
#include "api/performance.hpp"
#include "api/scale_survey.hpp"
#include "api/written_model.hpp"
#include "evaluation/value_of_information.hpp"
#include "support/checkpoint.hpp"
#include "support/words.hpp"
#include "training/saved_policy.hpp"
#include "training/testing.hpp"

namespace hedgerow {
namespace {

// Only rank 0 keeps the checkpoint, but the others must know that there is one.
class StoreOfRankZero final : public core::Store {
 public:
  std::optional<std::string> load(const std::string& /*key*/) override { return std::nullopt; }
  void save(const std::string& /*key*/, const std::string& /*bytes*/) override {}
};

core::JobIdentity identity_of(const core::Job& job) {
  // These change how the work is run, or what is said of it, and no stored step.
  Options options = job.options;
  options.threads = 0;
  options.time_limit.reset();
  options.checkpoint.clear();
  std::vector<std::string> words = core::option_words(options);
  if (job.tree_generator) words.emplace_back("+tree-generator");
  if (job.start) words.push_back(core::checksum(core::Archive::pack(job.start->data())));
  if (job.repair_rule) words.emplace_back("+repair-rule");
  return {core::this_build(), core::checksum(core::Archive::pack(*job.program)),
          core::command_line(words)};
}

std::shared_ptr<core::Store> open_checkpoint(const core::Job& job, const Control& control) {
  if (job.options.checkpoint.empty()) return nullptr;
  if (control.placement && control.placement->cluster->rank() != 0) {
    return std::make_shared<StoreOfRankZero>();
  }
  return std::make_shared<core::Checkpoint>(job.options.checkpoint, identity_of(job),
                                            [warn = control.warning](const std::string& message) {
                                              if (warn) warn(message);
                                            });
}

std::shared_ptr<const core::Program> tree_program(const Model& model, const Options& options) {
  if (options.tree_set.empty()) return nullptr;
  const Model other = model.with(options.tree_set);
  if (other.stages() != model.stages()) {
    throw InputError("tree_set (--tree-set) must not change the number of stages");
  }
  return other.impl().program;
}

Worth::Gain gain_of(const core::Gain& gain) {
  return {gain.value, gain.value ? std::optional(gain.std_error) : std::nullopt, gain.paths,
          gain.note};
}

void add_worth(const core::Job& job, const core::Policy& policy, core::Workers& workers,
               SolveResult& result) {
  if (job.program->risk.is_nested()) {
    result.notes.emplace_back(
        "What the uncertainty is worth cannot be sampled under a nested measure.");
    return;
  }
  if (workers.should_stop()) {
    result.notes.emplace_back(
        "what the uncertainty is worth was skipped, since the run stopped early");
    return;
  }
  const core::ValueOfInformation worth = workers.remember("worth", [&] {
    return core::estimate_value_of_information(*job.program, policy, {.seed = job.options.seed},
                                               workers);
  });
  result.worth = {gain_of(worth.stochastic_solution), gain_of(worth.perfect_information),
                  gain_of(worth.multistage_model)};
}

std::shared_ptr<const core::LearnedPolicy> saved_policy(const core::Program& program,
                                                        const Options& options) {
  if (options.start.empty()) return nullptr;
  auto saved = std::dynamic_pointer_cast<const core::LearnedPolicy>(
      Policy::load(options.start).impl().policy);
  try {
    core::require_same_variables(program, saved->program());
  } catch (const InputError& error) {
    throw InputError(options.start + ": " + error.what());
  }
  return saved;
}

void add_progress(const core::Job& job, const core::TrainingResult& found, SolveResult& result) {
  const auto own = [&](std::optional<double> cost) {
    return cost ? std::optional(job.program->in_own_sense(*cost)) : std::nullopt;
  };
  result.bound = own(found.bound.value);
  result.bound_method = found.bound.method;
  result.bound_is_proven = found.bound.value && found.bound.proven;
  result.gap = core::gap_of(found, job.options.confidence);
  for (const core::RoundRecord& round : found.history)
    result.history.push_back(
        {round.work, own(round.value), job.wants_bound() ? own(round.bound) : std::nullopt});
  constexpr const char* kReasons[] = {"effort", "gap", "stall", "time", "interrupt"};
  result.stopped_by = kReasons[static_cast<int>(found.stopped_by)];
}

void add_trees(const core::Job& job, const core::TrainingResult& found, SolveResult& result) {
  const std::vector<double>& costs = found.tree_results;
  result.candidates = core::count_of(found.race);
  result.trees = found.trees;
  for (const double cost : costs) result.tree_results.push_back(job.program->in_own_sense(cost));
  result.aspiration = job.options.aspiration;
  if (!result.aspiration || costs.empty()) return;
  const double level = job.program->in_own_sense(*result.aspiration);
  const auto reach =
      std::count_if(costs.begin(), costs.end(), [&](double c) { return c <= level; });
  result.aspiration_share = static_cast<double>(reach) / core::count_of(costs);
}

}  // namespace

SolveResult solve(const Model& model, const Options& options, const Control& control,
                  const Extensions& extensions) {
  validate(options);
  const core::Program& program = *model.impl().program;
  const std::vector<std::string> scale_warnings = core::scale_warnings(program);
  const bool own_trees = options.tree_set.empty() && !extensions.tree_generator;
  const core::Job job{core::presolved_program(model, own_trees),
                      options,
                      tree_program(model, options),
                      core::adapt_generator(extensions.tree_generator),
                      core::adapt_repair(program, extensions.repair_rule),
                      saved_policy(program, options)};
  core::WorkerSettings settings = core::worker_settings(model, options.threads, control);
  settings.time_limit = options.time_limit;
  settings.store = open_checkpoint(job, control);
  core::Workers workers(std::move(settings));

  core::TrainingResult found = core::train(job, workers);

  const core::Run run{core::on_written_model(found.policy, model),
                      found.exact ? nullptr : found.test_paths, found.test.paths};

  SolveResult result(core::make_policy(found.policy, model));
  core::describe(result, model);
  static_cast<Performance&>(result) = core::performance_of(run, found.test, options.confidence);
  result.warnings.insert(result.warnings.end(), scale_warnings.begin(), scale_warnings.end());
  result.warnings.insert(result.warnings.end(), found.warnings.begin(), found.warnings.end());
  core::warn_of_doubt(found.test, "", result.warnings);
  if (found.first_stage) {
    result.first_stage = core::decision_of(found.policy->program(), 0, *found.first_stage);
  }
  result.exact = found.exact;
  if (found.exact && result.infeasible_paths == 0) result.infeasible_share = {0, 0};
  result.seed = options.seed;
  result.notes = found.notes;
  if (const auto& gain = found.gain_over_replanning; gain && gain->value) {
    result.notes.push_back(
        fmt::format("The policy gains {} over re-planning on means (standard error {}, on {}).",
                    core::number_text(*gain->value, 4), core::number_text(gain->std_error, 2),
                    core::counted(gain->paths, "path")));
  }
  add_progress(job, found, result);
  add_trees(job, found, result);
  if (options.gap && !result.value_note.empty())
    result.warnings.emplace_back("there is no gap to reach, since " + result.value_note);
  if (options.worth) add_worth(job, *found.policy, workers, result);
  result.stopped_early = found.stopped_early || workers.stopped_early();
  result.details = std::make_shared<Result::Details>(Result::Details{{run}, std::move(found)});
  return result;
}

}  // namespace hedgerow

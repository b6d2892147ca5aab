// `tree` and `export`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "api/columns.hpp"
#include "api/common.hpp"
#include "api/stage_program.hpp"
#include "feasibility/diagnosis/diagnosis.hpp"
#include "formats/export.hpp"
#include "hedgerow/files.hpp"
#include "model/cycle.hpp"
#include "support/files.hpp"
#include "support/words.hpp"
#include "trees/generators.hpp"
#include "trees/observed_tree.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow {
namespace {

constexpr int kSmallTreeNodes = 10'000;
constexpr int kDefaultScenarios = 100;
// The relative gaps within which a value must be proven. Tangents close theirs slowly.
constexpr double kLinearGap = 1e-6, kEntropicGap = 1e-4;

// A tree of an endless horizon ends once the discount has left this weight, or near so many stages.
constexpr double kLastWeight = 1e-3;
constexpr int kMostStages = 120;

std::shared_ptr<const core::Program> finite_program(const Model& model,
                                                    std::vector<std::string>& warnings) {
  const core::Program& program = *model.impl().program;
  if (!program.cycle) return model.impl().program;
  const int stages = core::end_of_lap(program, core::laps_until(program, kLastWeight, kMostStages));
  warnings.push_back(fmt::format(
      "a tree must end, so this one has the first {} stages, which leaves out a share of {:.2g} of "
      "the discounted costs if they go on alike. --horizon gives it another length",
      stages, program.lap_weight(stages)));
  return std::make_shared<const core::Program>(core::unrolled(program, stages));
}

void require_an_end(const Model& model, const char* format) {
  if (!model.repeat_from()) return;
  throw InputError(
      fmt::format("{}: {} needs a last stage, and this model has none: give the number of stages "
                  "with --horizon",
                  model.source(), format));
}

// With its kind.
std::pair<core::Tree, std::string> grow_tree(const core::Program& program,
                                             const TreeOptions& options) {
  validate(options);
  if (options.exact) return {core::exact_tree(program), "exact"};
  if (options.branching) return {core::quantized_tree(program, *options.branching), "quantized"};
  if (!options.scenarios) {
    auto tree = core::exact_tree_within(program, kSmallTreeNodes);
    if (tree) return {std::move(*tree), "exact"};
  }
  return {core::random_tree(program, options.scenarios.value_or(kDefaultScenarios),
                            {options.seed, core::Purpose::Trees}),
          "random"};
}

std::pair<core::Tree, std::string> make_tree(const core::Program& program,
                                             const TreeOptions& options) {
  auto [tree, kind] = grow_tree(program, options);
  return {core::observed_tree(program, std::move(tree)), kind};
}

// With integers, `integer_gap` says what is proven.
void require_proof(const core::Program& program, const core::TreeSolution& solution) {
  const bool is_entropic = program.risk.kind == core::Risk::Kind::Entropic;
  const double gap = is_entropic ? kEntropicGap : kLinearGap;
  if (program.has_integers() ? std::isfinite(solution.bound) : solution.proves(solution.value, gap))
    return;
  throw SolveError(fmt::format(
      "the tree could not be solved, for numerical reasons: its optimum is only known to lie "
      "between {:.9g} and {:.9g}. `check` shows the numbers that are far apart",
      program.in_own_sense(solution.bound), program.in_own_sense(solution.value)));
}

Decision first_decision(const core::Program& program, const core::Tree& tree,
                        const core::TreeSolution& solution) {
  const auto x = solution.decisions[0].row(0);
  const std::vector<std::string> broken =
      core::broken_constraints(program.stages[0], tree.levels[0].values.row(0), {}, x);
  if (broken.empty()) return core::decision_of(program, 0, x);
  throw SolveError(fmt::format(
      "the tree could not be solved, for numerical reasons: its first decision breaks {}",
      core::joined(broken, 10)));
}

double two_stage_cost(const core::Program& program, const core::Tree& tree) {
  const core::TreeSolution solution = core::solve_tree(program, tree, {.commit_states = true});
  if (solution.status == core::Status::Infeasible) return core::kInfinity;
  if (solution.status != core::Status::Optimal) {
    throw SolveError("the two-stage model could not be solved, for numerical reasons");
  }
  require_proof(program, solution);
  return solution.value;
}

}  // namespace

TreeResult solve_tree(const Model& model, const TreeOptions& options) {
  TreeResult result;
  core::describe(result, model);
  if (options.exact || options.branching)
    require_an_end(model, "a tree that branches at every stage");
  const auto finite = finite_program(model, result.warnings);
  const core::Program& program = *finite;
  const auto [tree, kind] = make_tree(program, options);
  const core::TreeSolution solution = core::solve_tree(program, tree);
  if (solution.status != core::Status::Optimal) {
    throw core::DiagnosedError(core::diagnose_tree(program, tree));
  }
  require_proof(program, solution);
  result.value = program.in_own_sense(solution.value);
  result.scenarios = tree.scenarios();
  result.nodes = tree.nodes();
  result.kind = kind;
  if (!core::first_stage_is_random(program)) {
    result.first_stage = first_decision(program, tree, solution);
  }
  if (program.has_integers()) {
    const double size = std::max(std::abs(solution.value), std::abs(solution.bound));
    result.integer_gap =
        solution.proves(solution.value, 0) ? 0 : (solution.value - solution.bound) / size;
  }
  if (options.two_stage) {
    const double cost = two_stage_cost(program, tree);
    result.two_stage_value = program.in_own_sense(cost);
    result.multistage_gain = cost - solution.value;
  }
  return result;
}

void write_mps(const Model& model, const TreeOptions& options, const std::filesystem::path& path) {
  if (options.two_stage) throw InputError("the two-stage model cannot be exported");
  require_an_end(model, "an MPS file");
  check_outputs({path}, model.files());
  const core::Program& program = *model.impl().program;
  core::write_file(path, core::tree_mps_text(program, make_tree(program, options).first));
}

void write_smps(const Model& model, const std::filesystem::path& path) {
  require_an_end(model, "SMPS");
  check_outputs(smps_files(path), model.files());
  core::write_smps(path, *model.impl().program);
}

std::string failing_problem(const SolveError& error) {
  const auto* diagnosed = dynamic_cast<const core::DiagnosedError*>(&error);
  if (diagnosed == nullptr || diagnosed->diagnosis().problem.columns() == 0) return "";
  const core::Diagnosis& diagnosis = diagnosed->diagnosis();
  return core::mps_text(diagnosis.problem, diagnosis.column_names, diagnosis.row_names);
}

}  // namespace hedgerow

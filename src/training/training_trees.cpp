#include "training/training_trees.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/cost_model.hpp"
#include "feasibility/diagnosis/diagnosis.hpp"
#include "training/tree_samples.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostWideStages = 4;  // random ones
constexpr int kMostIntegers = 120;
constexpr int kPaperTrees = 25, kUsualTrees = 8, kFewestTrees = 2;
// There a tree is all that a policy learns from: it gets so many seconds times p^0.75, for a path
// of p microseconds, within these limits.
constexpr double kPaperTreeSeconds = 0.128, kLeastPaperTree = 0.04, kMostPaperTree = 3;
// Beside the paper's method, trees only give the scales and a start.
constexpr int kFewestScenarios = 4, kMostScenarios = 32;
constexpr int kMostLeaves = 150, kMostPaperLeaves = 1000;  // of a wide tree
// A single path is solved in windows of about this size (see program_size) or so many stages, of
// which the last third is solved again. That takes time in proportion to the horizon.
constexpr double kWindowSize = 1.2e4;
constexpr int kShortestWindow = 6, kLongestWindow = 200;

struct TreePlan {
  int count = 1;
  int scenarios = 0;  // of a random structure; or
  int branching = 0;
  bool first_is_quantized = false;
};

std::vector<double> sparse_levels(const Program& program, double scenarios) {
  std::vector<double> nodes;
  for (int t = 1; t <= program.horizon(); ++t)
    nodes.push_back(1 + (scenarios - 1) * t / program.horizon());
  return nodes;
}

// Wide for few stages and sparse for many, as large as the budget allows.
TreePlan plan_trees(const Job& job, const Program& program, const WorkBudget& budget) {
  const Options& options = job.options;
  // They are as large as the paper's if no other family goes on from them.
  const bool stand_alone = job.is_paper() || (!job.uses("cuts") && !job.uses("refinement"));
  TreePlan plan{.count = job.is_paper() ? kPaperTrees : kUsualTrees,
                .scenarios = options.scenarios.value_or(0),
                .branching = options.branching.value_or(0)};
  plan.first_is_quantized = plan.branching > 0;
  const double seconds =
      stand_alone
          ? options.effort * std::clamp(kPaperTreeSeconds * std::pow(budget.path / 1e-6, 0.75),
                                        kLeastPaperTree, kMostPaperTree)
          : budget.trees / plan.count;
  const double coupling = stand_alone ? 1 : coupling_of(program);
  const auto fits = [&](const std::vector<double>& nodes) {
    return coupling * tree_seconds(program, nodes, kMostIntegers) <= seconds;
  };
  const auto random_stages = std::count_if(program.stages.begin(), program.stages.end(),
                                           [](auto& s) { return !s.tape.draws.empty(); });

  if (plan.scenarios == 0 && plan.branching == 0) {
    for (int branching = 3; random_stages <= kMostWideStages && branching <= 1000;
         branching += 1 + branching / 8) {
      const auto nodes = level_sizes(program, std::vector<int>(program.horizon(), branching));
      if (!fits(nodes) || nodes.back() > (stand_alone ? kMostPaperLeaves : kMostLeaves)) break;
      plan.branching = branching;
    }
    plan.scenarios = plan.branching > 0 ? 0 : kFewestScenarios;
    const int most = stand_alone ? std::max(100, 5 * program.horizon()) : kMostScenarios;
    while (plan.branching == 0 && plan.scenarios < most &&
           fits(sparse_levels(program, plan.scenarios + 1)))
      ++plan.scenarios;
    // Where even the smallest trees are too much, single paths give the scales.
    const auto seconds_of = [&](int scenarios) {
      return coupling * tree_seconds(program, sparse_levels(program, scenarios), 1 << 30);
    };
    if (!stand_alone && plan.branching == 0 && seconds_of(plan.scenarios) > 2 * seconds) {
      plan.scenarios = 1;
      plan.count = static_cast<int>(
          std::clamp<double>(budget.trees / seconds_of(1), kFewestTrees, kUsualTrees));
    }
  }
  if (plan.first_is_quantized || random_stages == 0) plan.count = 1;
  if (options.good_tree_share)
    plan.count = trees_needed(*options.good_tree_share, options.good_tree_confidence);
  plan.count = options.trees.value_or(plan.count);
  return plan;
}

Tree draw_tree(const Job& job, const TreePlan& plan, int index) {
  const Program& source = job.tree_program ? *job.tree_program : *job.program;
  const Stream stream{job.options.seed, Purpose::Trees, static_cast<std::uint64_t>(index)};
  Tree tree =
      job.tree_generator    ? job.tree_generator->generate(source, stream)
      : plan.branching == 0 ? random_tree(source, plan.scenarios, stream)
      : plan.first_is_quantized && index == 0
          ? quantized_tree(source, plan.branching)
          : stratified_tree(source, std::vector<int>(source.horizon(), plan.branching), stream);
  return job.tree_program ? transplant(tree, source, *job.program) : tree;
}

// Feasible and plausible decisions along one long path; nothing if a window has no optimum.
std::optional<TreeSolution> solve_in_windows(const Program& program, const Tree& path,
                                             TreeSettings settings) {
  const int horizon = program.horizon();
  const double size = program_size(program, 0, std::vector<double>(horizon, 1)) / horizon;
  const int window =
      static_cast<int>(std::clamp<double>(kWindowSize / size, kShortestWindow, kLongestWindow));
  if (path.scenarios() > 1 || horizon <= 2 * window) return std::nullopt;
  TreeSolution whole{.status = Status::Optimal, .bound = -kInfinity};
  for (int first = 0; first < horizon;) {
    const int end = std::min(horizon, first + window);
    Tree part{first, {path.levels.begin() + first, path.levels.begin() + end}};
    part.levels[0].parent = {-1};
    const TreeSolution solution = solve_tree(program, part, settings);
    if (solution.status != Status::Optimal) return std::nullopt;
    for (int k = 0; first < (end == horizon ? end : end - window / 3); ++k, ++first) {
      const Stage& stage = program.stages[first];
      const auto x = solution.decisions[k].row(0);
      whole.value += node_cost(stage, part.levels[k].values[0], settings.incoming.data(), x);
      whole.decisions.push_back(solution.decisions[k]);
      whole.slopes.push_back(solution.slopes[k]);
      settings.incoming.clear();
      for (const int column : stage.states) settings.incoming.push_back(x[column]);
    }
  }
  if (program.risk.kind == Risk::Kind::Cvar) whole.threshold = whole.value;
  return whole;
}

TreeSolution solve_for_training(const Program& program, const Tree& tree) {
  const TreeSettings settings{
      .tolerance = 1e-3, .integer_gap = 5e-3, .integer_nodes = 30, .slopes = true};
  if (auto solution = solve_in_windows(program, tree, settings)) return std::move(*solution);
  return solve_tree(program, tree, settings);
}

// Where the feasibility cuts hold a reserve that this tree cannot keep, it is solved without them.
SolvedTree solve(const Job& job, const Program& guarded, Tree tree) {
  const auto has_rows = [](const Stage& stage) {
    return !stage.rows.empty() && stage.rows.back().feasibility_cut;
  };
  if (std::any_of(guarded.stages.begin(), guarded.stages.end(), has_rows)) {
    TreeSolution solution = solve_for_training(guarded, transplant(tree, *job.program, guarded));
    if (solution.status == Status::Optimal) return {std::move(tree), std::move(solution)};
  }
  TreeSolution solution = solve_for_training(*job.program, tree);
  return {std::move(tree), std::move(solution)};
}

bool failed(const SolvedTree& solved) { return solved.solution.status != Status::Optimal; }

}  // namespace

int trees_needed(double share, double confidence) {
  const double count = std::ceil(std::log1p(-confidence) / std::log1p(-share) - 1e-9);
  if (count > 1e6)
    throw InputError(fmt::format(
        "a share of {:g} good trees would take {:g} trees; the limit is a million", share, count));
  return std::max(1, static_cast<int>(count));
}

void explain_failure(const Program& program, const Tree& tree) {
  throw DiagnosedError(diagnose_tree(program, tree));
}

std::vector<SolvedTree> solve_trees(const Job& job, const Program& guarded,
                                    const WorkBudget& budget, Workers& workers,
                                    std::vector<std::string>& warnings) {
  const TreePlan plan = plan_trees(job, guarded, budget);
  std::vector<SolvedTree> trees;
  for (int first = 0, wave = 0;
       first < plan.count && (first == 0 || !Schedule(workers).is_over(Phase::Trees));
       first += wave) {
    // A checkpoint's parts must not depend on the number of workers.
    const Options& options = job.options;
    wave = !options.checkpoint.empty() ? std::clamp(first, 8, 256)
                                       : workers.width() * (options.time_limit ? 1 : 8);
    workers.progress(fmt::format("Solving trees: {} of {} done", first, plan.count));
    auto solved = workers.remember(fmt::format("trees-{}", first), [&] {
      return workers.map(std::min(wave, plan.count - first), [&](int k) {
        return solve(job, guarded, draw_tree(job, plan, first + k));
      });
    });
    std::move(solved.begin(), solved.end(), std::back_inserter(trees));
  }

  const auto failure = std::find_if(trees.begin(), trees.end(), failed);
  if (failure == trees.end()) return trees;
  const Tree failing = failure->tree;
  const bool infeasible = failure->solution.status == Status::Infeasible;
  const auto drawn = trees.size();
  const auto lost = std::erase_if(trees, failed);
  if (trees.empty() && infeasible) {
    // Some outcomes cannot be met, whatever the policy. Single paths teach what to do on the
    // others.
    const TreePlan single{.count = 64, .scenarios = 1};
    trees = workers.map(single.count, [&](int k) {
      return solve(job, guarded, draw_tree(job, single, plan.count + k));
    });
    std::erase_if(trees, failed);
    trees.resize(std::min<size_t>(trees.size(), 16));
  }
  if (trees.empty()) explain_failure(*job.program, failing);
  warnings.push_back(fmt::format("{} of {} trees had no solution and were left out. The first: {}",
                                 lost, drawn, diagnose_tree(*job.program, failing).message));
  return trees;
}

}  // namespace hedgerow::core

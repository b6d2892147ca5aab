// The baseline policies: they learn nothing, and plan on a tree of the remaining stages instead.
// Where that tree has no solution they plan for the mean, and failing that for the present stage.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "policies/policy.hpp"
#include "trees/tree.hpp"

namespace hedgerow::core {

struct PlanningSettings {
  std::uint64_t seed = 1;
  // Children per node, by optimal quantization, wherever the rest of the horizon then makes a tree
  // of modest size. Otherwise a random tree of `scenarios`. Both are by default sized to the model.
  std::optional<int> branching;
  std::optional<int> scenarios;
};

// At every stage, solves the remaining ones with all random entries at their conditional means.
std::unique_ptr<Policy> mean_value_policy(std::shared_ptr<const Program> program);

// At every stage, solves a tree of the remaining ones. Under CVaR it keeps the threshold of its
// first plan, less the cost so far.
std::unique_ptr<Policy> shrinking_horizon_policy(std::shared_ptr<const Program> program,
                                                 const PlanningSettings& settings = {});

// The two-stage relaxation (TreeSettings::commit_states) as a policy: it plans the outgoing states
// of all stages but the last once, and then keeps as near to them as it can. Throws a SolveError if
// no such plan suits every scenario of its tree.
std::unique_ptr<Policy> two_stage_policy(std::shared_ptr<const Program> program,
                                         const PlanningSettings& settings = {});

// The tree of all stages that the settings describe, for a plan that is made only once.
Tree planning_tree(const Program& program, const PlanningSettings& settings);

}  // namespace hedgerow::core

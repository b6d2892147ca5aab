#include "formats/stoch_opt_format/unrolling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>

#include "formats/common/limits.hpp"

namespace hedgerow::core::sof {
namespace {

double total(const std::vector<Branch>& branches) {
  double sum = 0;
  for (const Branch& branch : branches) sum += branch.probability;
  return sum;
}

// The stage that these successors lead to, with its discount against the stage before.
UnrolledStage next_stage(std::vector<std::vector<Branch>> arrivals) {
  constexpr double kRounding = 2e-6;  // of probabilities that are written with six decimals
  UnrolledStage stage{.discount = 0};
  for (const auto& branches : arrivals) stage.discount = std::max(stage.discount, total(branches));
  if (stage.discount == 0) return stage;
  for (auto& branches : arrivals) {
    const double sum = total(branches);
    const bool may_end = sum < stage.discount * (1 - kRounding);
    for (Branch& branch : branches) branch.probability /= may_end ? stage.discount : sum;
    if (may_end) branches.push_back({kEnded, 1 - sum / stage.discount});
    for (const Branch& branch : branches) stage.nodes.push_back(branch.node);
  }
  if (stage.discount > 1 - 1e-12) stage.discount = 1;
  std::sort(stage.nodes.begin(), stage.nodes.end());
  stage.nodes.erase(std::unique(stage.nodes.begin(), stage.nodes.end()), stage.nodes.end());
  for (auto& branches : arrivals) {
    for (Branch& branch : branches) branch.node = *stage.position_of(branch.node);
  }
  stage.arrivals = std::move(arrivals);
  return stage;
}

}  // namespace

std::optional<int> UnrolledStage::position_of(int node) const {
  const auto found = std::lower_bound(nodes.begin(), nodes.end(), node);
  if (found == nodes.end() || *found != node) return std::nullopt;
  return static_cast<int>(found - nodes.begin());
}

Unrolling unroll(const Graph& graph, std::optional<int> horizon, const std::string& source) {
  if (horizon && (*horizon < 1 || *horizon > limits::kStages)) {
    throw InputError(
        fmt::format("the horizon must be from 1 to {}, not {}", limits::kStages, *horizon));
  }
  std::optional<Cycle> cycle;
  std::map<std::vector<int>, int> stage_with;  // these nodes
  std::vector<UnrolledStage> stages;
  std::vector<std::vector<Branch>> arrivals = {graph.start};
  std::int64_t edges = 0;
  while (!horizon || count_of(stages) < *horizon) {
    UnrolledStage stage = next_stage(std::exchange(arrivals, {}));
    if (stage.nodes.empty()) break;
    if (!stages.empty()) stage.discount *= stages.back().discount;
    for (const int node : stage.nodes) {
      arrivals.push_back(node == kEnded ? std::vector<Branch>{} : graph.nodes[node].successors);
      edges += 1 + count_of(arrivals.back());
    }
    stages.push_back(std::move(stage));
    limits::require(count_of(stages), limits::kStages, source, "stages");
    limits::require(edges, limits::kEntries, source, "nodes and edges over all stages");
    if (cycle) break;
    if (horizon) continue;
    const auto [earlier, is_new] = stage_with.emplace(stages.back().nodes, count_of(stages) - 1);
    if (is_new) continue;
    const int first = earlier->second;
    cycle = {first + 1, stages.back().discount / stages[first].discount, first};
    if (!(cycle->discount > 0 && cycle->discount < 1)) {
      throw InputError(
          fmt::format("{}: the graph is cyclic (node {} comes round again), but has no discount "
                      "below 1 that all "
                      "its paths share: give the number of stages with --horizon",
                      source, graph.nodes[stages.back().nodes[0]].name));
    }
  }
  return {std::move(stages), cycle};
}

}  // namespace hedgerow::core::sof

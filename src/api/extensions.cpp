#include "api/extensions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "api/columns.hpp"
#include "model/process.hpp"

namespace hedgerow::core {
namespace {

[[noreturn]] void reject_node(int node, const std::string& cause) {
  const std::string which = node < 0 ? "the root" : fmt::format("node {}", node);
  throw InputError(fmt::format("the tree generator's tree: {}: {}", which, cause));
}

// Turns a user's list of nodes into levels, and runs the process along them.
class TreeAssembler {
 public:
  TreeAssembler(const Program& program, std::vector<TreeNode> nodes, Stream stream)
      : program_(program), nodes_(std::move(nodes)), stream_(stream), children_(nodes_.size() + 1) {
    for (int node = 0; node < count_of(nodes_); ++node) {
      const int parent = nodes_[node].parent;
      if (parent < -1 || parent >= node)
        reject_node(node, "its parent must be -1 or an earlier node");
      if (!(nodes_[node].probability > 0)) reject_node(node, "its probability must be above 0");
      children_[parent + 1].push_back(node);
    }
  }

  Tree assemble() {
    std::vector<int> members = {-1};
    for (int stage = 0; stage < program_.horizon(); ++stage) {
      members = add_level(stage, members);
      for (int first = 0; first < count_of(members); first += kLanes) {
        evaluate(stage, first,
                 std::span(members).subspan(first, std::min(kLanes, count_of(members) - first)));
      }
    }
    for (const int leaf : members) {
      if (!children_[leaf + 1].empty()) reject_node(leaf, "it has children after the last stage");
    }
    return std::move(tree_);
  }

 private:
  // Returns the level's nodes, by their positions in the user's list.
  std::vector<int> add_level(int stage, const std::vector<int>& parents) {
    std::vector<int> members;
    Level level;
    for (int p = 0; p < count_of(parents); ++p) {
      const std::vector<int>& children = children_[parents[p] + 1];
      if (children.empty())
        reject_node(parents[p], fmt::format("it has no child at stage {}", stage + 1));
      double total = 0;
      for (const int child : children) total += nodes_[child].probability;
      if (!(std::abs(total - 1) <= 1e-6)) {
        reject_node(parents[p],
                    fmt::format("its children's probabilities sum to {}, not 1", total));
      }
      const double reach = stage == 0 ? 1 : tree_.levels.back().probability[p];
      for (const int child : children) {
        members.push_back(child);
        level.parent.push_back(stage == 0 ? -1 : p);
        level.probability.push_back(reach * nodes_[child].probability / total);
      }
    }
    const Tape& tape = program_.stages[stage].tape;
    level.uniforms = Table(level.size(), count_of(tape.draws));
    level.values = Table(level.size(), count_of(tape.code));
    tree_.levels.push_back(std::move(level));
    return members;
  }

  void evaluate(int stage, int first, std::span<const int> members) {
    Level& level = tree_.levels[stage];
    const std::span<const Value> carry =
        stage == 0 ? std::span<const Value>() : program_.stages[stage - 1].carry;
    const bool any_given = std::any_of(members.begin(), members.end(),
                                       [&](int node) { return !nodes_[node].values.empty(); });
    Process process(program_);
    process.carried.resize(count_of(carry));
    process.uniforms.resize(level.uniforms.columns);
    process.given.resize(any_given ? count_of(program_.stages[stage].quantities) : 0);
    for (int row = 0; row < process.given.rows(); ++row) process.given.fill(row, kNaN);
    for (int lane = 0; lane < count_of(members); ++lane) {
      for (int k = 0; k < count_of(carry); ++k) {
        process.carried[k][lane] =
            carry[k].at(tree_.levels[stage - 1].values[level.parent[first + lane]]);
      }
      for (int draw = 0; draw < level.uniforms.columns; ++draw) {
        process.uniforms[draw][lane] = level.uniforms[first + lane][draw] =
            quantile(members[lane], stage, draw);
      }
      give_values(members[lane], stage, lane, process.given);
    }
    process.evaluate(stage, count_of(members));
    for (int lane = 0; lane < count_of(members); ++lane) {
      process.gather(lane, level.values[first + lane]);
    }
  }

  double quantile(int node, int stage, int draw) const {
    const std::vector<double>& quantiles = nodes_[node].quantiles;
    if (quantiles.empty()) return stream_.uniform(node, stage, draw);
    const std::size_t draws = program_.stages[stage].tape.draws.size();
    if (quantiles.size() != draws || !(quantiles[draw] > 0 && quantiles[draw] < 1)) {
      reject_node(node, fmt::format("stage {} takes {} quantiles, each above 0 and below 1",
                                    stage + 1, draws));
    }
    return quantiles[draw];
  }

  void give_values(int node, int stage, int lane, Lanes& given) const {
    const std::vector<Quantity>& quantities = program_.stages[stage].quantities;
    for (const auto& value : nodes_[node].values) {
      const auto found = std::find_if(quantities.begin(), quantities.end(),
                                      [&](const Quantity& q) { return q.name == value.first; });
      if (found == quantities.end()) {
        reject_node(node,
                    fmt::format("stage {} has no random quantity '{}'", stage + 1, value.first));
      }
      if (!std::isfinite(value.second)) reject_node(node, value.first + " is not a finite number");
      given[static_cast<int>(found - quantities.begin())][lane] = value.second;
    }
  }

  const Program& program_;
  std::vector<TreeNode> nodes_;
  Stream stream_;
  std::vector<std::vector<int>> children_;  // [1 + node]
  Tree tree_;
};

class UserGenerator final : public TreeGenerator {
 public:
  explicit UserGenerator(hedgerow::TreeGenerator generator) : generator_(std::move(generator)) {}

  Tree generate(const Program& program, Stream stream) const override {
    TreeRequest request;
    request.seed = static_cast<std::uint64_t>(0x1p53 * stream.child(0).uniform(0, 0, 0));
    for (const Stage& stage : program.stages) request.draws.push_back(count_of(stage.tape.draws));
    return TreeAssembler(program, generator_(request), stream).assemble();
  }

 private:
  hedgerow::TreeGenerator generator_;
};

}  // namespace

std::shared_ptr<const TreeGenerator> adapt_generator(hedgerow::TreeGenerator generator) {
  return generator ? std::make_shared<UserGenerator>(std::move(generator)) : nullptr;
}

RepairRule adapt_repair(const Program& program, hedgerow::RepairRule rule) {
  if (!rule) return {};
  // [stage]: the names of its incoming states.
  auto names = std::make_shared<std::vector<std::vector<std::string>>>(1);
  for (const Stage& stage : program.stages) names->push_back(state_names(stage));
  // The search may append states of its own, which the user is not shown.
  return [names, rule = std::move(rule)](int stage, std::span<const double> incoming,
                                         std::span<double> target) {
    const auto& from = (*names)[stage];
    const auto& to = (*names)[stage + 1];
    rule({stage + 1, from, incoming.first(from.size()), to, target.first(to.size())});
  };
}

}  // namespace hedgerow::core

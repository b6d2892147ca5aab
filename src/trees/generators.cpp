#include "trees/generators.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hedgerow/error.hpp"
#include "trees/growth.hpp"
#include "trees/remaining_tree.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostNodes = 1'000'000'000;

// The paper adds the same number of nodes at each stage, and at most doubles them. Where doubling
// cannot reach the goal, all the stages that are left grow by the same larger factor.
double growth_factor(double nodes, double scenarios, int random_stages_left) {
  const double even = std::pow(scenarios / nodes, 1.0 / random_stages_left);
  if (even > 2) return even;
  return std::clamp(1 + (scenarios - nodes) / random_stages_left / nodes, 1.0, 2.0);
}

int random_stages_from(const Program& program, int stage) {
  return static_cast<int>(
      std::count_if(program.stages.begin() + stage, program.stages.end(), is_random));
}

// Adds a level of sampled children: `count(parent)` each, or all outcomes where those are no more.
// Up to `independent` siblings are drawn independently, and more are stratified.
template <class Count>
void add_sampled_level(TreeGrower& grower, const Program& program, Stream stream, int independent,
                       const Count& count) {
  const int t = grower.stage();
  const Stage& stage = program.stages[t];
  const int draws = count_of(stage.tape.draws);
  const bool random = is_random(stage), finite = is_finite(stage);
  Outcomes outcomes{Table(0, draws)};
  for (int parent = 0; parent < grower.parents(); ++parent) {
    const int children = random ? count(parent) : 1;
    std::optional<Outcomes> all;
    if (finite && children > 1) all = all_outcomes(program, t, grower.carried(parent), children);
    if (all) {
      outcomes = std::move(*all);
    } else if (children > independent) {
      outcomes = stratified_outcomes(program, t, children, stream.child(t).child(parent));
    } else {
      outcomes.probability.assign(children, 1.0 / children);
      outcomes.uniforms.rows = children;
      outcomes.uniforms.data.resize(static_cast<size_t>(children) * draws);
      for (int k = 0; k < children; ++k) {
        for (int d = 0; d < draws; ++d) {
          outcomes.uniforms[k][d] = stream.uniform(grower.children() + k, t, d);
        }
      }
    }
    grower.add_children(parent, outcomes);
  }
  const bool branched = grower.children() > grower.parents();
  grower.close_level();
  if (finite && branched) grower.merge_twins();
}

// Knuth's estimate of the nodes per stage of the exact tree: the products of the numbers of
// outcomes met on random descents. It is exact where the distributions are fixed.
std::vector<double> exact_sizes(const Program& program, int descents) {
  std::vector<double> sizes(program.horizon());
  const Stream stream{.seed = 0, .purpose = Purpose::Trees};
  for (int descent = 0; descent < descents; ++descent) {
    TreeGrower path(program, {});
    double nodes = 1;
    for (int t = 0; t < program.horizon(); ++t) {
      Outcomes next = stratified_outcomes(program, t, 1, stream.child(descent));
      if (has_fixed_distributions(program.stages[t])) {
        nodes *= count_outcomes(program.stages[t]);
      } else if (const auto all = all_outcomes(program, t, path.carried(0), 1 << 20)) {
        nodes *= all->uniforms.rows;
        const int pick = static_cast<int>(stream.uniform(descent, t, 0) * all->uniforms.rows);
        std::ranges::copy(all->uniforms.row(pick), next.uniforms[0]);
      } else {
        return std::vector(sizes.size(), kInfinity);
      }
      sizes[t] += nodes / descents;
      path.add_children(0, next);
      path.close_level();
    }
  }
  return sizes;
}

std::optional<Tree> enumerate(const Program& program, const Origin& origin, int node_limit) {
  double least = 1, total = 0;
  for (int t = origin.stage + 1; t < program.horizon(); ++t) {
    if (!is_finite(program.stages[t])) return std::nullopt;
    if (has_fixed_distributions(program.stages[t])) least *= count_outcomes(program.stages[t]);
    total += least;
  }
  if (total > node_limit) return std::nullopt;
  TreeGrower grower(program, origin);
  while (!grower.done()) {
    const bool fixed = has_fixed_distributions(program.stages[grower.stage()]);
    std::optional<Outcomes> outcomes;
    for (int parent = 0; parent < grower.parents(); ++parent) {
      if (parent == 0 || !fixed) {
        outcomes = all_outcomes(program, grower.stage(), grower.carried(parent), node_limit);
      }
      if (!outcomes || (node_limit -= outcomes->uniforms.rows) < 0) return std::nullopt;
      grower.add_children(parent, *outcomes);
    }
    grower.close_level();
  }
  return std::move(grower).finish();
}

[[noreturn]] void reject_continuous(const Stage& stage, int t) {
  std::string what = "a draw";
  const std::vector<int> draws = used_draws(stage);
  for (const Quantity& quantity : stage.quantities) {
    const Value root = Value::of_node(quantity.node);
    const std::vector<char> used = ancestors(stage.tape, {&root, 1}, true);
    for (size_t node = 0; node < used.size() && what == "a draw"; ++node) {
      const Instruction& instruction = stage.tape.code[node];
      if (used[node] && instruction.op == Op::Draw &&
          std::ranges::count(draws, instruction.index) > 0 &&
          stage.tape.draws[instruction.index].distribution != Distribution::Discrete) {
        what = fmt::format("the draw of '{}'", quantity.name);
      }
    }
  }
  throw InputError(
      fmt::format("the model has no exact tree: {} at stage {} is continuous, so its outcomes "
                  "cannot be listed; "
                  "ask for a branching or a number of scenarios",
                  what, t + 1));
}

// A weighted mean of rows that keeps a column exactly where all its entries agree.
class RowMean {
 public:
  explicit RowMean(int columns) : sum_(columns) {}
  void add(const double* row, double weight) {
    if (first_.empty()) first_.assign(row, row + sum_.size());
    for (size_t k = 0; k < sum_.size(); ++k) {
      if (row[k] == first_[k]) continue;
      sum_[k] += weight * (std::isfinite(first_[k]) ? row[k] - first_[k] : 0);
    }
  }
  Level level(int parent, int draws) const {
    Level level{{parent}, {1.0}, Table(1, draws, 0.5), Table(1, count_of(sum_))};
    for (size_t k = 0; k < sum_.size(); ++k) level.values[0][k] = first_[k] + sum_[k];
    return level;
  }

 private:
  std::vector<double> first_, sum_;
};

// Antithetic pairs of Sobol paths: a linear function of normal draws gets its exact mean.
void add_sampled_means(const Program& program, const Origin& origin, int paths,
                       std::vector<RowMean>& means) {
  constexpr int kPairs = kLanes / 2;
  const Stream stream{.seed = 0, .purpose = Purpose::Trees};
  const int blocks = (paths + kLanes - 1) / kLanes;
  const std::vector<double> carry = TreeGrower(program, origin).carried(0);
  Process process(program);
  std::vector<double> row;
  for (int block = 0; block < blocks; ++block) {
    process.carried.resize(count_of(carry));
    for (int k = 0; k < count_of(carry); ++k) process.carried.fill(k, carry[k]);
    for (int t = origin.stage + 1, dimension = 0; t < program.horizon(); ++t) {
      const Tape& tape = program.stages[t].tape;
      process.uniforms.resize(count_of(tape.draws));
      for (int d = 0; d < count_of(tape.draws); ++d) {
        double* u = process.uniforms[d];
        stream.sobol(std::int64_t{block} * kPairs, kPairs, dimension++, u);
        for (int lane = 0; lane < kPairs; ++lane) u[kPairs + lane] = 1 - u[lane];
      }
      process.evaluate(t, kLanes);
      row.resize(tape.code.size());
      for (int lane = 0; lane < kLanes; ++lane) {
        process.gather(lane, row.data());
        means[t].add(row.data(), 1.0 / blocks / kLanes);
      }
      process.advance(t);
    }
  }
}

}  // namespace

std::vector<double> level_sizes(const Program& program, const std::vector<int>& branching,
                                const Origin& origin) {
  std::vector<double> sizes(origin.stage < 0 ? 0 : 1, 1.0);
  double nodes = 1;
  for (int t = origin.stage + 1; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    double outcomes = is_finite(stage) ? 1 : kInfinity;
    for (const int d : used_draws(stage)) {
      const Draw& draw = stage.tape.draws[d];
      size_t widest = draw.weights.size();
      for (int k = 0; k < draw.table_count; ++k) {
        const auto& table = stage.tape.tables[draw.first_table + k];
        widest =
            std::max<size_t>(widest, std::ranges::count_if(table, [](double p) { return p > 0; }));
      }
      outcomes *= static_cast<double>(std::max<size_t>(widest, 1));
    }
    sizes.push_back(nodes *= std::min<double>(outcomes, branching[t]));
  }
  return sizes;
}

Tree random_tree(const Program& program, int scenarios, Stream stream, const Origin& origin) {
  const int random_stages = random_stages_from(program, origin.stage + 1);
  std::vector<double> sizes(origin.stage < 0 ? 0 : 1, 1.0);
  double nodes = 1;
  for (int t = origin.stage + 1, left = random_stages; t < program.horizon(); ++t) {
    if (is_random(program.stages[t])) nodes *= growth_factor(nodes, scenarios, left--);
    sizes.push_back(nodes);
  }
  require_room(program, std::max(origin.stage, 0), sizes, "about ");

  TreeGrower grower(program, origin);
  const Stream structure = stream.child(0), values = stream.child(1);
  for (int left = random_stages; !grower.done();) {
    const int t = grower.stage();
    const double factor =
        is_random(program.stages[t]) ? growth_factor(grower.parents(), scenarios, left--) : 1;
    add_sampled_level(grower, program, values, 2, [&](int parent) {
      return static_cast<int>(factor + structure.uniform(parent, t, 0));
    });
  }
  return std::move(grower).finish();
}

Tree quantized_tree(const Program& program, int branching, const Origin& origin) {
  const std::vector<double> sizes =
      level_sizes(program, std::vector(program.horizon(), branching), origin);
  // Where probabilities depend on the past, the limit can be far above the size of a given tree.
  if (sizes.back() > 1e5 && !std::ranges::all_of(program.stages, has_fixed_distributions)) {
    if (auto exact = enumerate(program, origin, 100'000)) {
      const auto is_narrow = [&](const Level& level) {
        for (int node = branching; node < level.size(); ++node) {
          if (level.parent[node] == level.parent[node - branching]) return false;
        }
        return true;
      };
      if (std::ranges::all_of(exact->levels, is_narrow)) return std::move(*exact);
    }
  }
  require_room(program, std::max(origin.stage, 0), sizes, "");
  TreeGrower grower(program, origin);
  while (!grower.done()) {
    const int t = grower.stage();
    const bool fixed = has_fixed_distributions(program.stages[t]);
    Outcomes outcomes;
    if (fixed) {
      outcomes = quantized_outcomes(program, t, grower.carried(grower.parents() / 2), branching);
    }
    for (int parent = 0; parent < grower.parents(); ++parent) {
      if (!fixed) outcomes = quantized_outcomes(program, t, grower.carried(parent), branching);
      grower.add_children(parent, outcomes);
    }
    grower.close_level();
  }
  return std::move(grower).finish();
}

Tree stratified_tree(const Program& program, const std::vector<int>& branching, Stream stream) {
  require_room(program, 0, level_sizes(program, branching), "");
  TreeGrower grower(program, {});
  while (!grower.done()) {
    const int children = branching[grower.stage()];
    add_sampled_level(grower, program, stream, 1, [&](int) { return children; });
  }
  return std::move(grower).finish();
}

Tree exact_tree(const Program& program) {
  for (int t = 0; t < program.horizon(); ++t) {
    if (!is_finite(program.stages[t])) reject_continuous(program.stages[t], t);
  }
  if (auto small = enumerate(program, {}, 20'000)) return std::move(*small);
  const bool fixed = std::ranges::all_of(program.stages, has_fixed_distributions);
  require_room(program, 0, exact_sizes(program, fixed ? 1 : 32), fixed ? "" : "about ");
  std::optional<Tree> tree = enumerate(program, {}, kMostNodes);
  if (!tree) throw InputError("the tree is too large: it would have over a billion nodes");
  return std::move(*tree);
}

std::optional<Tree> exact_tree_within(const Program& program, int node_limit) {
  return enumerate(program, {}, node_limit);
}

std::optional<Tree> remaining_tree_within(const Program& program, const Origin& origin,
                                          int node_limit) {
  return enumerate(program, origin, node_limit);
}

Tree nominal_tree(const Program& program, const Origin& origin, int paths) {
  std::vector<RowMean> means;
  for (const Stage& stage : program.stages) means.emplace_back(count_of(stage.tape.code));
  if (const auto exact = enumerate(program, origin, paths + program.horizon())) {
    for (int t = origin.stage + 1; t < program.horizon(); ++t) {
      const Level& level = exact->levels[t - exact->first_stage];
      for (int node = 0; node < level.size(); ++node) {
        means[t].add(level.values[node], level.probability[node]);
      }
    }
  } else {
    add_sampled_means(program, origin, paths, means);
  }
  Tree tree = TreeGrower(program, origin).finish();
  for (int t = origin.stage + 1; t < program.horizon(); ++t) {
    const int draws = count_of(program.stages[t].tape.draws);
    tree.levels.push_back(means[t].level(tree.levels.empty() ? -1 : 0, draws));
  }
  return tree;
}

Tree transplant(const Tree& tree, const Program& drawn_from, const Program& program) {
  if (drawn_from.horizon() != program.horizon()) {
    throw InputError("the parameters for drawing trees must not change the number of stages");
  }
  TreeGrower grower(program, {});
  for (const Level& level : tree.levels) {
    const Stage& source = drawn_from.stages[grower.stage()];
    const Stage& target = program.stages[grower.stage()];
    Table given(level.size(), count_of(target.quantities), kNaN);
    for (int q = 0; q < given.columns; ++q) {
      const auto same =
          std::ranges::find(source.quantities, target.quantities[q].name, &Quantity::name);
      if (same == source.quantities.end()) continue;
      for (int node = 0; node < level.size(); ++node)
        given[node][q] = level.values[node][same->node];
    }
    Outcomes child{Table(1, count_of(target.tape.draws), 0.5), {1.0}};
    for (int node = 0; node < level.size(); ++node) {
      std::copy_n(level.uniforms[node], std::min(level.uniforms.columns, child.uniforms.columns),
                  child.uniforms[0]);
      grower.add_children(level.parent[node], child);
    }
    grower.close_level(given);
  }
  Tree result = std::move(grower).finish();
  for (size_t l = 0; l < result.levels.size(); ++l) {
    result.levels[l].probability = tree.levels[l].probability;
  }
  return result;
}

}  // namespace hedgerow::core

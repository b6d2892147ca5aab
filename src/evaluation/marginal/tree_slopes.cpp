// Slopes from the duals of the tree of all outcomes. Its optimum mostly lies on kinks of the
// cost-to-go, so it is solved twice, with the states nudged up and down, and the duals averaged.
#include <algorithm>
#include <cmath>
#include <optional>

#include "evaluation/cost_model.hpp"
#include "evaluation/marginal/slope_source.hpp"
#include "policies/cost_so_far.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "trees/observed_tree.hpp"
#include "trees/remaining_tree.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostTreeNodes = 50'000;    // as many as `solve` takes on
constexpr double kSecondsPerNode = 1e-5;  // at the least
constexpr double kTreeGap = 1e-6;
constexpr double kSameState = 1e-3;  // of its unit: far more than a nudge
constexpr int kSearchNodes = 500;
constexpr double kSecondsForBothSides = 0.3;  // a larger tree is only nudged up

std::vector<double> lane_of(const Lanes& lanes, int lane) {
  std::vector<double> values(lanes.rows());
  for (int row = 0; row < lanes.rows(); ++row) values[row] = lanes[row][lane];
  return values;
}

double seconds_of(const Program& program, const Tree& tree) {
  std::vector<double> nodes(tree.first_stage, 0.0);
  for (const Level& level : tree.levels) nodes.push_back(level.size());
  return tree_seconds(program, nodes, std::numeric_limits<int>::max()) * coupling_of(program);
}

struct ValuedTree {
  Tree tree;
  std::vector<Table> decisions;    // [level][node][column], of some levels from the first
  std::vector<Table> slopes;       // [level][node][state]; none if the tree has no optimum
  std::vector<double> best_first;  // the first level's decisions that go with them
};

class TreeSlopes final : public SlopeSource {
 public:
  explicit TreeSlopes(PricedPolicy& policy) : policy_(policy), linked_(policy.program()) {
    for (Stage& stage : linked_.stages)
      stage = open_.emplace_back(std::move(stage), OpenStage::Input::Shift).stage();
  }

  // For paths from the first stage, which then need no solve while they stay on the tree.
  void value_all_of(Tree tree) {
    whole_.tree = std::move(tree);
    value(linked_, whole_, {});
  }

  Slopes at(const Step& step) override {
    const int t = step.now.stage;
    const std::vector<int>& states = policy_.program().stages[t].states;
    Slopes slopes;
    for (Lanes* rows : {&slopes.of_state, &slopes.better_states, &slopes.handed_on})
      rows->resize(count_of(states));
    for (int k = 0; k < count_of(states); ++k) {
      slopes.of_state.fill(k, kNaN);
      slopes.handed_on.fill(k, kNaN);
      slopes.better_states.copy(k, step.decisions.x[states[k]]);
    }
    pass(step);
    for (int lane = 0; lane < step.now.count && !states.empty(); ++lane) {
      if (!step.decisions.feasible[lane]) continue;
      if (node_[lane] < 0) solve_from_here(step, lane, slopes);
      for (int k = 0; k < count_of(states) && node_[lane] >= 0; ++k)
        slopes.of_state[k][lane] = whole_.slopes[t][node_[lane]][k];
    }
    return slopes;
  }

  void pass(const Step& step) override {
    for (int lane = 0; lane < step.now.count; ++lane)
      node_[lane] = whole_.slopes.empty() ? -1 : node_on_tree(step, lane);
  }

  std::string description() const override { return "the tree of all outcomes to come"; }

 private:
  // The child of the path's last node with its quantities and its integer decisions, or -1.
  int node_on_tree(const Step& step, int lane) const {
    constexpr double kSame = 1e-9;
    const int t = step.now.stage, parent = t == 0 ? -1 : node_[lane];
    if (t > 0 && parent < 0) return -1;
    const Level& level = whole_.tree.levels[t];
    const auto [first, last] = std::equal_range(level.parent.begin(), level.parent.end(), parent);
    for (auto child = first; child != last; ++child) {
      const int node = static_cast<int>(child - level.parent.begin());
      const auto differs = [&](const Quantity& quantity) {
        const double value = level.values[node][quantity.node];
        return std::abs(step.now.values[quantity.node][lane] - value) > kSame * std::abs(value);
      };
      const auto is_taken = [&](const OpenStage::Integer& integer) {
        return step.decisions.x[integer.column][lane] == whole_.decisions[t][node][integer.column];
      };
      if (std::ranges::none_of(policy_.program().stages[t].quantities, differs))
        return std::ranges::all_of(open_[t].integers(), is_taken) ? node : -1;
    }
    return -1;
  }

  void solve_from_here(const Step& step, int lane, Slopes& slopes) const {
    const Program& program = policy_.program();
    const int t = step.now.stage;
    const std::vector<int>& states = program.stages[t].states;
    std::optional<Tree> tree =
        remaining_tree_within(program, {t, lane_of(step.now.values, lane)}, kMostTreeNodes);
    if (!tree) return;
    ValuedTree rest{observed_tree(program, std::move(*tree)), {Table(1, step.decisions.x.rows())}};
    rest.decisions[0].data = lane_of(step.decisions.x, lane);
    TreeSettings settings{.incoming = lane_of(step.now.incoming, lane)};
    // Once something has been drawn, the threshold of CVaR is no longer to be chosen.
    if (tracks_cost(policy_.running().program()) &&
        !(t == 0 && program.stages[0].tape.draws.empty()))
      settings.threshold = -settings.incoming.back();
    settings.incoming.resize(program.incoming(t));
    value(linked_, rest, settings);
    if (rest.slopes.empty()) return;
    bool is_best = true;
    for (int k = 0; k < count_of(states); ++k) {
      const double moved = rest.best_first[states[k]] - step.decisions.x[states[k]][lane];
      is_best = is_best && std::abs(moved) < kSameState * policy_.plan(t).units.column[states[k]];
      slopes.of_state[k][lane] = rest.slopes[0][0][k];
    }
    if (is_best) return;

    // Off its own tree a policy may hand on other states than the best, with other slopes.
    Program held = linked_;
    for (int k = 0; k < count_of(states); ++k) {
      Column& column = held.stages[t].columns[states[k]];
      column.lower = column.upper = step.decisions.x[states[k]][lane];
      slopes.better_states[k][lane] = rest.best_first[states[k]];
    }
    ValuedTree taken{std::move(rest.tree), {Table(1, step.decisions.x.rows())}};
    taken.decisions[0].data = lane_of(step.decisions.x, lane);
    value(held, taken, settings);
    for (int k = 0; k < count_of(states) && !taken.slopes.empty(); ++k)
      slopes.handed_on[k][lane] = taken.slopes[0][0][k];
  }

  void value(const Program& linked, ValuedTree& valued, TreeSettings settings) const {
    if (valued.decisions.empty() || policy_.program().has_integers()) {
      if (!decide_all(linked, valued, settings)) return;
    }
    settings.slopes = true;
    const bool is_large = seconds_of(policy_.program(), valued.tree) > kSecondsForBothSides;
    for (const int side : {1, -1, 0}) {
      if (!valued.slopes.empty() && (side == 0 || is_large)) return;
      TreeSolution solution = solve_tree(linked, opened(valued, side), settings);
      if (solution.status != Status::Optimal) continue;
      for (int l = 0; l < count_of(valued.slopes); ++l) {
        std::vector<double>& slopes = solution.slopes[l].data;
        for (int i = 0; i < count_of(slopes); ++i)
          slopes[i] = (slopes[i] + valued.slopes[l].data[i]) / 2;
      }
      valued.slopes = std::move(solution.slopes);
      valued.best_first = std::move(solution.decisions[0].data);
    }
  }

  // Keeps the integer decisions that are known.
  bool decide_all(Program whole, ValuedTree& valued, TreeSettings settings) const {
    for (int t = valued.tree.first_stage + count_of(valued.decisions); t < whole.horizon(); ++t) {
      for (const OpenStage::Integer& integer : open_[t].integers())
        whole.stages[t].columns[integer.column].integer = true;
    }
    settings.integer_gap = kTreeGap;
    settings.integer_nodes = kSearchNodes;
    TreeSolution solution = solve_tree(whole, opened(valued, 0), settings);
    valued.decisions = std::move(solution.decisions);
    return solution.status == Status::Optimal;
  }

  // The tree of the linked program. The nodes that have a decision are held to its integers, and
  // nudged to `side`, unless that is 0.
  Tree opened(const ValuedTree& valued, int side) const {
    Tree tree = valued.tree;
    for (int l = 0; l < count_of(tree.levels); ++l) {
      const int t = tree.first_stage + l;
      const Stage& stage = policy_.program().stages[t];
      const Table& written = valued.tree.levels[l].values;
      Table values(written.rows, count_of(open_[t].stage().tape.code));
      std::vector<double> shifts(stage.states.size());
      for (int node = 0; node < values.rows; ++node) {
        const double* x = l < count_of(valued.decisions) ? valued.decisions[l][node] : nullptr;
        for (int k = 0; x != nullptr && side != 0 && k < count_of(shifts); ++k) {
          const int j = stage.states[k];
          const Column& column = stage.columns[j];
          if (policy_.is_rigid(t, k)) continue;
          shifts[k] = nudge(column.lower.at(written[node]), column.upper.at(written[node]), x[j],
                            policy_.plan(t).units.column[j], k, side);
        }
        std::ranges::copy(written.row(node), values[node]);
        open_[t].extend({values[node], values.row(node).size()}, x, shifts.data());
      }
      tree.levels[l].values = std::move(values);
    }
    return tree;
  }

  PricedPolicy& policy_;
  std::vector<OpenStage> open_;
  Program linked_;  // of those stages
  ValuedTree whole_;
  std::array<int, kLanes> node_{};  // of each path in `whole_`, or -1
};

}  // namespace

std::unique_ptr<SlopeSource> tree_slopes(PricedPolicy& policy, const Outset& outset,
                                         double most_seconds) {
  const Program& program = policy.program();
  const auto is_simulated = [](const Stage& stage) {
    return std::ranges::count(stage.tape.code, Op::Simulated, &Instruction::op) > 0;
  };
  if (program.cycle || std::ranges::any_of(program.stages, is_simulated)) return nullptr;
  const Origin origin = outset.trail.empty()
                            ? Origin()
                            : Origin{outset.trail.back().stage, outset.trail.back().values};
  const double most_nodes = std::min<double>(kMostTreeNodes, most_seconds / kSecondsPerNode);
  std::optional<Tree> tree = remaining_tree_within(program, origin, static_cast<int>(most_nodes));
  if (!tree || seconds_of(program, *tree) > most_seconds) return nullptr;
  auto source = std::make_unique<TreeSlopes>(policy);
  if (outset.trail.empty()) source->value_all_of(observed_tree(program, std::move(*tree)));
  return source;
}

}  // namespace hedgerow::core

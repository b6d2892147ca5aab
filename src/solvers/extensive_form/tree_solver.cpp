#include "solvers/extensive_form/tree_solver.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/extensive_form/chain_reduction.hpp"
#include "solvers/extensive_form/entropic_form.hpp"
#include "solvers/extensive_form/extensive_form.hpp"
#include "solvers/extensive_form/nested_form.hpp"
#include "solvers/lp/certificate.hpp"

namespace hedgerow::core {
namespace {

using Weights = std::vector<std::vector<double>>;  // [level][node]

constexpr int kMostRounds = 200;
constexpr double kRounding = 1e-7;  // of the objective's terms
// A node this much lighter than the mean of its level is near the solver's dual tolerance.
constexpr double kNegligible = 1e-5;
// Pure CVaR ignores the good scenarios. This much of the mean gives them decisions and duals.
constexpr double kLeastMeanShare = 1e-3;

void commit_states(ExtensiveForm& form, const Program& program, const Tree& tree) {
  for (int l = 0; l + 1 < count_of(tree.levels); ++l) {
    for (const int column : program.stages[tree.first_stage + l].states) {
      for (int node = 1; node < tree.levels[l].size(); ++node) {
        form.lp.add_entry(form.column(l, 0, column), -1);
        form.lp.add_entry(form.column(l, node, column), 1);
        form.lp.end_row(0, 0);
      }
    }
  }
}

// One tree's program, from its extensive form to its solution.
class TreeProblem {
 public:
  TreeProblem(const Program& program, const Tree& tree, const TreeSettings& settings)
      : program_(program), tree_(tree), settings_(settings), incoming_(settings.incoming) {
    incoming_.resize(program.incoming(tree.first_stage));
    form_ = extensive_form(program, tree, incoming_);
    if (settings.commit_states) commit_states(form_, program, tree);
    if (program.risk.kind == Risk::Kind::Entropic && tree.scenarios() > 1) {
      entropic_.emplace(form_, program, tree, incoming_);
    } else if (program.risk.is_nested() && tree.scenarios() > 1) {
      nested_rows_ = add_nested_cvar(form_, program, tree, incoming_);
    } else if (program.risk.kind == Risk::Kind::Cvar) {
      first_cvar_row_ = form_.lp.rows();
      threshold_ = add_cvar(form_, program, tree, program.risk, incoming_);
      if (settings.threshold) {
        form_.lp.lower[threshold_] = form_.lp.upper[threshold_] = *settings.threshold;
      }
    }
    add_penalties();
    add_cost_penalties();
    solver_.set_integer_limits(settings.integer_gap, settings.integer_nodes);
    solver_.set_convex_gap(settings.tolerance / (entropic_ ? 4 : 1));
  }

  // `weights` receives the risk-adjusted probabilities, if slopes are wanted.
  TreeSolution solve(Weights& weights) {
    const bool integers = std::ranges::count(form_.lp.integer, 1) > 0;
    if (integers && entropic_) {  // tangents are cheaper to find on the relaxation
      std::vector<char> integer(form_.lp.columns(), 0);
      std::swap(integer, form_.lp.integer);
      optimise(1e-3);
      std::swap(integer, form_.lp.integer);
    }
    optimise(integers ? std::max(settings_.tolerance, 2 * settings_.integer_gap)
                      : settings_.tolerance);
    if (best_.status != Status::Optimal) return {.status = best_.status};
    TreeSolution result{.status = Status::Optimal, .bound = best_.bound};
    if (integers && (settings_.slopes || settings_.marginals || entropic_)) {
      optimise_with_integers_fixed();
    }
    result.value = best_.value;
    result.size = entropic_ ? entropic_->evaluate(best_.x).size : objective_size(form_.lp, best_.x);
    result.size += best_.resolution / kRounding;
    result.bound = std::min(result.bound, result.value);
    if (threshold_ >= 0) result.threshold = best_.x[threshold_];
    if (threshold_ >= 0 && settings_.slopes) favour_good_scenarios();
    result.work = solver_.work();
    result.decisions = decisions();
    if (settings_.slopes) {
      weights = adjusted_probabilities();
      result.slopes = slopes(weights);
    }
    if (settings_.marginals) result.marginals = marginals(adjusted_probabilities());
    return result;
  }

 private:
  void add_penalties() {
    for (int l = 1; l < count_of(settings_.penalties); ++l) {
      const Level& level = tree_.levels[l];
      const std::vector<int>& states = program_.stages[tree_.first_stage + l - 1].states;
      for (int node = 0; node < level.size(); ++node) {
        for (int s = 0; s < count_of(states); ++s) {
          const int column = form_.column(l - 1, level.parent[node], states[s]);
          const double price = level.probability[node] * settings_.penalties[l][node][s];
          penalty_.add(column, price);
          form_.lp.cost[column] += price;
        }
      }
    }
  }

  // A node's cost is part of the cost so far at all its descendants, and pays all their prices.
  void add_cost_penalties() {
    if (settings_.penalties.empty() || program_.risk.kind == Risk::Kind::Expectation) return;
    for (const Level& level : tree_.levels) cost_prices_.emplace_back(level.size(), 0.0);
    for (int l = count_of(tree_.levels) - 1; l >= 0; --l) {
      const Level& level = tree_.levels[l];
      for (int node = 0; node < level.size(); ++node) {
        const double price = cost_prices_[l][node];
        LinearSum cost;
        add_node_cost(cost, form_, program_, tree_, incoming_, l, node);
        for (size_t k = 0; k < cost.index.size(); ++k) {
          penalty_.add(cost.index[k], price * cost.value[k]);
          form_.lp.cost[cost.index[k]] += price * cost.value[k];
        }
        penalty_.constant += price * cost.constant;
        form_.lp.offset += price * cost.constant;
        if (l == 0) continue;
        cost_prices_[l - 1][level.parent[node]] +=
            price + level.probability[node] * settings_.penalties[l].row(node).back();
      }
    }
  }

  void optimise(double tolerance) {
    solver_.load(form_.lp, form_.first_column.back());
    best_ = solver_.solve();
    if (!entropic_) return;
    if (best_.status == Status::Unbounded) {
      entropic_->add_asymptotes();
      best_ = solver_.solve();
    }
    if (best_.status == Status::Optimal) close_gap(tolerance);
  }

  // Kelley's method. The outer approximation gives the bound, and its decisions' true measure the
  // value.
  void close_gap(double tolerance) {
    LinearSolution last = best_;
    best_.value = kInfinity;
    double bound = last.bound, gap = kInfinity, size = 0;
    for (int round = 0; round < kMostRounds; ++round) {
      EntropicForm::Valuation valuation = entropic_->evaluate(last.x);
      valuation.value += penalty_.at(last.x);
      bound = std::max(bound, last.bound);
      if (valuation.value < best_.value) {
        best_ = last;
        best_.value = valuation.value;
        size = std::max(std::abs(valuation.value), 1e-2 * valuation.size);
      }
      gap = best_.value - bound;
      if (gap <= tolerance * size) break;
      const int rows = form_.lp.rows();
      entropic_->add_tangents(last.x, std::min(gap, valuation.value - last.value));
      if (rows == form_.lp.rows()) break;
      const LinearSolution& next = solver_.solve();
      if (next.status != Status::Optimal || next.x == last.x) break;
      last = next;
    }
    best_.bound = bound;
    const bool stopped_by_nodes = best_.row_duals.empty();
    if (gap > std::max(1e-4, 10 * tolerance) * size + 1e-12 && !stopped_by_nodes) {
      best_.status = Status::Failed;
    }
  }

  void optimise_with_integers_fixed() {
    LinearProgram& lp = form_.lp;
    for (int j = 0; j < lp.columns(); ++j) {
      if (lp.integer[j]) lp.lower[j] = lp.upper[j] = best_.x[j];
      lp.integer[j] = 0;
    }
    LinearSolution integral = best_;
    optimise(settings_.tolerance);
    if (best_.status == Status::Optimal) return;
    best_ = std::move(integral);
    best_.row_duals.assign(lp.rows(), 0.0);
  }

  void favour_good_scenarios() {
    const double added = kLeastMeanShare - (1 - program_.risk.weight);
    if (added <= 0) return;
    std::vector<double>& cost = form_.lp.cost;
    const std::vector<double> mean = extensive_form(program_, tree_, incoming_).lp.cost;
    for (size_t j = 0; j < mean.size(); ++j) cost[j] += added * mean[j];
    solver_.load(form_.lp, form_.first_column.back());
    const LinearSolution& solution = solver_.solve();
    if (solution.status != Status::Optimal) return;
    best_ = solution;
    added_mean_share_ = added;
  }

  std::vector<Table> decisions() const {
    std::vector<Table> tables;
    for (int l = 0; l < count_of(tree_.levels); ++l) {
      Table& table = tables.emplace_back(tree_.levels[l].size(), form_.columns_per_node[l]);
      std::copy_n(best_.x.begin() + form_.first_column[l], table.data.size(), table.data.begin());
    }
    return tables;
  }

  Weights adjusted_probabilities() const {
    if (entropic_) return entropic_->weights(best_.row_duals);
    Weights weights;
    for (const Level& level : tree_.levels) weights.push_back(level.probability);
    for (int l = 0; l < count_of(nested_rows_); ++l) {
      for (int node = 0; node < count_of(nested_rows_[l]); ++node)
        weights[l][node] = best_.row_duals[nested_rows_[l][node]];
    }
    if (threshold_ < 0) return weights;
    for (int leaf = 0; leaf < tree_.scenarios(); ++leaf) {
      weights.back()[leaf] *= 1 - program_.risk.weight + added_mean_share_;
      weights.back()[leaf] -= best_.row_duals[first_cvar_row_ + leaf];
    }
    for (int l = count_of(weights) - 1; l > 0; --l) {
      std::ranges::fill(weights[l - 1], 0.0);
      for (int node = 0; node < tree_.levels[l].size(); ++node) {
        weights[l - 1][tree_.levels[l].parent[node]] += weights[l][node];
      }
    }
    return weights;
  }

  std::vector<Table> marginals(const Weights& weights) const {
    std::vector<Table> tables;
    for (int l = 0; l < count_of(tree_.levels); ++l) {
      const Stage& stage = program_.stages[tree_.first_stage + l];
      const Level& level = tree_.levels[l];
      Table& table = tables.emplace_back(
          level.size(), program_.incoming(tree_.first_stage + l) + (cost_prices_.empty() ? 0 : 1));
      for (int node = 0; node < level.size(); ++node) {
        if (!(level.probability[node] > 0)) continue;
        const auto add = [&](const std::vector<Term>& terms, double price) {
          for (const Term& term : terms) {
            table[node][term.index] +=
                price / level.probability[node] * term.coefficient.at(level.values[node]);
          }
        };
        add(stage.state_costs, weights[l][node]);
        if (!cost_prices_.empty()) {
          add(stage.state_costs, cost_prices_[l][node]);
          table[node][table.columns - 1] = weights[l][node] / level.probability[node];
        }
        for (int i = 0; i < count_of(stage.rows); ++i) {
          add(stage.rows[i].state_terms, -best_.row_duals[form_.row(l, node, i)]);
        }
      }
    }
    return tables;
  }

  std::vector<Table> slopes(const Weights& weights) const {
    const std::vector<Table> below = marginals(weights);
    std::vector<Table> tables;
    for (int l = 0; l < count_of(tree_.levels); ++l) {
      const Level& level = tree_.levels[l];
      tables.emplace_back(level.size(), count_of(program_.stages[tree_.first_stage + l].states));
      for (int node = 0; l > 0 && node < level.size(); ++node) {
        const int parent = level.parent[node];
        if (!(weights[l - 1][parent] > 0)) continue;
        const double share = level.probability[node] / weights[l - 1][parent];
        for (int s = 0; s < tables[l - 1].columns; ++s)
          tables[l - 1][parent][s] += share * below[l][node][s];
      }
    }
    return tables;
  }

  const Program& program_;
  const Tree& tree_;
  const TreeSettings& settings_;
  std::vector<double> incoming_;
  ExtensiveForm form_;
  std::optional<EntropicForm> entropic_;
  int threshold_ = -1, first_cvar_row_ = -1;
  std::vector<std::vector<int>> nested_rows_;
  double added_mean_share_ = 0;
  LinearSum penalty_;
  Weights cost_prices_;
  ChainSolver solver_;
  LinearSolution best_;
};

// A node with its descendants, which are adjacent in each level from `first` on.
struct Subtree {
  Tree tree;
  std::vector<int> first;
};

Subtree subtree_at(const Tree& tree, int level, int node) {
  Subtree part{{tree.first_stage + level}};
  const double reach = tree.levels[level].probability[node];
  for (int l = level, first = node, last = node + 1; l < count_of(tree.levels); ++l) {
    const Level& from = tree.levels[l];
    const int above = first;
    if (l > level) {
      first = static_cast<int>(std::ranges::lower_bound(from.parent, first) - from.parent.begin());
      last = static_cast<int>(std::ranges::lower_bound(from.parent, last) - from.parent.begin());
    }
    Level to{.values = Table(last - first, from.values.columns)};
    std::copy(from.values[first], from.values[last], to.values.data.begin());
    for (int n = first; n < last; ++n) {
      to.parent.push_back(l == level ? -1 : from.parent[n] - above);
      to.probability.push_back(from.probability[n] / reach);
    }
    part.first.push_back(first);
    part.tree.levels.push_back(std::move(to));
  }
  return part;
}

// All measures but the CVaR of the total are time-consistent: given the state that enters a
// subtree, its own optimum is part of the whole one.
void solve_light_subtrees(const Program& program, const Tree& tree, TreeSettings settings,
                          Weights& weights, TreeSolution& solution) {
  settings.tolerance = std::max(settings.tolerance, 1e-4);
  const std::vector<double> start = settings.incoming;
  for (int l = 0; l < count_of(tree.levels); ++l) {
    const Level& level = tree.levels[l];
    for (int node = 0; node < level.size(); ++node) {
      if (level.size() == 1 || weights[l][node] * level.size() > kNegligible) continue;
      if (!(level.probability[node] > 0)) continue;
      settings.incoming = l == 0 ? start : std::vector<double>();
      for (int s = 0; l > 0 && s < program.incoming(tree.first_stage + l); ++s) {
        const int column = program.stages[tree.first_stage + l - 1].states[s];
        settings.incoming.push_back(solution.decisions[l - 1][level.parent[node]][column]);
      }
      const Subtree part = subtree_at(tree, l, node);
      const TreeSolution own = solve_tree(program, part.tree, settings);
      for (int k = 0; k < count_of(part.first); ++k) {
        std::fill_n(&weights[l + k][part.first[k]], part.tree.levels[k].size(), 1.0);
        if (own.status != Status::Optimal) continue;
        std::ranges::copy(own.decisions[k].data, solution.decisions[l + k][part.first[k]]);
        std::ranges::copy(own.slopes[k].data, solution.slopes[l + k][part.first[k]]);
      }
    }
  }
}

}  // namespace

bool TreeSolution::proves(double cost, double gap) const {
  return status == Status::Optimal &&
         std::abs(cost - bound) <= gap * std::abs(cost) + kRounding * size;
}

TreeSolution solve_tree(const Program& program, const Tree& tree, const TreeSettings& settings) {
  Weights weights;
  TreeSolution solution = TreeProblem(program, tree, settings).solve(weights);
  if (!weights.empty() && program.risk.kind != Risk::Kind::Cvar && !settings.commit_states) {
    solve_light_subtrees(program, tree, settings, weights, solution);
  }
  return solution;
}

double program_size(const Program& program, int first_stage, const std::vector<double>& nodes) {
  double total = 0;
  for (int level = 0; level < count_of(nodes); ++level) {
    const Stage& stage = program.stages[first_stage + level];
    // A smooth term takes as long as so many entries.
    constexpr size_t kPerTerm = 8;
    size_t size = 1 + stage.columns.size() + stage.rows.size() + kPerTerm * stage.convex.size();
    for (const Row& row : stage.rows) size += row.terms.size() + row.state_terms.size();
    total += nodes[level] * static_cast<double>(size);
  }
  return total;
}

}  // namespace hedgerow::core

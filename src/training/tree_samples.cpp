#include "training/tree_samples.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "policies/cost_so_far.hpp"
#include "training/endless.hpp"
#include "training/term_arguments.hpp"

namespace hedgerow::core {
namespace {

// The size at which each state would matter in its median row, from the largest terms that
// those have in a tree; infinite if it is in none.
std::vector<double> telling_sizes(const Stage& stage, const Level& level, const Table& decisions,
                                  const Table& incoming) {
  std::vector<std::vector<double>> sizes(stage.columns.size());
  const int every = 1 + level.size() / 16;
  for (const Row& row : stage.rows) {
    if (row.feasibility_cut || (!row.terms.empty() && row.terms.back().index >= decisions.columns))
      continue;
    double largest = 0;
    for (int node = 0; node < level.size(); node += every) {
      const auto see = [&](Value factor, double amount) {
        largest = std::max(largest, std::abs(factor.at(level.values[node]) * amount));
      };
      for (const Term& term : row.terms) see(term.coefficient, decisions[node][term.index]);
      for (const Term& term : row.state_terms) see(term.coefficient, incoming[node][term.index]);
    }
    for (const Term& term : row.terms) {
      const double size = largest / std::abs(term.coefficient.at(level.values[0]));
      if (size > 0) sizes[term.index].push_back(size);
    }
  }
  std::vector<double> of_states;
  for (const int column : stage.states) {
    std::vector<double>& by_row = sizes[column];
    std::sort(by_row.begin(), by_row.end());
    of_states.push_back(by_row.empty() ? kInfinity : by_row[by_row.size() / 2]);
  }
  return of_states;
}

// One variable at all its stages.
struct Overall {
  double stages = 0;
  double level = 0, move = 0, slope = 0, size = 0;  // sums of squares
  double lowest_move = kInfinity, highest_move = -kInfinity;
};

double first_positive(std::initializer_list<double> candidates) {
  return *std::find_if(candidates.begin(), candidates.end(),
                       [](double value) { return value > 0; });
}

}  // namespace

double node_cost(const Stage& stage, const double* values, const double* incoming,
                 std::span<const double> x) {
  double cost = stage.constant_cost.at(values);
  for (const Term& term : stage.state_costs)
    cost += term.coefficient.at(values) * incoming[term.index];
  for (int j = 0; j < count_of(x); ++j) cost += stage.columns[j].cost.at(values) * x[j];
  return cost;
}

void RunningStatistics::add(double value) {
  const double apart = value - mean;
  mean += apart / ++count;
  squares += apart * (value - mean);
  lowest = std::min(lowest, value);
  highest = std::max(highest, value);
}

// A spread at the level of a solver's tolerance is none.
double RunningStatistics::deviation() const {
  const double deviation = count > 0 ? std::sqrt(squares / count) : 0;
  return deviation > 1e-6 * std::abs(mean) ? deviation : 0;
}

TreeSamples::TreeSamples(const Program& working, const std::vector<SolvedTree>& trees,
                         Workers& workers)
    : working_(&working),
      trees_(&trees),
      samples_(trees.size()),
      initial_state_(working.initial_states) {
  std::vector<std::vector<double>> costs(trees.size());
  workers.for_each(count_of(trees), [&](int k) { samples_[k] = read(trees[k], costs[k]); });
  for (int k = 0; k < count_of(trees); ++k) {
    for (const double cost : costs[k]) total_cost_.add(cost);
    if (tracks_cost(working)) initial_state_[0] -= trees[k].solution.threshold / count_of(trees);
  }
  measure();
}

std::vector<StageSample> TreeSamples::read(const SolvedTree& solved,
                                           std::vector<double>& cost_before) const {
  const Program& program = *working_;
  const TreeSolution& solution = solved.solution;
  std::vector<StageSample> samples;
  const int sampled = stages_to_sample(program);
  for (int t = 0; t < sampled; ++t) {
    const Stage& stage = program.at(t);
    const double weight = program.lap_weight(t);
    const Level& level = solved.tree.levels[t];
    const int states = count_of(stage.states);
    StageSample sample{
        Table(level.size(), program.incoming(program.position(t)), -solution.threshold),
        Table(level.size(), states), Table(level.size(), states)};

    std::vector<double> cost(level.size());
    for (int node = 0; node < level.size(); ++node) {
      const int parent = level.parent[node];
      if (t > 0)
        std::copy_n(samples.back().outgoing[parent], sample.incoming.columns,
                    sample.incoming[node]);
      const auto x = solution.decisions[t].row(node);
      cost[node] = (t > 0 ? cost_before[parent] : 0) +
                   weight * node_cost(stage, level.values[node], sample.incoming[node], x);
      for (int k = 0; k < states; ++k) {
        const bool is_cost = stage.states[k] >= count_of(x);
        sample.outgoing[node][k] = is_cost ? cost[node] - solution.threshold : x[stage.states[k]];
        if (!is_cost && t < count_of(solution.slopes) && solution.slopes[t].rows > 0)
          sample.slopes[node][k] = solution.slopes[t][node][k] / weight;
      }
    }
    // A solver's rounding must not pass for a scale.
    sample.sizes = telling_sizes(stage, level, solution.decisions[t], sample.incoming);
    for (int node = 0; node < level.size(); ++node) {
      for (int k = 0; k < states; ++k) {
        double& state = sample.outgoing[node][k];
        if (std::isfinite(sample.sizes[k]) && std::abs(state) < 1e-10 * sample.sizes[k]) state = 0;
      }
    }
    samples.push_back(std::move(sample));
    cost_before = std::move(cost);
  }
  if (!program.cycle) return samples;
  for (double& cost : cost_before) cost /= 1 - program.lap_weight(sampled);
  return fold(std::move(samples));
}

// The stage before the cycle shares its cost-to-go with the last, so it learns of later laps too.
std::vector<StageSample> TreeSamples::fold(std::vector<StageSample> unrolled) const {
  const Program& program = *working_;
  const auto append = [](Table& table, const Table& more, double factor) {
    for (const double value : more.data) table.data.push_back(factor * value);
    table.rows += more.rows;
  };
  for (int t = program.horizon(); t < count_of(unrolled); ++t) {
    StageSample& sample = unrolled[program.position(t)];
    append(sample.incoming, unrolled[t].incoming, 1);
    append(sample.outgoing, unrolled[t].outgoing, 1);
    append(sample.slopes, unrolled[t].slopes, 1);
  }
  unrolled.resize(program.horizon());
  StageSample& before = unrolled[program.cycle->first - 1];
  const StageSample& last = unrolled.back();
  for (int node = 0; node < last.outgoing.rows; ++node) {
    const int like = node % before.outgoing.rows;
    const std::vector<double> incoming(before.incoming[like],
                                       before.incoming[like] + before.incoming.columns);
    std::ranges::copy(incoming, before.incoming.add_row());
  }
  append(before.outgoing, last.outgoing, 1);
  append(before.slopes, last.slopes, 1 / program.cycle->discount);
  return unrolled;
}

void TreeSamples::measure() {
  const Program& program = *working_;
  std::map<std::string, Overall> variables;
  std::map<std::string, int> places_before;
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    std::map<std::string, int> places;
    auto& scales = scales_.emplace_back(stage.states.size());
    for (int k = 0; k < count_of(scales); ++k) {
      StateScale& scale = scales[k];
      const Column& column = stage.columns[stage.states[k]];
      places[column.name] = k;
      scale.learned = !column.auxiliary;
      // A state carries over if an equation ties it to its own past.
      if (const auto before = places_before.find(column.name); before != places_before.end()) {
        const auto has = [](const std::vector<Term>& terms, int index) {
          return std::any_of(terms.begin(), terms.end(),
                             [&](const Term& term) { return term.index == index; });
        };
        for (const Row& row : stage.rows) {
          if (row.lower == row.upper && !column.integer && has(row.terms, stage.states[k]) &&
              has(row.state_terms, before->second))
            scale.from = before->second;
        }
      }
      for (const auto& samples : samples_) {
        const StageSample& sample = samples[t];
        for (int node = 0; node < sample.outgoing.rows; ++node) {
          scale.level.add(sample.outgoing[node][k]);
          scale.move.add(sample.outgoing[node][k] -
                         (scale.from < 0 ? 0 : sample.incoming[node][scale.from]));
          scale.slope.add(sample.slopes[node][k]);
        }
      }
      Overall& overall = variables[column.name];
      ++overall.stages;
      overall.level += std::pow(scale.level.deviation(), 2);
      overall.move += std::pow(scale.move.deviation(), 2);
      overall.slope += std::pow(scale.slope.deviation(), 2) + std::pow(scale.slope.mean, 2) / 4;
      overall.size += std::pow(scale.level.mean, 2);
      if (scale.from < 0) continue;
      overall.lowest_move = std::min(overall.lowest_move, scale.move.lowest);
      overall.highest_move = std::max(overall.highest_move, scale.move.highest);
    }
    places_before = std::move(places);
  }

  const double cost_scale =
      first_positive({total_cost_.deviation(), std::abs(total_cost_.mean), 1});
  for (int t = 0; t < program.horizon(); ++t) {
    for (int k = 0; k < count_of(scales_[t]); ++k) {
      StateScale& scale = scales_[t][k];
      const Overall& overall =
          variables[program.stages[t].columns[program.stages[t].states[k]].name];
      const auto typical = [&](double squares) { return std::sqrt(squares / overall.stages); };
      scale.level_scale =
          first_positive({std::max({scale.level.deviation(), typical(overall.level) / 2,
                                    typical(overall.size) / 10}),
                          std::isfinite(of(0, t).sizes[k]) ? of(0, t).sizes[k] / 10 : 0, 1});
      scale.move_scale =
          std::max({scale.move.deviation(), typical(overall.move), scale.level_scale / 20});
      if (overall.move == 0) scale.move_scale = scale.level_scale;
      scale.slope_scale = std::max(typical(overall.slope), 1e-3 * cost_scale / scale.level_scale);
      scale.middle = scale.from < 0 ? (scale.move.lowest + scale.move.highest) / 2
                                    : (overall.lowest_move + overall.highest_move) / 2;
    }
  }
}

FeatureMap TreeSamples::with_states(int stage, FeatureMap map) const {
  for (int k = 0; stage > 0 && k < count_of(scales_[stage - 1]); ++k) {
    const StateScale& scale = scales_[stage - 1][k];
    map.states.push_back({k, 1 / scale.level_scale, -scale.level.mean / scale.level_scale});
  }
  return map;
}

Table TreeSamples::features(int tree, int stage, const FeatureMap& map) const {
  const auto& levels = (*trees_)[tree].tree.levels;
  Table features(levels[stage].size(), map.size());
  std::vector<double> raw(map.inputs.size());
  for (int node = 0; node < features.rows; ++node) {
    for (int k = count_of(raw) - 1, t = stage, ancestor = node; k >= 0; --k) {
      for (; t > map.inputs[k].stage; --t) ancestor = levels[t].parent[ancestor];
      raw[k] = levels[t].values[ancestor][map.inputs[k].node];
    }
    map.compute(raw.data(), of(tree, stage).incoming[node], features[node]);
  }
  return features;
}

std::vector<StageProfile> TreeSamples::profiles(const Pilot& pilot) const {
  std::vector<StageProfile> profiles;
  std::vector<std::vector<double>> arguments = typical_arguments(*working_, *trees_);
  for (int t = 0; t < working_->horizon(); ++t) {
    StageProfile profile{.values = pilot.at(t).mean_values,
                         .incoming = t == 0 ? initial_state_ : profiles.back().outgoing};
    for (const StateScale& scale : scales_[t]) {
      // The profile sets units, which a mean that is zero but for rounding would spoil.
      const auto settled = [](double mean, double size) {
        return std::abs(mean) < 1e-3 * size ? 0 : mean;
      };
      profile.outgoing.push_back(settled(scale.level.mean, scale.level_scale));
      profile.slope.push_back(settled(scale.slope.mean, scale.slope_scale));
    }
    profile.arguments = std::move(arguments[t]);
    profiles.push_back(std::move(profile));
  }
  return profiles;
}

}  // namespace hedgerow::core

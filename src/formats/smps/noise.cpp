#include "formats/smps/noise.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "formats/common/lattice.hpp"

namespace hedgerow::core::smps {
namespace {

using Kind = Location::Kind;

// Targets, numbered in the order in which they are met.
struct TargetList {
  std::vector<Target> targets;
  std::map<Target, int> index;

  int add(const Target& target) {
    const auto [entry, is_new] = index.emplace(target, count_of(targets));
    if (is_new) targets.push_back(target);
    return entry->second;
  }
};

class NoiseBuilder {
 public:
  NoiseBuilder(Assembler& assembler, const Core& core, const Periods& periods, Warnings& warnings)
      : assembler_(assembler), core_(core), periods_(periods), warnings_(warnings) {}

  Noise build(const Stoch& stoch) && {
    noise_.described.resize(periods_.count);
    if (!stoch.scenarios.empty()) add_scenarios(stoch.scenarios, stoch.scenarios_where);
    for (const Source& source : stoch.sources) {
      assembler_.at(where_ = source.where);
      if (source.distribution == Source::Distribution::Discrete) {
        add_discrete(source);
      } else {
        add_continuous(source);
      }
    }
    return std::move(noise_);
  }

 private:
  int period_of(const Location& location) const {
    if (location.row < 0) return periods_.of_column[location.column];
    if (location.row != core_.objective) return periods_.of_row[location.row];
    return location.column < 0 ? periods_.count - 1 : periods_.of_column[location.column];
  }

  // The value that leaves the core as it is.
  double neutral(const Target& target) const {
    if (target.mode != Mode::Replace) return target.mode == Mode::Add ? 0 : 1;
    const auto [kind, row, column] = target.location;
    switch (kind) {
      case Kind::Coefficient:
        return core_.coefficient(row, column);
      case Kind::Rhs:
        return core_.rows[row].rhs;
      case Kind::Range:
        return core_.rows[row].range.value_or(core_.rows[row].type == 'E' ? 0 : kInfinity);
      case Kind::Upper:
        return core_.columns[column].upper;
      default:
        return core_.columns[column].lower;
    }
  }

  void record(const Target& target, int stage, Value value) {
    auto& changes = noise_.changes[target.location];
    const bool replaces = target.mode == Mode::Replace;
    if (replaces && !changes.empty() && changes[0].mode == Mode::Replace) {
      throw InputError(fmt::format("{}: {} is replaced by two independent random values", where_,
                                   name_of(target.location, core_)));
    }
    changes.insert(replaces ? changes.begin() : changes.end(), {target.mode, stage, value});
  }

  void record_table(const TargetList& list, const Table& values, int stage, Value position) {
    for (int k = 0; k < values.columns; ++k) {
      const Target& target = list.targets[k];
      record(
          target, stage,
          add_tabulated(assembler_, stage, name_of(target.location, core_), values, k, position));
    }
  }

  void add_continuous(const Source& source) {
    const auto& [target, first] = source.realizations[0].settings[0];
    const int stage = source.period.value_or(period_of(target.location));
    TapeWriter& tape = assembler_.tape(stage);
    const bool uniform = source.distribution == Source::Distribution::Uniform;
    const double spread =
        uniform ? source.second_parameter - first : std::sqrt(source.second_parameter);
    Value value = first;
    if (spread > 0) {
      value = tape.add(first, tape.multiply(spread, uniform ? tape.uniform() : tape.normal()));
    }
    if (source.distribution == Source::Distribution::Lognormal) value = tape.apply(Op::Exp, value);
    if (spread > 0) value = assembler_.add_quantity(stage, name_of(target.location, core_), value);
    record(target, stage, value);
  }

  void add_discrete(const Source& source) {
    TargetList list;
    std::vector<double> probabilities;
    int first_needed = periods_.count - 1;
    for (const Realization& realization : source.realizations) {
      probabilities.push_back(realization.probability);
      for (const Setting& setting : realization.settings) {
        list.add(setting.target);
        first_needed = std::min(first_needed, period_of(setting.target.location));
      }
    }
    normalise(probabilities, fmt::format("{}: the probabilities of {}", where_, source.name),
              warnings_);

    assembler_.reserve_table(std::int64_t{count_of(probabilities)} * count_of(list.targets));
    Table values(count_of(probabilities), count_of(list.targets));
    for (int k = 0; k < values.columns; ++k) values[0][k] = neutral(list.targets[k]);
    for (int i = 0; i < values.rows; ++i) {
      if (i > 0) std::copy_n(values[0], values.columns, values[i]);
      for (const auto& [target, value] : source.realizations[i].settings) {
        values[i][list.index.at(target)] = value;
      }
    }

    Table ordered(0, values.columns);
    std::vector<Value> weights;
    for (const int i : order_by_value(values)) {
      if (probabilities[i] == 0) continue;
      std::copy_n(values[i], values.columns, ordered.add_row());
      weights.emplace_back(probabilities[i]);
    }
    const int stage = source.period.value_or(first_needed);
    const Value position =
        weights.size() == 1 ? Value(0) : assembler_.tape(stage).discrete(std::move(weights));
    record_table(list, ordered, stage, position);
  }

  // The targets by the stage that reveals them. That is later than their own where a scenario
  // changes an entry of a period that it still shares with its parent.
  std::vector<TargetList> targets_by_stage(const std::vector<Scenario>& scenarios) {
    TargetList all;
    for (const Scenario& scenario : scenarios) {
      for (const Setting& setting : scenario.data.settings) all.add(setting.target);
    }
    const int count = count_of(all.targets);
    assembler_.reserve_table(std::int64_t{count_of(scenarios) + 1} * (count + periods_.count));
    // Row 0 is the core.
    scenario_values_ = Table(count_of(scenarios) + 1, count);
    for (int k = 0; k < count; ++k) scenario_values_[0][k] = neutral(all.targets[k]);
    for (int s = 0; s < count_of(scenarios); ++s) {
      std::copy_n(scenario_values_[scenarios[s].parent + 1], count, scenario_values_[s + 1]);
      for (const auto& [target, value] : scenarios[s].data.settings) {
        scenario_values_[s + 1][all.index.at(target)] = value;
      }
    }
    std::vector<TargetList> lists(periods_.count);
    for (int k = 0; k < count; ++k) {
      int stage = period_of(all.targets[k].location);
      // Scenarios that all set one value before they part do not make it random.
      bool varies = false;
      for (int s = 1; s < count_of(scenarios); ++s) {
        varies = varies || scenario_values_[s + 1][k] != scenario_values_[1][k];
      }
      if (!varies) scenario_values_[0][k] = scenario_values_[1][k];
      for (int s = 0; s < count_of(scenarios); ++s) {
        if (scenario_values_[s + 1][k] == scenario_values_[scenarios[s].parent + 1][k]) continue;
        stage = std::max(stage, scenarios[s].period);
      }
      lists[stage].add(all.targets[k]);
    }
    scenario_column_ = std::move(all.index);
    return lists;
  }

  // Fills a layer's values, and returns each scenario's node in it.
  std::vector<int> add_layer(const std::vector<Scenario>& scenarios, int stage,
                             const TargetList& list, Layer& layer) const {
    std::vector<int> columns;
    for (const Target& target : list.targets) columns.push_back(scenario_column_.at(target));
    layer.values = Table(0, count_of(columns));
    const auto add_node = [&](int scenario) {
      double* row = layer.values.add_row();
      for (const int k : columns) *row++ = scenario_values_[scenario + 1][k];
      return layer.values.rows - 1;
    };
    std::vector<int> node;
    std::optional<int> core_node;
    for (int s = 0; s < count_of(scenarios); ++s) {
      const bool shares = stage < scenarios[s].period;
      if (shares && scenarios[s].parent < 0 && !core_node) core_node = add_node(-1);
      node.push_back(!shares                   ? add_node(s)
                     : scenarios[s].parent < 0 ? *core_node
                                               : node[scenarios[s].parent]);
    }
    // Many files start every scenario at the first period, and mean one root all the same.
    const auto& data = layer.values.data;
    if (stage == 0 && std::equal(data.begin() + layer.values.columns, data.end(), data.begin())) {
      layer.values.rows = 1;
      layer.values.data.resize(layer.values.columns);
      std::fill(node.begin(), node.end(), 0);
    }
    return node;
  }

  void add_scenarios(const std::vector<Scenario>& scenarios, const std::string& where) {
    assembler_.at(where_ = where);
    std::vector<double> probabilities;
    for (const Scenario& scenario : scenarios) probabilities.push_back(scenario.data.probability);
    normalise(probabilities, where + ": the probabilities of the scenarios", warnings_);
    const std::vector<TargetList> lists = targets_by_stage(scenarios);

    Lattice lattice;
    lattice.layers.resize(periods_.count);
    std::vector<int> parent(scenarios.size());
    std::vector<double> parent_mass = {1};
    for (int t = 0; t < periods_.count; ++t) {
      const std::vector<int> node = add_layer(scenarios, t, lists[t], lattice.layers[t]);
      std::vector<double> mass(lattice.layers[t].values.rows);
      std::vector<int> parent_of_node(mass.size());
      for (size_t s = 0; s < scenarios.size(); ++s) {
        mass[node[s]] += probabilities[s];
        parent_of_node[node[s]] = parent[s];
      }
      lattice.layers[t].successors.resize(mass.size());
      for (int n = 0; n < count_of(mass); ++n) {
        const int from = parent_of_node[n];
        auto& branches = t == 0 ? lattice.start : lattice.layers[t - 1].successors[from];
        if (mass[n] > 0) branches.push_back({n, mass[n] / parent_mass[from]});
      }
      parent = node;
      parent_mass = std::move(mass);
    }

    const Walk walk = add_walk(assembler_, lattice);
    noise_.described = walk.carries;
    for (int t = 0; t < periods_.count; ++t) {
      record_table(lists[t], lattice.layers[t].values, t, walk.node[t]);
    }
  }

  Assembler& assembler_;
  const Core& core_;
  const Periods& periods_;
  Warnings& warnings_;
  Noise noise_;
  std::string where_;
  Table scenario_values_;  // [1 + scenario][target]
  std::map<Target, int> scenario_column_;
};

}  // namespace

Noise add_noise(Assembler& assembler, const Core& core, const Periods& periods, const Stoch& stoch,
                Warnings& warnings) {
  return NoiseBuilder(assembler, core, periods, warnings).build(stoch);
}

}  // namespace hedgerow::core::smps

#include "training/sddp/markov_states.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "model/cycle.hpp"
#include "training/sddp/periodic.hpp"
#include "training/sddp/settings.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace {

// Up and then down is down and then up, but for rounding.
double rounded(double value) {
  constexpr int kBits = 40;
  int exponent = 0;
  const double fraction = std::frexp(value, &exponent);
  return std::ldexp(std::round(std::ldexp(fraction, kBits)), exponent - kBits);
}

// A map of the nodes that vary in the sample [point][node], and the points' features.
std::pair<FeatureMap, Table> fit_markov_features(int stage, const std::vector<int>& nodes,
                                                 const Table& sample, bool logarithms) {
  std::vector<RandomInput> inputs;
  std::vector<int> places;
  for (int k = 0; k < count_of(nodes); ++k) {
    bool varies = false, finite = true;
    for (int point = 0; point < sample.rows; ++point) {
      varies = varies || sample[point][k] != sample[0][k];
      finite = finite && std::isfinite(sample[point][k]);
    }
    if (!varies || !finite) continue;
    inputs.push_back({stage, nodes[k]});
    places.push_back(k);
  }
  Table raw(sample.rows, count_of(places));
  for (int point = 0; point < raw.rows; ++point) {
    for (int k = 0; k < raw.columns; ++k) raw[point][k] = sample[point][places[k]];
  }
  FeatureMap map = fit_features(std::move(inputs), raw, Whitening::Principal, logarithms);
  Table features(raw.rows, map.size());
  for (int point = 0; point < raw.rows; ++point) map.compute(raw[point], nullptr, features[point]);
  return {std::move(map), std::move(features)};
}

std::pair<FeatureMap, Table> pilot_features(const TrainingContext& context, int stage,
                                            const StageMemory& memory, bool logarithms) {
  const PilotStage& pilot = context.pilot.at(stage);
  std::vector<int> nodes, places;
  for (const int node : markov_nodes(context.program.stages[stage], memory)) {
    const auto place = std::ranges::find(pilot.nodes, node);
    if (place == pilot.nodes.end()) continue;
    nodes.push_back(node);
    places.push_back(static_cast<int>(place - pilot.nodes.begin()));
  }
  Table sample(pilot.observed.rows, count_of(nodes));
  for (int path = 0; path < sample.rows; ++path) {
    for (int k = 0; k < sample.columns; ++k) sample[path][k] = pilot.observed[path][places[k]];
  }
  return fit_markov_features(stage, nodes, sample, logarithms);
}

void centre_affine_entries(const TrainingContext& context, int stage, const StageMemory& memory,
                           Table& carry) {
  for (const int entry : memory.affine) {
    const Value value = context.program.stages[stage].carry[entry];
    for (int row = 0; row < carry.rows; ++row)
      carry[row][entry] = value.at(context.pilot.at(stage).mean_values.data());
  }
}

struct Reached {
  Table carry;
  Table seen;  // [state][Markov node]
};

// All that follows from the states before; nothing if that is too much.
std::optional<Reached> successors(const Program& program, int t, const StageMemory& memory,
                                  const Table& before) {
  const Stage& stage = program.stages[t];
  const std::vector<int> nodes = markov_nodes(stage, memory);
  Reached reached{Table(0, count_of(stage.carry)), Table(0, count_of(nodes))};
  std::map<std::vector<double>, int> known;
  std::vector<double> key(memory.markov.size());
  for (int from = 0; from < before.rows; ++from) {
    const auto outcomes =
        discrete_outcomes(program, t, before.row(from), kSddp.most_chain_outcomes);
    if (!outcomes) return std::nullopt;
    run_stage(program, t, before.row(from), outcomes->uniforms,
              [&](const Process& process, int /*outcome*/, int lane) {
                for (int k = 0; k < count_of(key); ++k)
                  key[k] = rounded(value_at(stage.carry[memory.markov[k]], process.values(), lane));
                if (!known.emplace(key, 0).second) return;
                double* carry = reached.carry.add_row();
                for (const Value& value : stage.carry)
                  *carry++ = value_at(value, process.values(), lane);
                double* seen = reached.seen.add_row();
                for (const int node : nodes) *seen++ = process.values()[node][lane];
              });
    if (reached.carry.rows > kSddp.most_chain_states) return std::nullopt;
  }
  return reached;
}

using ReachedByStage = std::vector<std::optional<Reached>>;

// Lists the stages from `first` on, where the chain enters with these states, if they are known.
void follow_chain(const TrainingContext& context, const std::vector<StageMemory>& memories,
                  int first, const Table* entering, ReachedByStage& reached) {
  const Program& program = context.program;
  for (int t = first; t < program.horizon(); ++t) {
    const StageMemory& memory = memories[t];
    reached[t].reset();
    if (memory.markov.empty()) {
      reached[t] = {Table(1, count_of(program.stages[t].carry)), Table(1, 0)};
    } else if (memory.is_chain && entering != nullptr) {
      reached[t] = successors(program, t, memory, *entering);
    }
    if (reached[t]) centre_affine_entries(context, t, memory, reached[t]->carry);
    entering = reached[t] ? &reached[t]->carry : nullptr;
  }
}

// Returns whether any of them was new.
bool add_states(const Reached& more, const StageMemory& memory, Reached& all) {
  const int known = all.carry.rows;
  for (int row = 0; row < more.carry.rows; ++row) {
    bool is_new = true;
    for (int old = 0; is_new && old < known; ++old) {
      is_new = std::ranges::any_of(memory.markov, [&](int entry) {
        return rounded(all.carry[old][entry]) != rounded(more.carry[row][entry]);
      });
    }
    if (!is_new) continue;
    std::ranges::copy(more.carry.row(row), all.carry.add_row());
    std::ranges::copy(more.seen.row(row), all.seen.add_row());
  }
  return all.carry.rows > known;
}

// The states of the stage before the cycle, as the last stage sees them.
Reached seen_from_last(const Program& program, const std::vector<StageMemory>& memories,
                       Reached states) {
  const int before = program.cycle->first - 1;
  const std::vector<int> own = markov_nodes(program.stages[before], memories[before]);
  const std::vector<int> nodes = markov_nodes(program.stages.back(), memories.back());
  const Table seen = std::exchange(states.seen, Table(states.seen.rows, count_of(nodes)));
  for (int k = 0; k < count_of(nodes); ++k) {
    const int twin = twin_node(program.stages.back(), nodes[k], program.stages[before]);
    for (int row = 0; row < seen.rows; ++row)
      states.seen[row][k] = seen[row][std::ranges::find(own, twin) - own.begin()];
  }
  return states;
}

// Goes round until a lap ends in no new state. The last stage gets all that enter the cycle.
void close_chain(const TrainingContext& context, const std::vector<StageMemory>& memories,
                 ReachedByStage& reached) {
  const int first = context.program.cycle->first;
  if (memories.back().markov.empty()) return;
  if (reached[first - 1]) {
    Reached all = seen_from_last(context.program, memories, *reached[first - 1]);
    while (reached.back() && all.carry.rows <= kSddp.most_chain_states) {
      if (!add_states(*reached.back(), memories.back(), all)) {
        centre_affine_entries(context, count_of(reached) - 1, memories.back(), all.carry);
        reached.back() = std::move(all);
        return;
      }
      follow_chain(context, memories, first, &all.carry, reached);
    }
  }
  follow_chain(context, memories, first, nullptr, reached);
  reached.back().reset();
}

}  // namespace

MarkovStates before_the_cycle(const Program& program, MarkovStates of_last) {
  of_last.features = twin_features(program, std::move(of_last.features), program.cycle->first - 1);
  return of_last;
}

std::vector<std::optional<MarkovStates>> list_chain_states(
    const TrainingContext& context, const std::vector<StageMemory>& memories) {
  const Program& program = context.program;
  ReachedByStage reached(program.horizon());
  const Table start(1, 0);
  follow_chain(context, memories, 0, &start, reached);
  if (program.cycle) close_chain(context, memories, reached);
  auto chains = context.workers.map(program.horizon(), [&](int t) -> std::optional<MarkovStates> {
    if (!reached[t]) return std::nullopt;
    const int count = reached[t]->carry.rows;
    if (count == 1) return MarkovStates{reached[t]->carry};
    auto [map, points] = fit_markov_features(t, markov_nodes(program.stages[t], memories[t]),
                                             reached[t]->seen, false);
    if (count_of(representatives(points, count, 0)) < count) return std::nullopt;
    return MarkovStates{reached[t]->carry, std::move(map), fit_interpolation(std::move(points))};
  });
  if (program.cycle) {
    chains[program.cycle->first - 1] =
        chains.back() ? std::optional(before_the_cycle(program, *chains.back())) : std::nullopt;
  }
  return chains;
}

int markov_dimension(const TrainingContext& context, int stage, const StageMemory& memory) {
  return pilot_features(context, stage, memory, false).first.size();
}

// They are spread evenly in logarithms where those are less skewed, but interpolated as they are,
// since values tend to be linear in them.
MarkovStates sample_markov_states(const TrainingContext& context, int stage,
                                  const StageMemory& memory, int count) {
  auto [map, features] = pilot_features(context, stage, memory, false);
  const int lloyd_rounds = features.columns == 1 ? 4 : 8;
  const std::vector<int> rows =
      features.columns == 0 ? std::vector{0}
                            : representatives(pilot_features(context, stage, memory, true).second,
                                              count, lloyd_rounds);
  const Table& carry = context.pilot.at(stage).carry;
  MarkovStates states{Table(0, carry.columns), std::move(map), {}, false};
  Table points(0, features.columns);
  for (const int row : rows) {
    std::copy_n(carry[row], carry.columns, states.carry.add_row());
    std::copy_n(features[row], features.columns, points.add_row());
  }
  centre_affine_entries(context, stage, memory, states.carry);
  if (points.rows > 1) states.interpolation = fit_interpolation(std::move(points));
  return states;
}

}  // namespace hedgerow::core

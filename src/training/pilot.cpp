#include "training/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/cycle.hpp"
#include "model/paths.hpp"

namespace hedgerow::core {
namespace {

// Fewer paths on a long horizon, so that the sample's time and memory stay near so many stages of a
// path, and so many numbers.
constexpr int kMostPaths = 2048, kFewestPaths = 256;
constexpr double kPathStages = 1e6, kNumbers = 3e7;
// With fewer paths than that for each quantity, some would seem to follow from the others.
constexpr int kPathsPerQuantity = 2;
constexpr int kMostHistory = 256;  // inputs

int pilot_paths(const Program& program) {
  double numbers = 1;
  int widest = 0;
  for (const Stage& stage : program.stages) {
    const int observed = count_of(observed_nodes(stage));
    numbers += observed + count_of(stage.carry);
    widest = std::max(widest, observed);
  }
  const double affordable = std::min(kPathStages / program.horizon(), kNumbers / numbers);
  const int paths = static_cast<int>(std::clamp<double>(affordable, kFewestPaths, kMostPaths));
  return std::max(paths, kPathsPerQuantity * widest + kLanes) / kLanes * kLanes;
}

// The laps of a cycle that are sampled.
constexpr double kLeastLapWeight = 0.03;
constexpr int kFewestStages = 24, kMostStages = 500;

int pilot_laps(const Program& program) {
  return std::max(
      {2, laps_with(program, kFewestStages), laps_until(program, kLeastLapWeight, kMostStages)});
}

// Spread evenly over the paths of any run, and thinning out towards the last lap.
int lap_of_path(int path, int laps) {
  constexpr double kGoldenSection = 0.6180339887498949;
  const double share = std::fmod(path * kGoldenSection, 1.0);
  return static_cast<int>(laps * (1 - std::sqrt(1 - share)));
}

}  // namespace

Pilot::Pilot(const Program& program, std::uint64_t seed)
    : paths_(pilot_paths(program)), stages_(program.horizon()) {
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    PilotStage& pilot = stages_[t];
    pilot.nodes = observed_nodes(stage);

    pilot.mean_values.resize(stage.tape.code.size());
    pilot.observed = Table(paths_, count_of(pilot.nodes));
    pilot.carry = Table(paths_, count_of(stage.carry));
  }

  const SampledPaths paths({seed, Purpose::Pilot}, paths_, SampledPaths::Sampling::Sobol);
  Process process(program);
  const int laps = program.cycle ? pilot_laps(program) : 1;
  const int end = program.cycle ? end_of_lap(program, laps) : program.horizon();
  for (int first = 0; first < paths_; first += kLanes) {
    std::vector<std::vector<int>> lanes_of(laps);
    for (int lane = 0; lane < kLanes; ++lane)
      lanes_of[lap_of_path(first + lane, laps)].push_back(lane);
    for (int t = 0; t < end; ++t) {
      paths.step(program, t, first, kLanes, process);
      const Lanes& values = process.values();
      PilotStage& pilot = stages_[program.position(t)];
      const auto keep = [&](int lane) {
        for (int k = 0; k < pilot.observed.columns; ++k)
          pilot.observed[first + lane][k] = values[pilot.nodes[k]][lane];
        for (int k = 0; k < pilot.carry.columns; ++k)
          pilot.carry[first + lane][k] = value_at(program.at(t).carry[k], values, lane);
      };
      if (program.cycle && t >= program.cycle->first) {
        for (const int lane : lanes_of[program.lap(t)]) {
          keep(lane);
          for (int node = 0; node < values.rows(); ++node)
            pilot.mean_values[node] += values[node][lane] / paths_;
        }
        continue;
      }
      for (int node = 0; node < values.rows(); ++node) {
        pilot.mean_values[node] += std::reduce(values[node], values[node] + kLanes) / paths_;
      }
      for (int lane = 0; lane < kLanes; ++lane) keep(lane);
    }
  }
  for (PilotStage& pilot : stages_) {
    std::replace_if(
        pilot.mean_values.begin(), pilot.mean_values.end(), [](double v) { return std::isnan(v); },
        0);
  }
}

FeatureMap Pilot::fit(int first_stage, int last_stage, Whitening whitening) const {
  std::vector<RandomInput> inputs;
  std::vector<int> places;
  for (int t = first_stage; t <= last_stage; ++t) {
    const PilotStage& pilot = stages_[t];
    for (int k = 0; k < count_of(pilot.nodes); ++k) {
      bool varies = false, finite = true;  // a bound may be infinite
      for (int path = 0; path < paths_; ++path) {
        varies = varies || pilot.observed[path][k] != pilot.observed[0][k];
        finite = finite && std::isfinite(pilot.observed[path][k]);
      }
      if (!varies || !finite) continue;
      inputs.push_back({t, pilot.nodes[k]});
      places.push_back(k);
    }
  }
  Table sample(paths_, count_of(inputs));
  for (int path = 0; path < paths_; ++path) {
    for (int k = 0; k < sample.columns; ++k)
      sample[path][k] = stages_[inputs[k].stage].observed[path][places[k]];
  }
  return fit_features(std::move(inputs), std::move(sample), whitening, true);
}

FeatureMap Pilot::compact(int stage) const { return fit(stage, stage, Whitening::Principal); }

FeatureMap Pilot::plain(int stage) const { return fit(stage, stage, Whitening::None); }

FeatureMap Pilot::history(int stage) const {
  int first = stage;
  for (int inputs = count_of(stages_[stage].nodes);
       first > 0 && (inputs += count_of(stages_[first - 1].nodes)) <= kMostHistory;)
    --first;
  return fit(first, stage, Whitening::Sequential);
}

}  // namespace hedgerow::core

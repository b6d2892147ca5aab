#include "training/grid/level_pass.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "evaluation/cost_model.hpp"
#include "feasibility/endless.hpp"
#include "model/cycle.hpp"
#include "policies/grid/bellman.hpp"
#include "policies/grid/layout.hpp"
#include "policies/grid/markov_blend.hpp"

namespace hedgerow::core {
namespace {

// A stage with one Markov state can afford so many times the outcomes, unless each makes a ridge.
constexpr double kOutcomesAlone = 4;
constexpr int kFewestSegments = 16;
constexpr double kOutcomeShare = 0.25;  // of the error, for each outcome's value and for tangents

// The outcomes that read the states in one direction.
struct Reading {
  std::vector<double> probability;
  std::vector<std::vector<Piecewise>> values;  // [incoming mode][outcome]
};
using Readings = std::map<std::vector<double>, Reading>;

struct Expectation {
  std::vector<RidgeSum> cost_to_go;  // per mode; none if the stage is unsuited
  bool is_listed = true;
  double work = 0;

  void fields(auto& archive) { archive(cost_to_go, is_listed, work); }
};

// None if the stage is unsuited.
Readings solve_outcomes(const Program& program, int t, const GridRule& rule,
                        std::span<const double> carried, const Outcomes& outcomes, double error) {
  const Stage& stage = program.stages[t];
  const GridLayout& layout = rule.layout;
  const int modes = count_values(layout.incoming_modes);
  Bellman& bellman = Bellman::of_this_thread();
  Readings readings;
  std::optional<GridCostToGo> blends;
  std::vector<double> values(stage.tape.code.size()), incoming(program.incoming(t));
  std::vector<std::vector<double>> last_numbers(modes);
  std::vector<Piecewise> last_value(modes);
  bool suits = true;
  run_stage(program, t, carried, outcomes.uniforms, [&](const Process& process, int k, int lane) {
    if (lane == 0)
      blends.emplace(rule, t, process.values(), std::min(kLanes, outcomes.uniforms.rows - k));
    process.gather(lane, values.data());
    const auto direction = level_direction(stage, layout, count_of(incoming), values.data());
    suits = suits && direction;
    if (!suits) return;
    Reading& reading = readings[*direction];
    reading.probability.push_back(outcomes.probability[k]);
    reading.values.resize(modes);
    const std::span<const RidgeSum> cost_to_go = blends->of(lane);
    for (int mode = 0; suits && mode < modes; ++mode) {
      write_values(layout.incoming_modes, mode, incoming.data());
      const GridInstance instance{stage, layout, values.data(), *direction, incoming.data()};
      // Outcomes that differ in their direction alone have the same value.
      if (rule.points.rows > 1 || !bellman.repeats(instance, last_numbers[mode])) {
        suits = bellman.value_function(instance, cost_to_go, last_value[mode]);
        simplify(last_value[mode], {error, layout.scale});
      }
      reading.values[mode].push_back(last_value[mode]);
    }
  });
  if (!suits) readings.clear();
  return readings;
}

Expectation expect(const Program& program, const GridNoise& noise, int t, const GridRule& rule,
                   std::span<const double> carried, LevelFineness fineness) {
  const Stage& stage = program.stages[t];
  const std::int64_t start = grid_work();
  const bool is_alone =
      carried.empty() && has_fixed_direction(stage, rule.layout, program.incoming(t));
  const GridNoise::Choice choice =
      noise.outcomes(t, carried, fineness.noise * (is_alone ? kOutcomesAlone : 1));
  const Readings readings =
      solve_outcomes(program, t, rule, carried, choice.outcomes, kOutcomeShare * fineness.error);

  // An entropic value of several ridges is no sum of ridges.
  Expectation result{.is_listed = choice.is_listed};
  const int ridges = count_of(readings);
  if (ridges == 1 || (ridges > 1 && program.risk.rho == 0))
    result.cost_to_go.resize(count_values(rule.layout.incoming_modes));
  Average mean;
  for (int mode = 0; mode < count_of(result.cost_to_go); ++mode) {
    for (const auto& [direction, reading] : readings) {
      average(reading.values[mode], reading.probability, program.risk.rho,
              kOutcomeShare * fineness.error, mean);
      simplify(mean.function, {fineness.error / ridges, rule.layout.scale,
                               std::max(kFewestSegments, fineness.segments / ridges)});
      result.cost_to_go[mode].push_back({direction, mean.function});
    }
  }
  result.work =
      1e-9 * static_cast<double>(grid_work() - start) + 2 * kLanes * process_seconds(stage);
  return result;
}

void discount(GridRule& rule, double factor) {
  for (RidgeSum& ridges : rule.cost_to_go) {
    for (Ridge& ridge : ridges) {
      for (Segment& segment : ridge.function) {
        segment.intercept *= factor;
        segment.slope *= factor;
      }
    }
  }
}

}  // namespace

// Their scale is the largest level that the trees reach.
std::optional<std::vector<GridLayout>> one_level_layouts(const TrainingContext& context) {
  const Program& program = context.program;
  std::vector<const StageProfile*> profiles;
  for (const StagePlan& plan : context.planned->plans) profiles.push_back(&plan.profile);
  auto layouts = find_layouts(program, profiles, 1);
  if (!layouts) return layouts;
  double scale = 0;
  for (int t = 1; t < program.horizon(); ++t) {
    const auto direction = level_direction(program.stages[t], (*layouts)[t], program.incoming(t),
                                           profiles[t]->values.data());
    double size = 0;
    for (int i = 0; direction && i < program.incoming(t); ++i) {
      const StateScale& state = context.samples.scales(t - 1)[i];
      size += std::abs((*direction)[i]) *
              std::max({state.level.highest, -state.level.lowest, state.level_scale});
    }
    scale = std::max(scale, size);
  }
  for (GridLayout& layout : *layouts) layout.scale = scale > 0 ? scale : 1;
  return layouts;
}

GridPass level_pass(const TrainingContext& context, const GridNoise& noise,
                    const std::vector<GridLayout>& layouts, LevelFineness fineness,
                    double most_work) {
  const Program& program = context.program;
  const int horizon = simulated_stages(program);
  GridPass pass{.rules = std::vector<StageRule>(program.horizon()),
                .is_bound = !context.restricted};
  GridRule rule{.cost_to_go = std::vector<RidgeSum>(count_values(layouts.back().outgoing_modes))};
  std::vector<std::optional<MarkovStates>> known(program.cycle ? program.horizon() : 0);
  const auto markov_states = [&](int t) {
    if (t < 0 || known.empty()) return noise.markov_states(t, fineness.noise);
    return known[t] ? *known[t] : known[t].emplace(noise.markov_states(t, fineness.noise));
  };
  for (int stage = horizon - 1; stage >= 0; --stage) {
    if (pass.is_overdue(context, horizon - 1 - stage, most_work))
      return pass.given_up(GridPass::End::OutOfWork);
    const int t = program.position(stage);
    rule.layout = layouts[t];
    MarkovStates before = markov_states(program.position(stage - 1));
    std::vector<Expectation> expected = context.workers.map(before.carry.rows, [&](int state) {
      return expect(context.program, noise, t, rule, before.carry.row(state), fineness);
    });
    pass.rules[t] = std::move(rule);
    rule = {.features = std::move(before.features),
            .points = std::move(before.interpolation.points)};
    pass.is_bound = pass.is_bound && before.complete;
    for (Expectation& each : expected) {
      pass.work += each.work;
      pass.is_bound = pass.is_bound && each.is_listed;
      if (each.cost_to_go.empty()) return pass.given_up(GridPass::End::Unsuited);
      std::ranges::move(each.cost_to_go, std::back_inserter(rule.cost_to_go));
    }
    if (stage > t && t == program.cycle->first) discount(rule, program.cycle->discount);
  }
  pass.value = value_near(rule.cost_to_go[0][0].function, 0, 0);
  if (!program.cycle) return pass;
  // Value iteration began with nothing to come. What does come is at least the floor.
  const double floor = program.lap_weight(horizon - 1) * cost_to_go_floors(program).back();
  pass.is_bound = pass.is_bound && std::isfinite(floor);
  if (pass.is_bound) pass.value += floor;
  return pass;
}

}  // namespace hedgerow::core

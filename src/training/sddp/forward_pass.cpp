#include "training/sddp/forward_pass.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/cost_model.hpp"
#include "model/cycle.hpp"
#include "policies/cost_so_far.hpp"
#include "policies/value_function.hpp"
#include "training/saved_policy.hpp"
#include "training/sddp/periodic.hpp"
#include "training/sddp/risk_adjusted_sampling.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

void append_new(Table& table, std::span<const double> row) {
  for (int r = 0; r < table.rows; ++r) {
    if (std::ranges::equal(row, table.row(r))) return;
  }
  std::ranges::copy(row, table.add_row());
}

bool explores(int path) { return path % kSddp.exploring_every == kSddp.exploring_every - 1; }

// A uniform number that leads to one of the draw's outcomes, all being equally likely.
double any_outcome(const std::vector<double>& probabilities, double u) {
  std::vector<double> middles;
  double below = 0;
  for (const double p : probabilities) {
    if (p >= kSddp.least_probability) middles.push_back(below + p / 2);
    below += p;
  }
  return middles[static_cast<size_t>(u * static_cast<double>(middles.size()))];
}

// Over which a path's surprises are spread.
int usual_stages(const Program& program) {
  return std::max(program.horizon(), program.cycle ? kSddp.fewest_forward_stages : 0);
}

// Changes the draws of the exploring paths, and evaluates the stage again.
void explore(const Program& program, int t, const Stream& stream, int first, int count,
             Process& process) {
  const std::vector<Draw>& draws = program.at(t).tape.draws;
  const double rate = std::min(0.5, kSddp.surprises_per_path / usual_stages(program));
  const bool drifts = program.risk.kind == Risk::Kind::Entropic;
  bool changed = false;
  for (int lane = 0; lane < count; ++lane) {
    for (int d = 0; explores(first + lane) && d < count_of(draws); ++d) {
      double& u = process.uniforms[d][lane];
      const double before = u;
      if (draws[d].distribution == Distribution::Normal) {
        const double z = normal_quantile(u);
        const double drift = drifts
                                 ? kSddp.exploring_drift *
                                       (2 * stream.uniform(first + lane, program.horizon(), d) - 1)
                                 : 0;
        u = normal_cdf(drift + std::clamp(drifts ? z : kSddp.exploring_width * z,
                                          -kSddp.widest_draw, kSddp.widest_draw));
      } else if (draws[d].distribution == Distribution::Discrete &&
                 stream.uniform(first + lane, t, d) < rate) {
        u = any_outcome(process.probabilities(t, d, lane), u);
      }
      changed = changed || u != before;
    }
  }
  if (changed) process.evaluate(t, count);
}

// Under CVaR every other path starts from a threshold nearby.
Lanes initial_states(const TrainingContext& context, const ForwardSettings& settings, int first,
                     int count) {
  Lanes incoming(context.program.initial_states);
  for (int lane = 0; tracks_cost(context.program) && lane < count; ++lane) {
    const double u = settings.stream.uniform(first + lane, context.program.horizon(), 0);
    const double shift =
        (first + lane) % 2 == 0 ? 0 : (u - 0.5) * context.samples.total_cost().deviation() / 2;
    incoming[0][lane] = settings.initial_state[0] + shift;
  }
  return incoming;
}

FirstPoint first_point(const Stage& stage, const Observation& now, const Lanes& x) {
  FirstPoint point{.cost = 0};
  for (const int column : stage.states) point.states.push_back(x[column][0]);
  for (int j = 0; j < count_of(stage.columns); ++j)
    point.cost += x[j][0] * value_at(stage.columns[j].cost, now.values, 0);
  return point;
}

void put_back(std::span<const std::pair<double, double>> limits, int count, Lanes& states) {
  for (int k = 0; k < count_of(limits); ++k) {
    for (int lane = 0; lane < count; ++lane)
      states[k][lane] = std::clamp(states[k][lane], limits[k].first, limits[k].second);
  }
}

// A lap of trial points begins with the stage before the cycle, or the last stage.
int forward_stages(const Program& program, const ForwardSettings& settings) {
  return (program.cycle ? end_of_lap(program, settings.laps.back() + 1) : program.horizon()) - 1;
}

// Which of ForwardPass::points are this stage's, if any.
std::optional<int> place_of_points(const Program& program, const ForwardSettings& settings, int t) {
  const auto lap = std::ranges::find(settings.laps, program.lap(t + 1));
  if (lap == settings.laps.end()) return std::nullopt;
  return static_cast<int>(lap - settings.laps.begin()) * (program.horizon() - 1) +
         pool_of(program, t);
}

ForwardPass run_paths(const TrainingContext& context, const std::vector<const CutRule*>& rules,
                      const ForwardSettings& settings, int first, int count) {
  const Program& program = context.program;
  const WorkMeter meter;
  const SampledPaths paths(settings.stream, settings.paths, SampledPaths::Sampling::Sobol);
  Process process(program);
  Lanes incoming = initial_states(context, settings, first, count), x;
  CutWorkspace workspace;
  std::array<bool, kLanes> feasible;
  feasible.fill(true);
  StageSolver& solver = StageSolver::of_this_thread();
  ForwardPass pass;
  for (int k = 0, pools = program.horizon() - 1; k < count_of(settings.laps) * pools; ++k)
    pass.points.emplace_back(0, rules[k % pools]->cuts.coefficients() - 1);
  for (int t = 0, end = forward_stages(program, settings); t < end; ++t) {
    const int position = program.position(t);
    const Stage& stage = program.stages[position];
    const StagePlan& plan = context.planned->plans[position];
    const CutRule& rule = *rules[position];
    paths.step(program, t, first, count, process);
    explore(program, t, settings.stream.child(0), first, count, process);
    const Observation now{position, count, process.values(), incoming, t};
    lean_to_the_worst(plan, rule, settings.stream.child(2), first, usual_stages(program), now,
                      feasible, process);
    const bool are_alike = t == 0 && settings.stabilisation.is_used();
    solver.solve(plan,
                 {are_alike ? 1 : count, now.values, incoming, cost_to_go_of(rule, now, workspace)},
                 {x, feasible});
    if (are_alike) feasible.fill(static_cast<bool>(feasible[0]));
    pass.unbounded = pass.unbounded || solver.unbounded() > 0;
    pass.work += count * process_seconds(stage);

    const std::vector<int>& states = stage.states;
    incoming.resize(count_of(states));
    for (int k = 0; k < count_of(states); ++k) incoming.copy(k, x[states[k]]);
    if (!settings.limits.empty()) put_back(settings.limits[pool_of(program, t)], count, incoming);
    if (are_alike && feasible[0]) {
      pass.lowest = first_point(program.stages[0], now, x);
      for (int k = 0; k < count_of(states); ++k) {
        for (int lane = 0; lane < count; ++lane) {
          incoming[k][lane] =
              std::lerp(settings.stabilisation.stable().states[k], pass.lowest.states[k],
                        settings.stabilisation.share(first + lane));
        }
      }
    }
    const std::optional<int> place = place_of_points(program, settings, t);
    for (int lane = 0; place && lane < count; ++lane) {
      if (!feasible[lane]) continue;
      double* point = pass.points[*place].add_row();
      for (int k = 0; k < count_of(states); ++k) *point++ = incoming[k][lane];
      for (const int node : rule.memory) *point++ = now.values[node][lane];
    }
  }
  pass.work += meter.seconds();
  return pass;
}

// The states, each with the affine memory of one path of the pilot sample.
Table with_pilot_memory(const TrainingContext& context, int t, const StageMemory& memory,
                        const Table& states) {
  const Table& carry = context.pilot.at(t).carry;
  Table points(0, states.columns + count_of(memory.affine));
  std::vector<double> point;
  for (int row = 0; row < states.rows; ++row) {
    point.assign(states[row], states[row] + states.columns);
    for (const int entry : memory.affine) point.push_back(carry[row % carry.rows][entry]);
    append_new(points, point);
  }
  return points;
}

// None unless the stage hands on one continuous state. Few trees see little of its range, so that
// reaches to bounds that are not far beyond.
std::optional<std::array<double, 2>> range_of_one_state(const TrainingContext& context, int t) {
  const Stage& stage = context.program.stages[t];
  if (stage.states.size() != 1 || stage.columns[stage.states[0]].integer) return std::nullopt;
  const Column& column = stage.columns[stage.states[0]];
  const StateScale& scale = context.samples.scales(t)[0];
  const double reach = 20 * scale.level_scale + 4 * (scale.level.highest - scale.level.lowest);
  const auto within = [&](Value bound, double seen) {
    return bound.is_constant() && std::abs(bound.constant - seen) <= reach ? bound.constant : seen;
  };
  return {{within(column.lower, scale.level.lowest), within(column.upper, scale.level.highest)}};
}

// Evenly from the offset u on, each with the memory of a point that is there.
void add_spread_points(const TrainingContext& context, int t, double u, Table& points) {
  const auto range = range_of_one_state(context, t);
  for (int k = 0, rows = points.rows; range && rows > 0 && k < kSddp.spread_points; ++k) {
    std::vector<double> point(points[k % rows], points[k % rows] + points.columns);
    point[0] = std::lerp((*range)[0], (*range)[1], (k + u) / kSddp.spread_points);
    append_new(points, point);
  }
}

// [stage][path][outgoing state]
std::vector<Table> simulated_states(const LearnedPolicy& policy, std::uint64_t seed, int count) {
  const Program& program = policy.program();
  std::vector<Table> states;
  for (const Stage& stage : program.stages) states.emplace_back(0, count_of(stage.states));
  const auto is_code = [](const Stage& stage) {
    return std::ranges::count(stage.tape.code, Op::Simulated, &Instruction::op) > 0;
  };
  if (std::ranges::any_of(program.stages, is_code)) return states;
  trace(policy,
        SampledPaths(Stream{seed, Purpose::Training}.child(0).child(0), count,
                     SampledPaths::Sampling::Independent, program.horizon()),
        [&](const Step& step) {
          for (int lane = 0; lane < step.now.count; ++lane) {
            if (!step.decisions.feasible[lane]) continue;
            double* row = states[step.now.stage].add_row();
            for (const int column : program.stages[step.now.stage].states)
              *row++ = step.decisions.x[column][lane];
          }
        });
  return states;
}

}  // namespace

ForwardPass forward_pass(const TrainingContext& context, const std::vector<const CutRule*>& rules,
                         const ForwardSettings& settings) {
  const Program& program = context.program;
  const int stages = forward_stages(program, settings) + 1;
  const double path = context.budget.path * (1.0 * stages / simulated_stages(program));
  const int size = static_cast<int>(std::clamp<double>(kSddp.task_seconds / path, 1, kLanes));
  // Few lanes cost a closed form nearly as much as many, so a long path does not make a task.
  const bool is_vectored = path < 1e-6 * stages;
  const int lanes = is_vectored ? kLanes : size;
  const auto parts = context.workers.map((settings.paths + lanes - 1) / lanes, [&](int task) {
    return run_paths(context, rules, settings, task * lanes,
                     std::min(lanes, settings.paths - task * lanes));
  });
  ForwardPass pass{.lowest = parts[0].lowest};
  for (const Table& points : parts[0].points) pass.points.emplace_back(0, points.columns);
  for (const ForwardPass& part : parts) {
    pass.unbounded = pass.unbounded || part.unbounded;
    pass.work += part.work;
    for (size_t t = 0; t < part.points.size(); ++t) {
      for (int row = 0; row < part.points[t].rows; ++row)
        append_new(pass.points[t], part.points[t].row(row));
    }
  }
  for (int k = 0; program.cycle && k < count_of(pass.points); ++k) {
    add_spread_points(context, k % (program.horizon() - 1),
                      settings.stream.child(3).uniform(k, 0, 0), pass.points[k]);
  }
  return pass;
}

// One state gets an even grid, which makes the first pass a dynamic program.
Table points_from_trees(const TrainingContext& context, int t, const StageMemory& memory,
                        int count) {
  const auto& scales = context.samples.scales(t);
  Table all(0, count_of(scales));
  Table standard = all;
  for (int tree = 0; tree < context.samples.trees(); ++tree) {
    const Table& outgoing = context.samples.of(tree, t).outgoing;
    for (int node = 0; node < outgoing.rows; ++node) {
      std::copy_n(outgoing[node], all.columns, all.add_row());
      double* row = standard.add_row();
      for (int k = 0; k < all.columns; ++k) row[k] = outgoing[node][k] / scales[k].level_scale;
    }
  }
  const auto range = range_of_one_state(context, t);
  Table chosen(0, all.columns);
  for (const int row : representatives(standard, range ? 1 : count, 0))
    std::copy_n(all[row], all.columns, chosen.add_row());
  // The golden section keeps the points off the round numbers at which values have kinks.
  for (int k = 0; range && k < count; ++k)
    *chosen.add_row() = std::lerp((*range)[0], (*range)[1], (k + 0.382) / count);
  return with_pilot_memory(context, t, memory, chosen);
}

std::vector<Table> points_from_saved_policy(const TrainingContext& context,
                                            const std::vector<StageMemory>& memories, int count) {
  const LearnedPolicy& saved = *context.job.start;
  std::vector<Table> simulated, points;
  for (int t = 0; t + 1 < context.program.horizon(); ++t) {
    const int states = count_of(context.program.stages[t].states);
    Table& chosen = points.emplace_back(0, states + count_of(memories[t].affine));
    const int like = saved_stage_for(context.program, saved.program(), t);
    if (like < 0) continue;
    const auto* rule = saved.data().stages[like].as<CutRule>();
    if (rule != nullptr && rule->trial_points.rows > 0 &&
        rule->trial_points.columns == chosen.columns) {
      for (int cut = std::max(0, rule->trial_points.rows - count); cut < rule->trial_points.rows;
           ++cut) {
        if (rule->kinds[cut] != CutKind::Artificial)
          std::ranges::copy(rule->trial_points.row(cut), chosen.add_row());
      }
      continue;
    }
    if (simulated.empty())
      simulated = simulated_states(saved, context.job.options.seed, std::min(count, kLanes));
    chosen = with_pilot_memory(context, t, memories[t], simulated[like]);
  }
  return points;
}

}  // namespace hedgerow::core

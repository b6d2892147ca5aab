#include "evaluation/bounds/sampled_cuts.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "evaluation/bounds/policy_slopes.hpp"
#include "evaluation/cost_model.hpp"
#include "evaluation/simulation.hpp"
#include "policies/cost_so_far.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace {

// More outcomes lessen the sample's bias and noise, and more trial points the cuts' shortfall. So
// both grow alike: a stage has so many points for each outcome and state.
constexpr double kPointsPerOutcome = 0.25;
constexpr int kFewestOutcomes = 16, kMostOutcomes = 4096;
constexpr double kPolicyShare = 0.25;  // of the points, for the first pass
constexpr int kForwardPaths = 4;
constexpr int kQuietPasses = 8;       // running, that add no cut: the sample is solved
constexpr double kLeastRise = 1e-9;   // of a cut's height
constexpr double kBox = 10;           // times the largest typical state
constexpr double kThresholdStep = 2;  // times its distance from the start, while it is unbounded

std::vector<double> constant_carry(const Program& program, int stage) {
  return stage == 0 ? std::vector<double>{} : carry_of(program.stages[stage - 1], nullptr);
}

Program with_boxed_states(Program program, const std::vector<StageProfile>& profiles) {
  double largest = 0;
  for (const StageProfile& profile : profiles) {
    for (const double state : profile.outgoing) largest = std::max(largest, std::abs(state));
  }
  const double limit = kBox * (largest > 0 ? largest : 1);
  for (Stage& stage : program.stages) {
    for (const int j : stage.states) {
      Column& column = stage.columns[j];
      if (column.auxiliary) continue;
      if (column.lower.is(-kInfinity)) column.lower = -limit;
      if (column.upper.is(kInfinity)) column.upper = limit;
    }
  }
  return program;
}

double height(const Table& planes, std::span<const double> point) {
  double highest = -kInfinity;
  for (int cut = 0; cut < planes.rows; ++cut) {
    highest = std::max(
        highest, std::inner_product(point.begin(), point.end(), planes[cut] + 1, planes[cut][0]));
  }
  return highest;
}

}  // namespace

class SampledCuts::Run {
 public:
  Run(const SampledCuts& of, int outcomes, Stream stream)
      : of_(of),
        program_(*of.planned_->program),

        stream_(stream),
        start_(of.policy_.initial_state()) {
    for (int t = 0; t < program_.horizon(); ++t) {
      steps_.push_back(
          {.cuts = Cuts(1, program_.incoming(t)), .planes = Table(0, 1 + program_.incoming(t))});
      draw_outcomes(t, outcomes);
    }
  }

  // [stage][point][incoming state]
  std::vector<Table> policy_points(int paths) const {
    std::vector<Table> points = no_points();
    trace(of_.policy_, SampledPaths(stream_.child(1), paths), [&](const Step& step) {
      Table& table = points[step.now.stage];
      for (int lane = 0; lane < step.now.count; ++lane) {
        if (step.decisions.feasible[lane]) add_point(step.now.incoming, lane, table);
      }
    });
    return points;
  }

  std::vector<Table> forward(int pass) {
    std::vector<Table> points = no_points();
    if (tracks_cost(program_)) start_[0] = best_threshold().start;
    set_incoming(start_);
    feasible_.fill(true);
    for (int t = 0; t < program_.horizon(); ++t) {
      for (int lane = 0; lane < kForwardPaths; ++lane) {
        if (feasible_[lane]) add_point(incoming_, lane, points[t]);
      }
      if (t + 1 == program_.horizon()) break;
      const SampledStage& step = steps_[t];
      values_.resize(step.blocks[0].rows());
      for (int lane = 0; lane < kForwardPaths; ++lane) {
        double left = stream_.child(2).uniform(pass, t, lane);
        int k = 0;
        while (k + 1 < count_of(step.chances) && (left -= step.chances[k]) > 0) ++k;
        for (int node = 0; node < values_.rows(); ++node)
          values_[node][lane] = step.blocks[k / kLanes][node][k % kLanes];
      }
      solve(*of_.boxed_, t, values_, kForwardPaths);
      const std::vector<int>& states = program_.stages[t].states;
      incoming_.resize(count_of(states));
      for (int i = 0; i < count_of(states); ++i) incoming_.copy(i, x_[states[i]]);
    }
    return points;
  }

  // Returns whether it has added a cut.
  bool backward(const std::vector<Table>& points) {
    bool added = false;
    for (int t = program_.horizon() - 1; t >= 0; --t) {
      for (int k = 0; k < points[t].rows; ++k) added = add_cut(t, points[t].row(k)) || added;
      if (steps_[t].planes.rows == 0) break;
    }
    return added;
  }

  // Minus infinity while the cuts bound nothing.
  double bound() const {
    if (!tracks_cost(program_)) return height(steps_[0].planes, {});
    return best_threshold().value / (1 + threshold_price(program_.risk));
  }

 private:
  struct SampledStage {
    std::vector<double> chances;
    std::vector<Lanes> blocks;  // of the tape's values
    // Below the value of this stage and all later ones, by its incoming states.
    Cuts cuts;
    Table planes;  // the same: [cut][intercept, slopes]
  };

  void draw_outcomes(int t, int count) {
    const std::vector<double> carried = constant_carry(program_, t);
    const auto all = all_outcomes(program_, t, carried, count);
    SampledStage& step = steps_[t];
    step.chances = all ? all->probability : std::vector(count, 1.0 / count);
    Process process(program_);
    process.carried.resize(count_of(carried));
    for (int k = 0; k < count_of(carried); ++k) process.carried.fill(k, carried[k]);
    process.uniforms.resize(count_of(program_.stages[t].tape.draws));
    for (int first = 0; first < count_of(step.chances); first += kLanes) {
      const int size = std::min(kLanes, count_of(step.chances) - first);
      for (int d = 0; d < process.uniforms.rows(); ++d) {
        if (!all) stream_.child(0).child(t).sobol(first, size, d, process.uniforms[d]);
        for (int k = 0; all && k < size; ++k) process.uniforms[d][k] = all->uniforms[first + k][d];
      }
      process.evaluate(t, size);
      step.blocks.push_back(process.values());
    }
  }

  std::vector<Table> no_points() const {
    std::vector<Table> points;
    for (int t = 0; t < program_.horizon(); ++t) points.emplace_back(0, program_.incoming(t));
    return points;
  }

  static void add_point(const Lanes& states, int lane, Table& points) {
    std::vector<double> point(points.columns);
    for (int i = 0; i < points.columns; ++i) point[i] = states[i][lane];
    for (int k = 0; k < points.rows; ++k) {
      if (std::ranges::equal(points.row(k), point)) return;
    }
    std::ranges::copy(point, points.add_row());
  }

  void set_incoming(std::span<const double> point) {
    incoming_.resize(count_of(point));
    for (int i = 0; i < count_of(point); ++i) incoming_.fill(i, point[i]);
  }

  void solve(const PlannedProgram& planned, int t, const Lanes& values, int count) {
    CostToGo cost_to_go;
    if (t + 1 < program_.horizon() && steps_[t + 1].planes.rows > 0)
      cost_to_go = {.kind = CostToGo::Kind::Cuts, .cuts = &steps_[t + 1].cuts};
    StageSolver::of_this_thread().solve(planned.plans[t],
                                        {.count = count,
                                         .values = values,
                                         .incoming = incoming_,
                                         .cost_to_go = cost_to_go,
                                         .want_slopes = true,
                                         .chain = true},
                                        {x_, feasible_});
  }

  // There is none where an outcome has no optimum.
  bool add_cut(int t, std::span<const double> point) {
    SampledStage& step = steps_[t];
    const int count = count_of(step.chances), states = count_of(point);
    const StageDerivatives& found = StageSolver::of_this_thread().derivatives();
    std::vector<double> values(count), weights(count);
    Table slopes(states, count);
    set_incoming(point);
    for (int first = 0; first < count; first += kLanes) {
      const int size = std::min(kLanes, count - first);
      feasible_.fill(true);
      solve(*of_.planned_, t, step.blocks[first / kLanes], size);
      if (std::count(feasible_.begin(), feasible_.begin() + size, false) > 0) return false;
      std::copy_n(found.value[0], size, &values[first]);
      for (int i = 0; i < states; ++i) std::copy_n(found.slope[i], size, slopes[i] + first);
    }
    const double value = working_risk(program_, t).of(values, step.chances, weights);
    if (!(value - kLeastRise * std::abs(value) > height(step.planes, point))) return false;
    Table cut(1, 1 + states, value);
    for (int i = 0; i < states; ++i) {
      cut[0][1 + i] = std::inner_product(weights.begin(), weights.end(), slopes[i], 0.0);
      cut[0][0] -= cut[0][1 + i] * point[i];
    }
    if (!std::isfinite(cut[0][0])) return false;
    step.cuts.add(cut);
    std::ranges::copy(cut.data, step.planes.add_row());
    return true;
  }

  struct Threshold {
    double start = 0, value = -kInfinity;
  };
  // The initial state s, which is minus the threshold, minimises the highest cut less price * s.
  // That is the highest crossing of a falling and a rising line. Without both, s steps outwards.
  Threshold best_threshold() const {
    const Table& planes = steps_[0].planes;
    const double price = threshold_price(program_.risk), first = of_.policy_.initial_state()[0];
    const double size = std::abs(first) + std::abs(planes.rows > 0 ? planes[0][0] / price : 0);
    const double step = std::max(kThresholdStep * std::abs(start_[0] - first), size / kBox);
    Threshold best{first + (planes.rows > 0 && planes[0][1] > price ? -step : step)};
    for (int a = 0; a < planes.rows; ++a) {
      for (int b = 0; b < planes.rows; ++b) {
        const double falling = planes[a][1] - price, rising = planes[b][1] - price;
        if (falling > 0 || rising < 0) continue;
        const double at =
            falling < rising ? (planes[a][0] - planes[b][0]) / (rising - falling) : start_[0];
        if (const double value = planes[a][0] + falling * at; value > best.value)
          best = {at, value};
      }
    }
    return best;
  }

  const SampledCuts& of_;
  const Program& program_;

  Stream stream_;
  std::vector<double> start_;
  std::vector<SampledStage> steps_;
  Lanes values_, incoming_, x_;
  std::array<bool, kLanes> feasible_{};
};

bool SampledCuts::suits(const Program& program) {
  return std::ranges::all_of(program.stages, [](const Stage& stage) {
    return std::ranges::all_of(stage.carry, &Value::is_constant);
  });
}

SampledCuts::SampledCuts(const Program& relaxed, const LearnedPolicy& policy) : policy_(policy) {
  const auto working = std::make_shared<const Program>(with_cost_so_far(relaxed));
  std::vector<StageProfile> profiles;
  for (int t = 0; t < working->horizon(); ++t) {
    // The policy's tape may have more nodes, for its feasibility cuts.
    const Tape& tape = working->stages[t].tape;
    StageProfile& profile = profiles.emplace_back(policy.planned()->plans[t].profile);
    const std::vector<double> typical = std::move(profile.values);
    profile.values.assign(tape.code.size(), 0);
    run_stage(*working, t, constant_carry(*working, t), Table(1, count_of(tape.draws), 0.5),
              [&](const Process& process, int /*row*/, int lane) {
                process.gather(lane, profile.values.data());
              });
    std::copy_n(typical.begin(), relaxed.stages[t].tape.code.size(), profile.values.begin());
  }
  boxed_ = std::make_shared<PlannedProgram>(
      std::make_shared<Program>(with_boxed_states(*working, profiles)), profiles);
  planned_ = std::make_shared<PlannedProgram>(working, std::move(profiles));
  path_seconds_ = path_seconds(*working);
  dimension_ = std::max(1, most_states(*working));
}

double SampledCuts::least_seconds() const {
  return kPointsPerOutcome * dimension_ * kFewestOutcomes * kFewestOutcomes * path_seconds_;
}

int SampledCuts::outcomes_within(double seconds) const {
  const double count = kFewestOutcomes * std::sqrt(seconds / least_seconds());
  return static_cast<int>(std::bit_floor(
      static_cast<unsigned>(std::clamp<double>(count, kFewestOutcomes, kMostOutcomes))));
}

Replication SampledCuts::draw(double seconds, Stream stream) const {
  const WorkMeter meter;
  const int outcomes = outcomes_within(seconds);
  Run run(*this, outcomes, stream);
  run.backward(run.policy_points(
      static_cast<int>(kPolicyShare * kPointsPerOutcome * dimension_ * outcomes)));
  for (int pass = 0, quiet = 0; meter.seconds() < seconds && quiet < kQuietPasses; ++pass)
    quiet = run.backward(run.forward(pass)) ? 0 : quiet + 1;
  const double bound = run.bound();
  return {std::isfinite(bound) ? Status::Optimal : Status::Failed, bound};
}

}  // namespace hedgerow::core

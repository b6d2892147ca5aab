#include "evaluation/bounds/slope_fit.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/bounds/perfect_information.hpp"
#include "policies/cost_so_far.hpp"

namespace hedgerow::core {
namespace {

constexpr int kPathsPerTask = 8;

constexpr double kNudge = 0.03;       // of a state's spread
constexpr double kLeastSpread = 0.1;  // of a state's size, for one that hardly varies

bool is_averse(const LearnedPolicy& policy) {
  return policy.program().risk.kind != Risk::Kind::Expectation;
}

std::shared_ptr<const PlannedProgram> plans_without_cost_so_far(const LearnedPolicy& policy) {
  if (!tracks_cost(policy.program())) return policy.planned();
  const auto program = std::make_shared<Program>(without_cost_so_far(policy.program()));
  std::vector<StageProfile> profiles;
  for (int t = 0; t < program->horizon(); ++t) {
    StageProfile& profile = profiles.emplace_back(policy.planned()->plans[t].profile);
    profile.incoming.resize(program->incoming(t));
    profile.outgoing.resize(program->stages[t].states.size());
    profile.slope.resize(profile.outgoing.size());
    for (double& slope : profile.slope) slope /= 1 + threshold_price(program->risk);
  }
  return std::make_shared<PlannedProgram>(program, std::move(profiles));
}

// The inputs of the regression at stage t.
Table inputs_of(const Trajectories& run, int t, const std::vector<int>& memory, int states) {
  Table inputs(run.paths(), count_of(memory) + states);
  for (int path = 0; path < run.paths(); ++path) {
    double* out = inputs[path];
    for (const int node : memory) *out++ = run.values[t][path][node];
    std::copy_n(run.incoming[t + 1][path], states, out);
  }
  return inputs;
}

struct ColumnMoments {
  double mean = 0, square = 0;
};

ColumnMoments moments_of(const Table& table, int column) {
  ColumnMoments moments;
  double count = 0;
  for (int row = 0; row < table.rows; ++row) {
    const double value = table[row][column];
    if (!std::isfinite(value)) continue;
    moments.mean += (value - moments.mean) / ++count;
    moments.square += (value * value - moments.square) / count;
  }
  return moments;
}

// Means over the teeth, with a row for each path.
struct Findings {
  Table means;    // of each state's slope, and then of the worth
  Table squares;  // of the slopes, and then of the worth less its mean

  void fields(auto& archive) { archive(means, squares); }
};

// Of the cost-to-go after stage t.
class StageFit {
 public:
  StageFit(const LearnedPolicy& policy, const Guesses& guesses, const Trajectories& run, int t,
           Workers& workers)
      : policy_(policy),
        program_(policy.program()),
        guesses_(guesses),
        run_(run),
        t_(t),
        states_(guesses.planned->program->incoming(t + 1)),
        workers_(workers) {
    for (int i = 0; i < states_; ++i) {
      const auto [mean, square] = moments_of(run.incoming[t + 1], i);
      const double spread =
          std::sqrt(std::max(square - mean * mean, kLeastSpread * kLeastSpread * square));
      spreads_.push_back(spread > 0 ? spread : 1);
    }
  }

  StageGuess fit(int side, int teeth, Stream stream) const {
    const Findings found = find(side, teeth, stream);
    StageGuess guess{.memory = carried_nodes(program_.stages[t_])};
    guess.spread = std::hypot(std::sqrt(moments_of(found.squares, states_).mean),
                              is_last() ? 0 : guesses_.stages[t_ + 1].spread);
    // A typical slope over a typical move.
    for (int i = 0; i < states_; ++i)
      guess.curvature.push_back(std::sqrt(moments_of(found.squares, i).mean) / spreads_[i]);
    Table targets(run_.paths(), states_ + (is_averse(policy_) ? 1 : 0));
    for (int path = 0; path < targets.rows; ++path)
      std::copy_n(found.means[path], targets.columns, targets[path]);
    guess.regression = SlopeRegression(inputs_of(run_, t_, guess.memory, states_), targets);
    return guess;
  }

 private:
  static void append(const Table& part, Table& whole) {
    whole.data.insert(whole.data.end(), part.data.begin(), part.data.end());
    whole.rows += part.rows;
  }

  std::vector<double> nudged_state(int path, int side) const {
    const Stage& stage = program_.stages[t_];
    const double* own = run_.incoming[t_ + 1][path];
    std::vector<double> state(own, own + stage.states.size());
    for (int i = 0; i < states_; ++i) {
      const Column& column = stage.columns[stage.states[i]];
      if (column.integer) continue;
      state[i] =
          std::fmax(state[i] + side * kNudge * spreads_[i], column.lower.at(run_.values[t_][path]));
      state[i] = std::fmin(state[i], column.upper.at(run_.values[t_][path]));
    }
    return state;
  }

  // Under CVaR, every path is taken to have the usual chance of ending in the tail.
  void add_means(const Teeth& teeth, int row, Findings& found) const {
    double *means = found.means[row], *squares = found.squares[row];
    const std::vector<double>& chances = teeth.outcomes.probability;
    const std::vector<double> weights = teeth.tilt(t_ + 1, program_.risk.tail).weights;
    means[states_] = working_risk(program_, t_ + 1).of(teeth.worth, chances);
    for (int k = 0; k < teeth.count(); ++k) {
      squares[states_] += chances[k] * std::pow(teeth.worth[k] - means[states_], 2);
      for (int i = 0; i < states_; ++i) {
        means[i] += weights[k] * teeth.incoming_slopes[i][k];
        squares[i] += weights[k] * std::pow(teeth.incoming_slopes[i][k], 2);
      }
    }
  }

  // A path keeps its own state where the nudged one has no decision.
  Findings find(int side, int most_teeth, Stream stream) const {
    const auto task = [&](int number) {
      const int first = number * kPathsPerTask;
      const Table zeros(std::min(kPathsPerTask, run_.paths() - first), states_ + 1);
      Findings found{zeros, zeros};
      Teeth teeth(policy_, guesses_);
      for (int row = 0; row < zeros.rows; ++row) {
        const int path = first + row;
        const auto grows = [&](int by) {
          return teeth.grow(t_ + 1, carry_of(program_.stages[t_], run_.values[t_][path]),
                            nudged_state(path, by), most_teeth, stream.child(path));
        };
        if (!std::isnan(run_.cost_before[t_ + 1][path]) && (grows(side) || grows(0))) {
          add_means(teeth, row, found);
        } else {
          std::fill_n(found.means[row], zeros.columns, kNaN);
          std::fill_n(found.squares[row], zeros.columns, kNaN);
        }
      }
      return found;
    };
    Findings all{Table(0, states_ + 1), Table(0, states_ + 1)};
    for (const Findings& part : workers_.map(tasks(), task, Load::Even)) {
      append(part.means, all.means);
      append(part.squares, all.squares);
    }
    return all;
  }

  bool is_last() const { return t_ + 1 == count_of(guesses_.stages); }
  int tasks() const { return (run_.paths() + kPathsPerTask - 1) / kPathsPerTask; }

  const LearnedPolicy& policy_;
  const Program& program_;
  const Guesses& guesses_;
  const Trajectories& run_;
  int t_, states_;
  Workers& workers_;
  std::vector<double> spreads_;
};

}  // namespace

Guesses guess_slopes(const LearnedPolicy& policy, SlopeSample sample, Stream stream,
                     Workers& workers) {
  const Program& program = policy.program();
  const Trajectories run = follow(program, policy, SampledPaths(stream.child(0), sample.paths));
  Guesses guesses{plans_without_cost_so_far(policy),
                  std::vector<StageGuess>(program.horizon() - 1)};
  for (int t = program.horizon() - 2; t >= 0; --t) {
    if (workers.should_stop()) return {};
    guesses.stages[t] = StageFit(policy, guesses, run, t, workers)
                            .fit(sample.side, sample.teeth, stream.child(t + 1));
  }
  return guesses;
}

}  // namespace hedgerow::core

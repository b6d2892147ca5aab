#include "evaluation/bounds/penalty_fit.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "evaluation/bounds/policy_slopes.hpp"
#include "evaluation/cost_model.hpp"

namespace hedgerow::core {
namespace {

constexpr double kShare = 0.22;  // of the effort, for each penalty
constexpr int kRounds = 5;
constexpr int kTasks = 2;  // per round and penalty
constexpr int kFewestSlopePaths = 16;
constexpr double kOverdraft = 1.25;  // of a task whose one path takes more than its share

// A penalty in training, and how it draws a lesson.
struct Pupil {
  int number;
  Penalty penalty;
  std::function<Replication(const Penalty&, Stream)> draw;
};

class Fitter {
 public:
  Fitter(const Program& program, const Policy& policy, const Sizing& sizing,
         const BoundSettings& settings, Workers& workers)
      : program_(program),
        policy_(policy),
        sizing_(sizing),
        settings_(settings),
        workers_(workers) {}

  PenaltyFit run() {
    const auto is_too_long = [&](double per_path) {
      return sizing_.fan_seconds({}, per_path) > kOverdraft * task_seconds();
    };
    if (is_too_long(penalty_seconds(program_))) return {};
    const double policy_seconds = measured_path_seconds(policy_);
    const double per_path = penalty_seconds(program_) + policy_seconds;
    if (is_too_long(per_path)) return {.seconds = policy_seconds};
    const FanShape shape = sizing_.fans_within(task_seconds(), per_path);
    const int paths = kTasks * kRounds * shape.paths();
    const SampledPaths layout(stream(0, 0), std::clamp(paths / 4, 16, 512));
    const Penalty zero(program_, follow(program_, policy_, layout), paths);
    // One learns from the duals of the problems with perfect information, one from the policy's own
    // slopes.
    pupils_.push_back({0, zero, [&](const Penalty& penalty, Stream own) {
                         return perfect_information_replication(program_, policy_, &penalty, shape,
                                                                own, true);
                       }});
    const double neighbours = (2 * most_states(program_) + 1) * policy_seconds;
    const int slope_paths = static_cast<int>(
        std::min<double>(task_seconds() / (per_path + neighbours), most_paths(program_)));
    if (!policy_.program().has_integers() && slope_paths >= kFewestSlopePaths) {
      pupils_.push_back({1, zero, [&](const Penalty& penalty, Stream own) {
                           return slope_replication(penalty, slope_paths, own);
                         }});
    }

    PenaltyFit fit{.seconds = static_cast<double>(layout.size()) * policy_seconds,
                   .path_seconds = per_path};
    for (int k = 1; k <= kRounds && !pupils_.empty() && !workers_.should_stop(); ++k) {
      fit.seconds += count_of(pupils_) * kTasks * task_seconds();
      round(k);
    }
    for (Pupil& pupil : pupils_) fit.penalties.push_back(std::move(pupil.penalty));
    return fit;
  }

 private:
  double task_seconds() const { return kShare * settings_.effort / kRounds / kTasks; }

  Stream stream(int step, int task) const {
    return Stream{settings_.seed, Purpose::BoundFit, static_cast<std::uint64_t>(step)}
        .child(settings_.attempt)
        .child(task);
  }

  Replication slope_replication(const Penalty& penalty, int count, Stream own) const {
    const SampledPaths paths(own.child(0), count, SampledPaths::Sampling::Sobol);
    const Trajectories run = follow(program_, policy_, paths);
    const Charges charges = penalty.charges(run, own.child(1));
    const std::vector<Table> slopes =
        policy_slopes(program_, policy_, paths, run, penalty.path_weights(run), charges.prices);
    return {.status = Status::Optimal,
            .penalty_sample = penalty.penalty_sample(run, charges, slopes)};
  }

  // A penalty that makes some path unbounded is halved, and the third time given up.
  void round(int number) {
    const auto replications =
        workers_.remember(fmt::format("bound-{}-fit-{}", settings_.attempt, number), [&] {
          return workers_.map(count_of(pupils_) * kTasks, [&](int task) {
            const Pupil& pupil = pupils_[task / kTasks];
            return pupil.draw(pupil.penalty,
                              stream(pupil.number * kRounds + number, task % kTasks));
          });
        });
    for (int p = 0; p < count_of(pupils_); ++p) {
      std::vector<const PenaltySample*> penalty_samples;
      for (int task = p * kTasks; task < (p + 1) * kTasks; ++task) {
        if (replications[task].status == Status::Optimal)
          penalty_samples.push_back(&replications[task].penalty_sample);
      }
      if (!penalty_samples.empty()) pupils_[p].penalty.learn(penalty_samples, workers_);
      if (count_of(penalty_samples) < kTasks) pupils_[p].penalty.strength /= 2;
    }
    std::erase_if(pupils_, [](const Pupil& pupil) { return pupil.penalty.strength < 0.25; });
  }

  const Program& program_;
  const Policy& policy_;
  const Sizing& sizing_;
  const BoundSettings& settings_;
  Workers& workers_;
  std::vector<Pupil> pupils_;
};

}  // namespace

PenaltyFit fit_penalties(const Program& relaxed, const Policy& policy, const Sizing& sizing,
                         const BoundSettings& settings, Workers& workers) {
  // With one random stage there is no perfect information to punish.
  if (random_stages(relaxed).size() < 2 || workers.should_stop()) return {};
  workers.progress("Fitting a penalty for the bound");
  return Fitter(relaxed, policy, sizing, settings, workers).run();
}

}  // namespace hedgerow::core

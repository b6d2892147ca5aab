#include "evaluation/bounds/penalty_fit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "evaluation/bounds/policy_slopes.hpp"

namespace hedgerow::core {
namespace {

constexpr double kShare = 0.22;  // of the effort, for each penalty
constexpr int kRounds = 5;
constexpr int kTasks = 2;  // per round
constexpr int kFewestSlopePaths = 16;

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
    const double per_path = penalty_seconds(program_) + policy_seconds(policy_.program());
    const FanShape shape = sizing_.fans_within(task_seconds(), per_path);
    const int paths = kTasks * kRounds * shape.paths();
    const SampledPaths layout(stream(0), std::clamp(paths / 4, 16, 512));
    const Penalty zero(program_, follow(program_, policy_, layout), paths);
    fit_to_duals(zero, shape);

    const double neighbours = (2 * most_states(program_) + 1) * policy_seconds(policy_.program());
    const double count =
        std::min<double>(task_seconds() / (per_path + neighbours), most_paths(program_));
    if (!policy_.program().has_integers() && count >= kFewestSlopePaths) {
      fit_to_slopes(zero, static_cast<int>(count));
    }
    return std::move(fit_);
  }

 private:
  double task_seconds() const { return kShare * settings_.effort / kRounds / kTasks; }

  // A penalty that makes some path unbounded is halved, and the third time given up.
  void fit_to_duals(Penalty penalty, FanShape shape) {
    for (int k = 0; k < kRounds && !workers_.should_stop(); ++k) {
      const bool bounded = round(penalty, [&](Stream own) {
        return hindsight_replicate(program_, policy_, &penalty, shape, own, true);
      });
      if (!bounded) penalty.strength /= 2;
      if (penalty.strength < 0.25) return;
    }
    fit_.penalties.push_back(std::move(penalty));
  }

  void fit_to_slopes(Penalty penalty, int paths) {
    for (int k = 0; k < kRounds && !workers_.should_stop(); ++k) {
      round(penalty, [&](Stream own) { return slope_replicate(penalty, paths, own); });
    }
    fit_.penalties.push_back(std::move(penalty));
  }

  Stream stream(int task) const {
    return Stream{settings_.seed, Purpose::BoundFit, static_cast<std::uint64_t>(rounds_)}.child(
        task);
  }

  Replicate slope_replicate(const Penalty& penalty, int count, Stream own) const {
    const SampledPaths paths(own.child(0), count, SampledPaths::Sampling::Sobol);
    const Trajectories run = follow(program_, policy_, paths);
    Charges charges = penalty.charges(run, own.child(1));
    const std::vector<Table> slopes =
        policy_slopes(program_, policy_, paths, run, penalty.path_weights(run), charges.prices);
    return {.status = Status::Optimal, .lesson = penalty.lesson(run, std::move(charges), slopes)};
  }

  // Returns whether every task had an optimum.
  bool round(Penalty& penalty, const std::function<Replicate(Stream)>& draw) {
    const auto replicates = workers_.remember(fmt::format("bound-fit-{}", ++rounds_), [&] {
      return workers_.map(kTasks, [&](int task) { return draw(stream(task)); });
    });
    fit_.seconds += kTasks * task_seconds();
    std::vector<const Lesson*> lessons;
    for (const Replicate& replicate : replicates) {
      if (replicate.status == Status::Optimal) lessons.push_back(&replicate.lesson);
    }
    if (!lessons.empty()) penalty.learn(lessons);
    return count_of(lessons) == kTasks;
  }

  const Program& program_;
  const Policy& policy_;
  const Sizing& sizing_;
  const BoundSettings& settings_;
  Workers& workers_;
  PenaltyFit fit_;
  int rounds_ = 0;
};

}  // namespace

PenaltyFit fit_penalties(const Program& relaxed, const Policy& policy, const Sizing& sizing,
                         const BoundSettings& settings, Workers& workers) {
  // With one random stage there is no hindsight to punish.
  if (random_stages(relaxed).size() < 2 || workers.should_stop()) return {};
  workers.progress("Fitting a penalty for the bound");
  return Fitter(relaxed, policy, sizing, settings, workers).run();
}

}  // namespace hedgerow::core

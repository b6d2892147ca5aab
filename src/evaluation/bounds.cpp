#include "evaluation/bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "evaluation/bounds/families.hpp"
#include "evaluation/bounds/pathwise_plan.hpp"
#include "evaluation/cost_model.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "trees/generators.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace {

constexpr int kFewestReplications = 6;
constexpr int kPilotReplications = 3;
// The probes that size the sampled problems get this share of the effort, or the second if they
// cannot be smaller.
constexpr double kUsualProbeShare = 0.05, kProbeShare = 0.25;
// A pathwise bound this near the policy's value leaves the other methods no chance.
constexpr double kNearEnough = 0.04;
// A family's trial is a small search of its own, with this share of the effort. It stays in unless
// its bound is so many times as far from the policy's value as the best one, give or take so many
// standard errors. Families gain unequally from more work, and the more so while all are far off.
constexpr double kTrialShare = 0.07;
constexpr double kFarther = 1.5, kFartherOff = 3, kBeyondChance = 1;
// A trial within so many tolerances of the value leaves little to gain, and work is saved.
constexpr double kAmpleTolerances = 8, kLeastShare = 0.4;

struct Sample {
  Status status = Status::Optimal;  // of the first replication that has no value
  std::vector<double> values;

  void add(std::span<const Replication> replications) {
    for (const Replication& replication : replications) {
      if (status == Status::Optimal) status = replication.status;
      values.push_back(replication.value);
    }
  }

  double std_error() const {
    const double count = count_of(values);
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    return std::sqrt(squares / (count - 1) / count);
  }
};

std::string reason_for(Status status) {
  if (status == Status::Unbounded)
    return "with perfect information the sampled problems are unbounded";
  if (status == Status::Infeasible)
    return "a sampled problem is infeasible, even with perfect information";
  return "a sampled problem could not be solved";
}

Program relaxation_of(Program program) {
  for (Stage& stage : program.stages) {
    for (Column& column : stage.columns) column.integer = false;
  }
  return program;
}

class BoundSearch {
 public:
  BoundSearch(const Program& program, const Policy& policy, const BoundSettings& settings,
              Workers& workers)
      : program_(program),
        policy_(policy),
        settings_(settings),
        workers_(workers),
        left_(settings.effort) {}

  Bound run() {
    if (auto bound = exact_bound()) return *bound;
    if (!add_pathwise_method()) add_sampled_problems();
    rank_methods();
    for (int m = 0; m < count_of(methods_); ++m) {
      if (settings_.to_beat && methods_[m].promise < *settings_.to_beat)
        return {std::nullopt, "no sampled bound promised to be tighter"};
      const Sample sample = final_sample(m);
      if (sample.status != Status::Optimal) {
        reason_ = reason_for(sample.status);
        continue;
      }
      const int count = count_of(sample.values);
      if (count < 2) break;
      return {lower_limit(sample.values, count, settings_.confidence),
              fmt::format("{}, {} replications", methods_[m].name, count)};
    }
    return {std::nullopt, reason_};
  }

 private:
  Stream stream(Purpose purpose, int step, int replication) const {
    return Stream{settings_.seed, purpose, static_cast<std::uint64_t>(step)}
        .child(settings_.attempt)
        .child(replication);
  }

  bool should_stop() {
    if (!workers_.should_stop()) return false;
    reason_ = "the run was stopped before a bound was found";
    return true;
  }

  // Null if the probes would take too long.
  const Sizing* sizing_of(const Program& program, std::optional<Sizing>& sizing) {
    if (!sizing && Sizing::foreseen_seconds(program) <= kProbeShare * left_ && !should_stop())
      left_ -= sizing.emplace(program, kUsualProbeShare * left_).seconds();
    return sizing ? &*sizing : nullptr;
  }

  std::optional<Bound> exact_bound() {
    const double per_node = program_size(program_, 0, fan_sizes(program_, 1)) / program_.horizon();
    const auto tree = exact_tree_within(
        program_, std::max(program_.horizon(),
                           static_cast<int>(std::min(1e6, 3e5 * settings_.effort) / per_node)));
    if (!tree || should_stop()) return std::nullopt;
    const std::vector<double> nodes = nodes_per_stage(*tree);
    const Sizing* sizing = tree->scenarios() > 1 ? sizing_of(program_, sizing_) : nullptr;
    if ((sizing != nullptr ? sizing->tree_seconds(nodes) : tree_seconds(program_, nodes, 1 << 30)) >
        left_)
      return std::nullopt;
    const TreeSolution solution = solve_tree(program_, *tree, {.integer_nodes = 1000});
    if (solution.status == Status::Failed) return std::nullopt;
    if (solution.status == Status::Optimal) return Bound{solution.bound, "the exact tree", true};
    return Bound{std::nullopt, solution.status == Status::Infeasible
                                   ? "the exact tree is infeasible"
                                   : "the exact tree is unbounded"};
  }

  // Returns whether no other method is worth a try.
  bool add_pathwise_method() {
    if (settings_.guide != nullptr) pathwise_ = PathwiseProgram::of(program_, *settings_.guide);
    if (!pathwise_ || should_stop()) return false;
    const PathwisePlan plan = plan_pathwise(*pathwise_, program_.horizon(), settings_, workers_);
    left_ -= plan.work + plan.planned_work;
    if (plan.replications == 0) return false;
    methods_.push_back(
        {fmt::format("information relaxation with the trained cost-to-go{}",
                     pathwise_->relaxes_integers() ? ", some integers relaxed" : ""),
         [this, plan](Stream stream) { return pathwise_replication(*pathwise_, plan, stream); },
         plan.replications, plan.planned_work / plan.replications, plan.promise});
    const double value = settings_.value.value_or(plan.promise);
    return value - plan.promise <= kNearEnough * std::abs(value);
  }

  void add_sampled_problems() {
    const bool has_integers = program_.has_integers();
    const Program& relaxed = has_integers ? relaxed_.emplace(relaxation_of(program_)) : program_;
    const Sizing* relaxed_sizing = sizing_of(relaxed, has_integers ? relaxed_sizing_ : sizing_);
    if (relaxed_sizing == nullptr) return;
    const Sizing* integer_sizing = has_integers ? sizing_of(program_, sizing_) : nullptr;
    std::vector<BoundFamily> families =
        bound_families({program_, relaxed, integer_sizing, *relaxed_sizing, policy_, workers_});
    // With one random stage, paths with hindsight are only a stand-in for trees.
    if (random_stages(program_).size() < 2) {
      for (size_t f = 0, known = methods_.size(); f < families.size() && methods_.size() == known;
           ++f)
        add_methods({families[f]});
    } else {
      add_methods(contenders(families));
    }
  }

  // With fewer replications where the smallest problem takes more than its share, or not at all.
  void add_methods(const std::vector<BoundFamily>& families) {
    std::vector<std::function<Method(double)>> offered;
    for (const BoundFamily& family : families) {
      if (should_stop()) return;
      BoundSettings share = settings_;
      share.effort = left_;
      const Offer offer = family(share, kTrialShare * left_);
      left_ -= offer.seconds;
      offered.insert(offered.end(), offer.methods.begin(), offer.methods.end());
    }
    if (!(left_ > 0)) return;
    std::erase_if(offered, [&](const auto& sized) {
      return sized(left_ / kReplications).seconds > left_ / kFewestReplications;
    });
    const int pilots =
        needs_pilots(count_of(methods_) + count_of(offered)) ? kPilotReplications : 0;
    const double seconds = left_ / (kReplications + pilots * count_of(offered));
    for (const auto& sized : offered) {
      Method method = sized(seconds);
      const double count = (kReplications + pilots) * seconds / method.seconds - pilots;
      method.replications = static_cast<int>(std::min<double>(count + 1e-9, method.replications));
      if (method.replications >= kFewestReplications) methods_.push_back(std::move(method));
    }
  }

  struct Trial {
    bool has_run = false;
    double promise = -kInfinity, std_error = 0;  // of its best method
  };

  // Methods that work stay in reserve, in case those of the full search fail.
  Trial try_out(const BoundFamily& family, int number, double effort) {
    BoundSettings small = settings_;
    small.effort = kTrialShare * effort;
    small.attempt = -1 - settings_.attempt;  // so that its samples and its records are its own
    const Offer offer = family(small, small.effort);
    left_ -= offer.seconds;
    const double seconds = std::max(small.effort - offer.seconds, 0.0) / kPilotReplications /
                           std::max(1, count_of(offer.methods));
    std::vector<Method> methods;
    for (const auto& sized : offer.methods) {
      Method method = sized(seconds);
      if (method.seconds > small.effort) continue;
      left_ -= kPilotReplications * method.seconds;
      methods.push_back(std::move(method));
    }
    Trial trial{.has_run = !methods.empty()};
    const std::vector<Sample> samples = pilots_of(methods, number + 1);
    for (int m = 0; m < count_of(samples); ++m) {
      if (samples[m].status != Status::Optimal) continue;
      Method& method = methods[m];
      const double count =
          std::clamp<double>(effort / 2 / method.seconds, kFewestReplications, 1e6);
      const double promise =
          lower_limit(samples[m].values, static_cast<int>(count), settings_.confidence);
      if (promise > trial.promise) trial = {true, promise, samples[m].std_error()};
      method.promise = promise;
      method.replications = static_cast<int>(std::min<double>(count, kReplications));
      if (promise > -kInfinity) reserve_.push_back(std::move(method));
    }
    return trial;
  }

  // The families that are worth the rest of the work.
  std::vector<BoundFamily> contenders(const std::vector<BoundFamily>& families) {
    const double effort = left_;
    std::vector<Trial> trials;
    double best = -kInfinity;
    for (int f = 0; f < count_of(families) && !should_stop(); ++f) {
      // The last has nobody to beat.
      if (f + 1 == count_of(families) && best == -kInfinity) {
        trials.emplace_back();
      } else {
        best = std::max(best, trials.emplace_back(try_out(families[f], f, effort)).promise);
      }
    }
    const double near = kNearEnough * std::abs(best);
    const double distance = settings_.value ? std::max(*settings_.value - best, 0.0) : near;
    if (settings_.value && best > -kInfinity) {
      const double ample = kAmpleTolerances * settings_.tolerance * std::abs(best);
      left_ *= distance < ample ? std::max(distance / ample, kLeastShare) : 1;
    }
    const double slack = ((distance < near ? kFarther : kFartherOff) - 1) * distance;
    std::vector<BoundFamily> kept;
    for (int f = 0; f < count_of(trials); ++f) {
      const Trial& trial = trials[f];
      const double behind = best - trial.promise - kBeyondChance * trial.std_error;
      if (trial.has_run ? behind <= slack && trial.promise > -kInfinity
                        : best == -kInfinity || distance >= near)
        kept.push_back(families[f]);
    }
    return kept;
  }

  bool needs_pilots(int methods) const { return methods > 1 || settings_.to_beat; }

  // Nothing if the run is stopped. Step 0 is the full search, and the others are trials.
  std::vector<Sample> pilots_of(std::span<const Method> methods, int step) {
    if (methods.empty() || should_stop()) return {};
    const auto replications =
        workers_.remember(fmt::format("bound-{}-pilots-{}", settings_.attempt, step), [&] {
          return workers_.map(count_of(methods) * kPilotReplications, [&](int task) {
            const int m = task / kPilotReplications;
            return methods[m].draw(stream(Purpose::BoundPilot, m,
                                          step * kPilotReplications + task % kPilotReplications));
          });
        });
    std::vector<Sample> samples(methods.size());
    for (size_t m = 0; m < samples.size(); ++m) {
      samples[m].add(std::span(replications).subspan(kPilotReplications * m, kPilotReplications));
      if (samples[m].status != Status::Optimal) reason_ = reason_for(samples[m].status);
    }
    return samples;
  }

  // Orders the methods by promise, and drops those whose problems have no optimum.
  void rank_methods() {
    const auto by_promise = [](std::vector<Method>& methods) {
      std::erase_if(methods, [](const Method& method) { return !(method.promise > -kInfinity); });
      std::ranges::stable_sort(methods, std::greater{}, &Method::promise);
    };
    if (needs_pilots(count_of(methods_))) {
      const int first = !methods_.empty() && methods_[0].promise ? 1 : 0;  // it has had its own
      const std::vector<Sample> samples = pilots_of(std::span(methods_).subspan(first), 0);
      for (int m = 0; m < count_of(samples); ++m) {
        Method& method = methods_[first + m];
        if (samples[m].status == Status::Optimal)
          method.promise =
              lower_limit(samples[m].values, method.replications, settings_.confidence);
      }
      by_promise(methods_);
    }
    by_promise(reserve_);
    methods_.insert(methods_.end(), reserve_.begin(), reserve_.end());
  }

  std::vector<Replication> draw(int method, int first, int count) {
    return workers_.remember(fmt::format("bound-{}-{}-{}", settings_.attempt, method, first), [&] {
      return workers_.map(count, [&](int k) {
        return methods_[method].draw(stream(Purpose::Bound, method, first + k));
      });
    });
  }

  Sample final_sample(int method) {
    workers_.progress("Bounding the optimum by " + methods_[method].name);
    const int total = methods_[method].replications, wave = (total + 3) / 4 * 2;
    Sample sample;
    for (int first = 0; first < total && sample.status == Status::Optimal && !should_stop();
         first += wave) {
      sample.add(draw(method, first, std::min(wave, total - first)));
    }
    return sample;
  }

  const Program& program_;
  const Policy& policy_;
  const BoundSettings& settings_;
  Workers& workers_;
  double left_;  // of the effort
  std::optional<Program> relaxed_;
  std::optional<Sizing> sizing_, relaxed_sizing_;
  std::optional<PathwiseProgram> pathwise_;
  std::vector<Method> methods_, reserve_;
  std::string reason_ = "even the smallest sampled problems take more than the time that there is";
};

}  // namespace

Bound bound_optimum(const Program& program, const Policy& policy, const BoundSettings& settings,
                    Workers& workers) {
  return BoundSearch(program, policy, settings, workers).run();
}

}  // namespace hedgerow::core

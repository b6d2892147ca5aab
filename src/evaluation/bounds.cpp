#include "evaluation/bounds.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "evaluation/bounds/replicates.hpp"
#include "solvers/tree_solver.hpp"
#include "trees/generators.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {
namespace {

// The effort's shares. The pilots of all kinds together take about as much as the fit.
constexpr double kFitShare = 0.4;
constexpr double kFinalShare = 0.45;
constexpr int kReplicates = 16;
constexpr int kFewestReplicates = 6;
constexpr int kPilotReplicates = 3;
constexpr double kLargestProgram = 2e6;  // see program_size; some 400 MB in HiGHS

// One way of drawing replicates.
struct Method {
  std::string name;
  std::function<Replicate(Stream)> draw;
  int replicates = kReplicates;
  double promise = -kInfinity;  // the bound that its pilot foretells
};

struct Sample {
  Status status = Status::Optimal;  // of the first replicate that has no value
  std::vector<double> values;

  void add(const std::vector<Replicate>& replicates) {
    for (const Replicate& replicate : replicates) {
      if (status == Status::Optimal) status = replicate.status;
      values.push_back(replicate.value);
    }
  }
  void fields(auto& archive) { archive(status, values); }
};

std::string reason_for(Status status) {
  if (status == Status::Unbounded) return "with hindsight the sampled problems are unbounded";
  if (status == Status::Infeasible) return "a sampled problem is infeasible, even with hindsight";
  return "a sampled problem could not be solved";
}

Program relaxation_of(Program program) {
  for (Stage& stage : program.stages) {
    for (Column& column : stage.columns) column.integer = false;
  }
  return program;
}

std::vector<int> random_stages(const Program& program) {
  std::vector<int> stages;
  for (int t = 0; t < program.horizon(); ++t) {
    if (!program.stages[t].tape.draws.empty()) stages.push_back(t);
  }
  return stages;
}

bool affordable(const Program& program, const std::vector<double>& nodes, double seconds) {
  return solve_seconds(program, nodes, true) <= seconds &&
         program_size(program, 0, nodes) <= kLargestProgram;
}

// Widens the narrowest stage, the earliest first, for as long as the tree stays affordable.
std::vector<int> branching_within(const Program& program, double seconds) {
  std::vector<int> branching(program.horizon(), 1);
  for (std::vector<int> open = random_stages(program); !open.empty();) {
    const int t = *std::ranges::min_element(open, {}, [&](int stage) { return branching[stage]; });
    std::vector<int> wider = branching;
    wider[t] += 1 + wider[t] / 16;
    const std::vector<double> nodes = level_sizes(program, wider);
    if (affordable(program, nodes, seconds) &&
        nodes.back() > level_sizes(program, branching).back()) {
      branching = std::move(wider);
    } else {
      std::erase(open, t);
    }
  }
  return branching;
}

// Under the expectation, paths share a program only to spread its fixed costs. A risk measure needs
// many in each, or its sampled value is far too low.
FanShape fans_within(const Program& program, double seconds) {
  const bool additive = program.risk.kind == Risk::Kind::Expectation;
  const double per_path = penalty_seconds(program);
  const auto cost = [&](int width) {
    return solve_seconds(program, fan_sizes(program, width), true) + width * per_path;
  };
  const double largest = additive ? (program.has_integers() ? 0 : 1e4) : kLargestProgram;
  FanShape shape;
  while (shape.width < 1024 && cost(shape.width + 1) <= seconds &&
         program_size(program, 0, fan_sizes(program, shape.width + 1)) <= largest) {
    ++shape.width;
  }
  double nodes = 1;  // a replicate's trajectories stay under some 100 MB
  for (const Stage& stage : program.stages) nodes += 100 + count_of(stage.tape.code);
  const double most = std::max(1.0, 1e7 / nodes / shape.width);
  shape.fans = static_cast<int>(std::clamp(seconds / cost(shape.width), 1.0, most));
  return shape;
}

class BoundSearch {
 public:
  BoundSearch(const Program& program, const Policy& policy, const BoundSettings& settings,
              Workers& workers)
      : program_(program),
        relaxed_(relaxation_of(program)),
        policy_(policy),
        settings_(settings),
        workers_(workers) {}

  Bound run() {
    if (std::optional<Bound> bound = exact_bound()) return *bound;
    fit_penalty();
    add_methods(relaxed_, program_.has_integers() ? ", integers relaxed" : "");
    if (program_.has_integers()) add_methods(program_, "");
    run_pilots();
    for (int m = 0; m < count_of(methods_); ++m) {
      if (settings_.proven && methods_[m].promise < *settings_.proven) break;
      const Sample sample = final_sample(m);
      if (sample.status != Status::Optimal) {
        reason_ = reason_for(sample.status);
        continue;
      }
      const int count = count_of(sample.values);
      if (count < 2) break;
      return {lower_limit(sample.values, count, settings_.confidence),
              fmt::format("{}, {} replicates", methods_[m].name, count)};
    }
    return {std::nullopt, reason_};
  }

 private:
  Stream stream(Purpose purpose, int step, int replicate) const {
    return Stream{settings_.seed, purpose, static_cast<std::uint64_t>(step)}.child(replicate);
  }
  double replicate_seconds() const { return kFinalShare * settings_.effort / kReplicates; }

  bool should_stop() {
    if (!workers_.should_stop()) return false;
    reason_ = "the run was stopped before a bound was found";
    return true;
  }

  std::optional<Bound> exact_bound() {
    const double per_node = program_size(program_, 0, fan_sizes(program_, 1)) / program_.horizon();
    const auto tree = exact_tree_within(
        program_, std::max(program_.horizon(),
                           static_cast<int>(std::min(1e6, 3e5 * settings_.effort) / per_node)));
    if (!tree || should_stop()) return std::nullopt;
    std::vector<double> nodes;
    for (const Level& level : tree->levels) nodes.push_back(level.size());
    if (tree->scenarios() > 1 && !affordable(program_, nodes, settings_.effort))
      return std::nullopt;
    const TreeSolution solution = solve_tree(program_, *tree, {.integer_nodes = 1000});
    if (solution.status == Status::Failed) return std::nullopt;
    if (solution.status == Status::Optimal) return Bound{solution.bound, "the exact tree"};
    return Bound{std::nullopt, solution.status == Status::Infeasible
                                   ? "the exact tree is infeasible"
                                   : "the exact tree is unbounded"};
  }

  // With one random stage there is no hindsight to punish. Otherwise each round solves fresh paths
  // under the penalty so far and regresses their duals. Where that is unbounded, it weakens it.
  void fit_penalty() {
    if (random_stages(program_).size() < 2 || should_stop()) return;
    const int rounds = 8, tasks = 2;
    const FanShape shape = fans_within(relaxed_, kFitShare * settings_.effort / rounds / tasks);
    const int paths = rounds * tasks * shape.paths();
    const SampledPaths layout(stream(Purpose::BoundFit, rounds, 0), std::clamp(paths / 4, 16, 512));
    penalty_.emplace(relaxed_, follow(program_, policy_, layout), paths);
    workers_.progress("fitting a penalty for the bound");
    for (int round = 0; round < rounds && !should_stop(); ++round) {
      const auto replicates = workers_.remember(fmt::format("bound-fit-{}", round), [&] {
        return workers_.map(tasks, [&](int task) {
          return hindsight_replicate(relaxed_, policy_, &*penalty_, shape,
                                     stream(Purpose::BoundFit, round, task), true);
        });
      });
      std::vector<const Lesson*> lessons;
      for (const Replicate& replicate : replicates) {
        if (replicate.status == Status::Optimal) lessons.push_back(&replicate.lesson);
      }
      if (lessons.empty() && round == 0) return penalty_.reset();
      if (count_of(lessons) < tasks) penalty_->strength /= 2;
      if (!lessons.empty()) penalty_->learn(lessons);
    }
  }

  void add_methods(const Program& program, const std::string& note) {
    const std::vector<int> stages = random_stages(program);
    const std::vector<int> branching = branching_within(program, replicate_seconds());
    const std::vector<double> nodes = level_sizes(program, branching);
    const double share = replicate_seconds() / solve_seconds(program, nodes, true);
    const int count = static_cast<int>(
        std::clamp<double>(kReplicates * share, kFewestReplicates, 8 * kReplicates));
    if (share < 0.05 && &program == &program_) return;  // even one path is too hard with integers
    const auto branched = std::ranges::count_if(branching, [](int b) { return b > 1; });
    if (2 * branched >= count_of(stages)) {
      methods_.push_back(
          {fmt::format("stratified sampled trees of up to {:.0f} scenarios{}", nodes.back(), note),
           [&program, branching](Stream stream) {
             return tree_replicate(program, stratified_tree(program, branching, stream));
           },
           count});
      if (2 * branched > count_of(stages) && !penalty_) return;
    }
    const FanShape shape = fans_within(program, replicate_seconds());
    const auto add = [&](const std::string& name, const Penalty* penalty) {
      methods_.push_back({name + note,
                          [this, &program, penalty, shape](Stream stream) {
                            return hindsight_replicate(program, policy_, penalty, shape, stream,
                                                       false);
                          },
                          std::min(count, kReplicates)});
    };
    if (penalty_) add("information relaxation with fitted penalties", &*penalty_);
    add("perfect information", nullptr);
  }

  // Orders the methods by promise, and drops those whose problems have no optimum.
  void run_pilots() {
    if (methods_.size() < 2 && !settings_.proven) return;
    for (int m = 0; m < count_of(methods_) && !should_stop(); ++m) {
      Sample pilot;
      pilot.add(draw(m, Purpose::BoundPilot, 0, kPilotReplicates));
      if (pilot.status == Status::Optimal) {
        methods_[m].promise =
            lower_limit(pilot.values, methods_[m].replicates, settings_.confidence);
      } else {
        reason_ = reason_for(pilot.status);
      }
    }
    std::erase_if(methods_, [](const Method& method) { return !(method.promise > -kInfinity); });
    std::ranges::stable_sort(methods_, std::greater{}, &Method::promise);
  }

  std::vector<Replicate> draw(int method, Purpose purpose, int first, int count) {
    const auto key = fmt::format("bound-{}-{}-{}", static_cast<int>(purpose), method, first);
    return workers_.remember(key, [&] {
      return workers_.map(
          count, [&](int k) { return methods_[method].draw(stream(purpose, method, first + k)); });
    });
  }

  Sample final_sample(int method) {
    workers_.progress("bounding the optimum by " + methods_[method].name);
    const int total = methods_[method].replicates, wave = (total + 3) / 4 * 2;
    Sample sample;
    for (int first = 0; first < total && sample.status == Status::Optimal && !should_stop();
         first += wave) {
      sample.add(draw(method, Purpose::Bound, first, std::min(wave, total - first)));
    }
    return sample;
  }

  const Program& program_;
  const Program relaxed_;
  const Policy& policy_;
  const BoundSettings& settings_;
  Workers& workers_;
  std::optional<Penalty> penalty_;
  std::vector<Method> methods_;
  std::string reason_;
};

}  // namespace

Bound bound_optimum(const Program& program, const Policy& policy, const BoundSettings& settings,
                    Workers& workers) {
  const Bound sampled = BoundSearch(program, policy, settings, workers).run();
  if (settings.proven && !(sampled.value > settings.proven)) {
    return {settings.proven, "cuts of the cost-to-go, over all outcomes"};
  }
  return sampled;
}

}  // namespace hedgerow::core

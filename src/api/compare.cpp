#include <fmt/format.h>

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <set>

#include "api/common.hpp"
#include "api/other_process.hpp"
#include "api/path_choice.hpp"
#include "api/written_model.hpp"
#include "feasibility/feasibility_cuts.hpp"
#include "model/path_slice.hpp"
#include "policies/replanning.hpp"
#include "policies/rolling.hpp"

namespace hedgerow {
namespace {

using core::count_of;
using Costs = std::vector<double>;  // per path; NaN where it is infeasible

bool has_baseline(const BaselineOptions& options, const char* name) {
  return std::find(options.baseline.begin(), options.baseline.end(), name) !=
         options.baseline.end();
}

// Re-planning solves a program at every stage of every path.
std::int64_t default_paths(const Model& model, const BaselineOptions& options) {
  if (model.repeat_from()) return options.baseline.empty() ? 1000 : 16;
  if (has_baseline(options, "shrinking-horizon")) return 200;
  return has_baseline(options, "mean-value") || has_baseline(options, "two-stage") ? 1000 : 10'000;
}

void check_alike(const std::vector<Policy>& policies, const core::PathChoice& choice,
                 std::vector<std::string>& warnings) {
  const Policy& first = policies.front();
  const bool on_new_paths = choice.is_sampled();
  const core::Program& a = *choice.model().impl().program;
  for (const Policy& other : std::span(policies).subspan(1)) {
    const Model changed = choice.changed(other.model());
    const core::Program& b = *changed.impl().program;
    const std::string both = fmt::format("{} and {}", first.name(), other.name());
    if (a.written_stages() != b.written_stages()) {
      throw InputError(fmt::format("{} are for different processes: they have {} and {} stages",
                                   both, a.written_stages(), b.written_stages()));
    }
    if (!core::same_stages(a, b))
      throw InputError(both + " are for different processes: they differ in `repeat_from`");
    if (a.maximize != b.maximize) {
      throw InputError(both + " cannot be compared: one minimizes, and the other maximizes");
    }
    if (on_new_paths && !core::same_process(a, b)) {
      throw InputError(both +
                       " are for different random processes, so they have no new paths in common. "
                       "Compare them on a replay");
    }
    if (core::Archive::pack(a.risk) != core::Archive::pack(b.risk)) {
      warnings.push_back(both + " have different risk measures: the first is used for both");
    }
    // Only a model's text gives its program without a policy's own additions.
    if (!on_new_paths || first.model().text().empty() || other.model().text().empty()) continue;
    if (const auto entry = core::first_difference(a, b)) {
      warnings.push_back(fmt::format("{} differ in {}: each runs on its own model", both, *entry));
    }
  }
}

class Baselines {
 public:
  Baselines(const Model& model, const BaselineOptions& options, std::uint64_t seed,
            core::Workers& workers)
      : model_(model), settings_{seed, options.branching, options.scenarios}, workers_(workers) {}

  Policy make(const std::string& name) {
    workers_.progress(fmt::format("Making the {} policy", name));
    return core::make_policy(build(name), model_, name);
  }

 private:
  std::shared_ptr<const core::Policy> build(const std::string& name) {
    if (model_.repeat_from() && (name == "two-stage" || name == "nearest-neighbour")) {
      throw InputError(
          fmt::format("the baseline {} needs a last stage; an endless horizon has mean-value and "
                      "shrinking-horizon",
                      name));
    }
    if (name == "nearest-neighbour") return nearest_neighbour();
    if (!guarded_) {
      guarded_ = std::make_shared<core::Program>(
          core::add_feasibility_cuts(*model_.impl().program, settings_.seed, workers_).program);
    }
    const auto make = [&](const std::shared_ptr<const core::Program>& program) {
      if (name == "mean-value") return core::mean_value_policy(program);
      if (name == "two-stage") return core::two_stage_policy(program, settings_);
      return core::shrinking_horizon_policy(program, settings_);
    };
    return guarded_->cycle ? core::rolling_policy(guarded_, make) : make(guarded_);
  }

  std::shared_ptr<const core::Policy> nearest_neighbour() {
    const Options options{.method = "paper",
                          .scenarios = settings_.scenarios,
                          .branching = settings_.branching,
                          .kernel = "nearest",
                          .test_paths = core::kLanes,  // the comparison is its test
                          .bound = false,
                          .seed = settings_.seed};
    return core::on_written_model(
        core::train({core::presolved_program(model_, true), options}, workers_).policy, model_);
  }

  const Model& model_;
  core::PlanningSettings settings_;
  core::Workers& workers_;
  std::shared_ptr<const core::Program> guarded_;  // with feasibility cuts
};

// In waves that grow, so that progress shows and an interrupt is heard. A task has `chunk` paths.
std::vector<Costs> run_all(const std::vector<core::Run>& runs, int chunk, core::Workers& workers) {
  const std::int64_t total = runs.front().count;
  std::vector<Costs> costs(runs.size());
  for (std::int64_t done = 0; done < total && (done == 0 || !workers.should_stop());) {
    const std::int64_t wave = std::clamp<std::int64_t>(done / chunk / 4, 1, 16) * workers.width();
    const std::int64_t end = std::min(total, done + wave * chunk);
    const int chunks = static_cast<int>((end - done + chunk - 1) / chunk);
    const auto parts = workers.map(count_of(runs) * chunks, [&](int task) {
      const core::Run& run = runs[task / chunks];
      const core::Policy* policy = run.policy.get();
      const std::int64_t first = done + std::int64_t{chunk} * (task % chunks);
      const int count = static_cast<int>(std::min<std::int64_t>(chunk, end - first));
      return core::path_costs({&policy, 1}, *run.paths, first, count, workers).front();
    });
    for (int task = 0; task < count_of(parts); ++task) {
      Costs& own = costs[task / chunks];
      own.insert(own.end(), parts[task].begin(), parts[task].end());
    }
    done = end;
    workers.progress(fmt::format("Comparing: {} of {} paths", done, total));
  }
  return costs;
}

core::Simulation simulation_of(const core::Run& run, const Costs& costs) {
  core::Simulation simulation;
  simulation.paths = std::ssize(costs);
  Costs feasible;
  for (std::int64_t path = 0; path < simulation.paths; ++path) {
    if (!std::isnan(costs[path])) {
      feasible.push_back(costs[path]);
    } else if (simulation.infeasible_paths++ < core::kFailuresExplained) {
      simulation.dead_ends.push_back(core::find_dead_end(*run.policy, *run.paths, path));
    }
  }
  if (!feasible.empty()) simulation.estimate = core::estimate(run.policy->program().risk, feasible);
  feasible.resize(std::min(count_of(feasible), core::kSampleSize));
  simulation.sample = std::move(feasible);
  return simulation;
}

// A few paths tell the size of the tail well enough.
double tail_allowance(const core::Run& run, core::Workers& workers) {
  if (!run.policy->program().cycle || run.paths->length()) return 0;
  const core::PathSlice few(*run.paths, 0,
                            std::clamp<std::int64_t>(run.count / 4, 1, core::kLanes));
  return core::simulate(*run.policy, few, workers).estimate.tail_allowance;
}

void add_differences(const core::Program& program, const std::vector<Costs>& costs,
                     CompareResult& result) {
  for (int a = 0; a < count_of(costs); ++a) {
    for (int b = a + 1; b < count_of(costs); ++b) {
      CompareResult::Difference& out = result.differences.emplace_back();
      out.first = a;
      out.second = b;
      if (!result.policies[a].mean || !result.policies[b].mean) continue;
      const core::Estimate estimate = core::paired_difference(program.risk, costs[a], costs[b]);
      out.mean = program.in_own_sense(estimate.mean);
      if (std::isfinite(estimate.mean_std_error)) out.mean_std_error = estimate.mean_std_error;
      if (program.risk.is_nested()) continue;
      out.value = program.in_own_sense(estimate.value);
      if (!std::isfinite(estimate.std_error)) continue;
      out.std_error = estimate.std_error;
      // Student's interval, since a back-test has few paths.
      const boost::math::students_t distribution(static_cast<double>(result.paths - 1));
      const double margin =
          estimate.std_error * quantile(complement(distribution, (1 - result.confidence) / 2));
      out.interval = {*out.value - margin, *out.value + margin};
    }
  }
}

void remove_repeats(std::vector<std::string>& items) {
  std::set<std::string> seen;
  std::erase_if(items, [&](const std::string& item) { return !seen.insert(item).second; });
}

CompareResult compare_on(std::vector<Policy> policies, const PathTable* table,
                         BaselineOptions baselines, const SimulateOptions& options,
                         const Control& control) {
  validate(baselines);
  validate(options);
  if (policies.empty()) throw InputError("compare needs at least one policy");
  remove_repeats(baselines.baseline);
  const Model model = policies.front().model();
  const core::PathChoice choice(model, options, table, default_paths(model, baselines));
  CompareResult result;
  core::describe(result, choice.model());
  check_alike(policies, choice, result.warnings);

  std::vector<core::Run> runs;
  for (const Policy& policy : policies) {
    runs.push_back(choice.run_of(core::on_written_model(policy), result.warnings));
  }
  core::Workers workers(core::worker_settings(model, options.threads, control));
  Baselines maker(model, baselines, options.seed, workers);
  for (const std::string& name : baselines.baseline) {
    try {
      policies.push_back(maker.make(name));
      runs.push_back(choice.run_of(policies.back().impl().policy, result.warnings));
    } catch (const SolveError& error) {
      result.warnings.push_back(fmt::format("there is no {} policy: {}", name, error.what()));
    }
  }

  const int chunk = baselines.baseline.empty() ? 512 : model.repeat_from() ? 1 : 16;
  const std::vector<Costs> costs = run_all(runs, chunk, workers);
  result.paths = std::ssize(costs.front());
  result.stopped_early = workers.stopped_early();
  result.confidence = options.confidence;
  result.path_source = choice.source();
  for (int i = 0; i < count_of(runs); ++i) {
    runs[i].count = result.paths;
    core::Simulation simulation = simulation_of(runs[i], costs[i]);
    simulation.estimate.tail_allowance = tail_allowance(runs[i], workers);
    result.policies.push_back({core::performance_of(runs[i], simulation, options.confidence),
                               policies[i].name(), policies[i].description()});
    core::warn_of_doubt(simulation, policies[i].name() + ": ", result.warnings);
  }
  add_differences(runs.front().policy->program(), costs, result);
  remove_repeats(result.warnings);
  result.details = std::make_shared<Result::Details>(Result::Details{std::move(runs)});
  return result;
}

}  // namespace

CompareResult compare(const std::vector<Policy>& policies, const BaselineOptions& baselines,
                      const SimulateOptions& options, const Control& control) {
  return compare_on(policies, nullptr, baselines, options, control);
}

CompareResult compare(const std::vector<Policy>& policies, const PathTable& replay,
                      const BaselineOptions& baselines, const SimulateOptions& options,
                      const Control& control) {
  return compare_on(policies, &replay, baselines, options, control);
}

}  // namespace hedgerow

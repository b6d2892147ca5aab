// One function per command. Bad input is an InputError; an infeasible or unbounded problem is a
// SolveError. Infeasible paths are no error: the result counts them.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "hedgerow/error.hpp"
#include "hedgerow/extensions.hpp"
#include "hedgerow/results.hpp"

namespace hedgerow {

// The callbacks run on the thread that called the job.
struct Control {
  std::function<void(const std::string&)> progress = {};
  // About the run and not its result, such as a damaged checkpoint.
  std::function<void(const std::string&)> warning = {};
  // Polled often. Once it says so, the job winds up and returns what it has, as `stopped_early`.
  std::function<bool()> interrupted = {};

  struct Placement;  // internal: the command's MPI ranks
  std::shared_ptr<const Placement> placement = {};
};

CheckResult check(const Model& model);

SolveResult solve(const Model& model, const Options& options = {}, const Control& control = {},
                  const Extensions& extensions = {});

TreeResult solve_tree(const Model& model, const TreeOptions& options = {});

SimulateResult simulate(const Policy& policy, const SimulateOptions& options = {},
                        const Control& control = {});
SimulateResult simulate(const Policy& policy, const PathTable& replay,
                        const SimulateOptions& options = {}, const Control& control = {});

// Runs the paths of a simulation again, for what the policy did on them: "cost" (the stage's
// discounted objective), the variables, and after those the random quantities.
PathTable decisions(const SimulateResult& result);
// The same as a decisions file, with memory that does not grow with the paths.
void write_decisions(const SimulateResult& result, const std::filesystem::path& path);
// With the random quantities too, so that the file can be replayed.
void write_decisions_with_random(const SimulateResult& result, const std::filesystem::path& path);

// The same for the marginal value of each state, and then the dual of each constraint. Both throw
// an InputError with the reason if the policy has none.
PathTable duals(const SimulateResult& result, const Control& control = {});
void write_duals(const SimulateResult& result, const std::filesystem::path& path,
                 const Control& control = {});

// The decision at the last stage of a history of one path. Variables that it gives at earlier
// stages replace the policy's own decisions. An empty table asks for stage 1, if that is not
// random. The first stages may be empty, if later ones give the states and what the process
// remembers.
DecideResult decide(const Policy& policy, const PathTable& history = {});
DecideResult decide(const Policy& policy, const std::filesystem::path& history);
DecideResult decide(const Policy& policy, const PathTable& history, const DecideOptions& options);
DecideResult decide(const Policy& policy, const std::filesystem::path& history,
                    const DecideOptions& options);

// On common paths, under the first policy's risk measure. The baselines are made for its model, and
// come last. On new paths, all policies must have the same process.
CompareResult compare(const std::vector<Policy>& policies, const BaselineOptions& baselines = {},
                      const SimulateOptions& options = {}, const Control& control = {});
CompareResult compare(const std::vector<Policy>& policies, const PathTable& replay,
                      const BaselineOptions& baselines = {}, const SimulateOptions& options = {},
                      const Control& control = {});

// One offline HTML file. `command` is shown as the way to repeat the run.
void write_report(const SolveResult& result, const std::filesystem::path& path,
                  const std::string& command = "");
void write_report(const SimulateResult& result, const std::filesystem::path& path,
                  const std::string& command = "");
void write_report(const CompareResult& result, const std::filesystem::path& path,
                  const std::string& command = "");

// The program on one tree, as `solve_tree` would solve it.
void write_mps(const Model& model, const TreeOptions& options, const std::filesystem::path& path);
// A finite model as three files: `path` with the extensions .cor, .tim and .sto.
void write_smps(const Model& model, const std::filesystem::path& path);
// The result file of StochOptFormat: the policy on the model's validation scenarios.
void write_validation_result(const Model& model, const Policy& policy,
                             const std::filesystem::path& path);

// The infeasible or unbounded problem behind an error, as MPS; empty if there is none.
std::string failing_problem(const SolveError& error);

}  // namespace hedgerow

#include "report/report.hpp"

#include <algorithm>
#include <filesystem>

#include "report/chart.hpp"
#include "report/sections.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

using report::Html;
using report::html;

// The charts run on one thread, so they take only a part of the paths that the result did.
std::int64_t paths_to_draw(const ReportedRun& run) {
  return std::max<std::int64_t>(run.count / 2, 1024);
}

// The baselines of a comparison may solve a tree at every stage of every path.
std::int64_t paths_to_compare(const ReportedRun& run) {
  return std::max<std::int64_t>(run.count / 8, 32);
}

std::string totals_source(const Performance& result) {
  const std::int64_t size = std::ssize(result.sample);
  const bool is_all = size == result.paths - result.infeasible_paths;
  return (is_all ? "the " : "the first ") +
         counted(size, result.infeasible_paths > 0 ? "feasible path" : "path");
}

Html repetition(const std::string& command, const Html& details) {
  const Html how = command.empty()
                       ? report::paragraph(
                             "The same model, options and seed give the same result, on any "
                             "number of threads, unless a run is stopped early.")
                       : html("<pre>{}</pre>\n", command) +
                             report::paragraph(
                                 "With the same files, this gives the same result on any number "
                                 "of threads, unless a run is stopped early.");
  return report::section(
      "repeat", "To repeat the run",
      how + html("<p class=\"note\">Hedgerow {}. {}</p>\n", HEDGEROW_VERSION, details));
}

std::string page(const Result& result, const char* job, const Html& content) {
  const std::string file = std::filesystem::path(result.model).filename().string();
  std::string span = result.dates.empty() ? "" : ", from " + result.dates.front();
  if (result.repeat_from) {
    span += fmt::format(", then goes on from stage {} for ever", *result.repeat_from);
  } else if (!result.dates.empty()) {
    span += " to " + result.dates.back();
  }
  return report::page(
      !result.name.empty() ? result.name
      : file.empty()       ? result.model
                           : file,
      html("{}. The model has {}{}, and {} is better.", job, counted(result.stages, "stage"), span,
           result.maximize ? "higher" : "lower"),
      content);
}

}  // namespace

std::string report::at_stage(const Result& result, int stage) {
  return stage > count_of(result.dates) ? fmt::format("at stage {}", stage)
                                        : "at " + result.dates[stage - 1];
}

std::string report_html(const SolveResult& result, const ReportedRun& run,
                        const TrainingResult& training, const std::string& command) {
  const Program& program = run.policy.program();
  const report::Selection selection = report::choose_series(run);
  const report::Recording recording = report::record(run, selection.series, paths_to_draw(run));
  std::optional<report::NamedNumbers> first;
  if (training.first_stage)
    first = report::named_decision(program.stages[0], *training.first_stage);

  // The scenarios of an exact solution are not equally likely, and a quiet test has few paths, so
  // others are drawn in their place.
  const bool is_drawn = result.exact || recording.paths > result.paths;
  const report::Outcomes totals{"", is_drawn ? recording.totals() : result.sample, result.value};
  const std::string source =
      is_drawn ? counted(recording.paths, "sampled path") : totals_source(result);
  return page(result, "The best policy found",
              report::answer(result, program.names(), totals.totals, first) +
                  report::outcomes(result, {&totals, 1}, source) +
                  report::objective_by_term(program.names(), {&recording, 1}, {}) +
                  report::fans(result, {&recording, 1}, {}, selection.left_out) +
                  report::marginal_values(result, run, recording) +
                  report::policy_maps(result, program, recording) + report::progress(result) +
                  report::race(result, training) +
                  report::winning_tree(result, training, selection.series) +
                  report::fitted_processes(result) +
                  repetition(command, html("Model: {}. Seed: {}.", result.model,
                                           std::to_string(result.seed))));
}

std::string report_html(const SimulateResult& result, const ReportedRun& run,
                        const std::string& command) {
  const report::Selection selection = report::choose_series(run);
  const report::Recording recording = report::record(run, selection.series, paths_to_draw(run));
  const report::Outcomes totals{"", result.sample, result.value};
  const Program& program = run.policy.program();
  return page(
      result, "A policy simulated",
      report::answer(result, program.names(), recording.first_decision) +
          report::outcomes(result, {&totals, 1}, totals_source(result)) +
          report::objective_by_term(program.names(), {&recording, 1}, {}) +
          report::fans(result, {&recording, 1}, {}, selection.left_out) +
          report::marginal_values(result, run, recording) +
          report::policy_maps(result, program, recording) + report::fitted_processes(result) +
          repetition(command, html("Model: {}. Policy: {}.", result.model, result.description)));
}

std::string report_html(const CompareResult& result, std::span<const ReportedRun> runs,
                        const std::string& command) {
  const report::Selection selection = report::choose_series(runs.front());
  std::vector<report::Recording> recordings;
  std::vector<report::Outcomes> totals;
  std::vector<std::string> names;
  Html details = html("Model: {}.", result.model);
  for (int k = 0; k < count_of(runs); ++k) {
    const CompareResult::Entry& entry = result.policies[k];
    details += html("<br>{}: {}.", entry.name, entry.description);
    if (k >= report::kColours) continue;
    const std::int64_t paths = k == 0 ? paths_to_compare(runs[0]) : recordings[0].paths;
    recordings.push_back(report::record(runs[k], selection.series, paths));
    totals.push_back({entry.name, entry.sample, entry.value});
    names.push_back(entry.name);
  }
  const std::string source =
      count_of(runs) > report::kColours
          ? fmt::format("the first {} policies' feasible paths", report::kColours)
          : "each policy's feasible paths";
  const Naming& naming = runs.front().policy.program().names();
  const bool same_terms = std::ranges::all_of(runs, [&](const ReportedRun& run) {
    return std::ranges::equal(run.policy.program().names().terms, naming.terms, {},
                              &ObjectiveTerm::name, &ObjectiveTerm::name);
  });
  return page(result, "Policies compared",
              report::answer(result) + report::outcomes(result, totals, source) +
                  (same_terms ? report::objective_by_term(naming, recordings, names) : Html()) +
                  report::fans(result, recordings, names, selection.left_out) +
                  report::fitted_processes(result) + repetition(command, details));
}

}  // namespace hedgerow::core

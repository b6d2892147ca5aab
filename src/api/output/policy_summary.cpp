// The readable summaries of how policies perform: of `solve`, `simulate` and `compare`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "api/output/summary_layout.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

using core::counted;
using core::number_text;
using core::paths_text;
using core::percent_text;
using layout::failure_text;
using layout::figure;
using layout::first_stage_section;
using layout::fit_section;
using layout::heading;
using layout::Rows;
using layout::section;
using layout::table;

std::string guarantee_fit_section(const Result& result, const std::string& path_source) {
  return path_source == "sampled"
             ? fit_section(result,
                           "The guarantee is about the process fitted to the data, and not about "
                           "the world that the data came from.")
             : "";
}

std::string failures_text(const Performance& result, const std::string& prefix = "") {
  if (result.failures.empty()) return "";
  return failure_text(result.failures[0], prefix + "Path " + result.failures[0].path);
}

Rows performance_rows(const Performance& result, const std::string& name) {
  const std::string confidence = percent_text(result.confidence);
  const std::string paths =
      result.simulated_stages ? name + " of " + counted(*result.simulated_stages, "stage") : name;
  if (result.infeasible_paths > 0) {
    const double share =
        static_cast<double>(result.infeasible_paths) / static_cast<double>(result.paths);
    Rows rows = {{"Value", "none", "and no guarantee, since some paths were infeasible"},
                 {"Infeasible", percent_text(share),
                  fmt::format("{} of {}; {} to {} at {} confidence", result.infeasible_paths, paths,
                              percent_text(result.infeasible_share.lower),
                              percent_text(result.infeasible_share.upper), confidence)}};
    if (result.feasible_mean) {
      rows.push_back(
          {"Other paths", figure(result.feasible_mean), "the mean of the feasible ones only"});
    }
    return rows;
  }
  if (!result.value) return {{"Value", "none", result.value_note}};
  if (!result.guarantee) return {{"Value", figure(result.value), "on " + paths}};
  Rows rows = {
      {"Value", figure(result.value),
       fmt::format("standard error {}, on {}, all feasible", figure(result.std_error, 2), paths)},
      {"Guarantee", figure(result.guarantee),
       fmt::format("the worse end of the {} confidence interval", confidence)}};
  if (result.tail_allowance) {
    rows.push_back({"Tail", figure(result.tail_allowance, 2),
                    fmt::format("by which the guarantee gives way for the stages after {}, which "
                                "the value extrapolates",
                                *result.simulated_stages)});
  }
  return rows;
}

// Under the expectation it is the value.
Rows with_mean(Rows rows, const Result& model, const Performance& result,
               const std::string& paths) {
  if (model.risk == "expectation" || !result.mean) return rows;
  rows.push_back(
      {"Mean", figure(result.mean),
       "the plain expectation" +
           (result.mean_std_error > 0
                ? fmt::format("; standard error {}, on {}", figure(result.mean_std_error, 2), paths)
                : "")});
  return rows;
}

Rows figure_rows(const SolveResult& result) {
  Rows rows = performance_rows(result, paths_text(result.paths, "sampled"));
  if (result.exact && result.value) {
    rows = {{"Value", figure(result.value, 10), "exact, over " + counted(result.paths, "scenario")},
            {"Guarantee", figure(result.guarantee, 10), "there is no sampling error"}};
  }
  const std::string level =
      result.bound_is_proven ? "" : ", at " + percent_text(result.confidence) + " confidence";
  rows.push_back({"Bound", figure(result.bound, result.exact ? 10 : 6),
                  result.bound
                      ? fmt::format("the optimum is no better{}: {}", level, result.bound_method)
                      : result.bound_method});
  if (result.gap)
    rows.push_back({"Gap", percent_text(*result.gap), "from the guarantee to the bound"});
  return with_mean(std::move(rows), result, result, paths_text(result.paths, "sampled"));
}

std::string stop_reason_text(const std::string& stopped_by) {
  if (stopped_by == "gap") return "since the gap is small enough";
  if (stopped_by == "stall") return "since neither the policy nor the bound was improving";
  if (stopped_by == "effort") return "when its work was done; --effort or --gap would go on";
  return stopped_by == "time" ? "at the time limit" : "by an interrupt";
}

Rows training_rows(const SolveResult& result) {
  Rows rows = {
      {"Policy", result.policy.description()},
      {"Training",
       fmt::format("{} from {} and {}", counted(result.candidates, "candidate"),
                   counted(result.trees, "tree"), counted(std::ssize(result.history), "round"))},
      {"Stopped", stop_reason_text(result.stopped_by)}};
  std::vector<double> values = result.tree_results;
  const std::size_t failed = std::erase_if(values, [](double v) { return !std::isfinite(v); });
  std::sort(values.begin(), values.end());
  if (result.maximize) std::reverse(values.begin(), values.end());
  if (values.size() > 1) {
    const double median = (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
    rows.push_back(
        {"Trees", fmt::format("imitated one by one: best {}, median {}, worst {}{}",
                              number_text(values.front(), 5), number_text(median, 5),
                              number_text(values.back(), 5),
                              failed > 0 ? fmt::format("; {} infeasible", failed) : "")});
  }
  if (result.aspiration) {
    rows.push_back({"Aspiration", result.aspiration_share
                                      ? fmt::format("{} of the trees reach {}",
                                                    percent_text(*result.aspiration_share),
                                                    figure(result.aspiration))
                                      : "no tree was imitated on its own"});
  }
  return rows;
}

std::string worth_section(const std::optional<Worth>& worth) {
  if (!worth) return "";
  const auto row = [](const char* name, const Worth::Gain& gain, const char* meaning) {
    return std::vector<std::string>{
        name, figure(gain.value),
        gain.value ? fmt::format("{}; standard error {}", meaning, figure(gain.std_error, 2))
                   : gain.note};
  };
  return section(
      "What the uncertainty is worth",
      {row("Stochastic solution", worth->stochastic_solution,
           "the policy over mean-value re-planning"),
       row("Perfect information", worth->perfect_information,
           "knowing the future, over the policy"),
       row("Multistage model", worth->multistage_model, "the policy over the two-stage plan")});
}

std::string stop_text(bool stopped_early) {
  return stopped_early ? "\nStopped early: this is the result so far.\n" : "";
}

std::string verdict(const CompareResult& result, const CompareResult::Difference& difference) {
  if (!difference.value) return "infeasible paths";
  if (!difference.interval) return "";
  const auto [lower, upper] = *difference.interval;
  if (lower <= 0 && upper >= 0) return "no clear difference";
  const bool first_wins = (lower > 0) == result.maximize;
  return result.policies[first_wins ? difference.first : difference.second].name + " is better";
}

// Where the measure has no estimate.
std::string means_text(const CompareResult& result, const std::string& reason) {
  Rows policies = {{"policy", "mean", "standard error", "infeasible paths"}}, differences;
  std::string failures;
  for (const CompareResult::Entry& entry : result.policies) {
    policies.push_back({entry.name, figure(entry.mean), figure(entry.mean_std_error, 2),
                        std::to_string(entry.infeasible_paths)});
    failures += failures_text(entry, entry.name + ": ");
  }
  for (const CompareResult::Difference& entry : result.differences) {
    differences.push_back(
        {result.policies[entry.first].name + " - " + result.policies[entry.second].name,
         figure(entry.mean, 4), "standard error " + figure(entry.mean_std_error, 2)});
  }
  return section("On the same " + paths_text(result.paths, result.path_source), policies) +
         section("Paired differences of the means", differences) +
         fmt::format("\nThe means do not rank the policies, and {}.\n", reason) + failures;
}

}  // namespace

std::string summary(const SolveResult& result) {
  std::string text = fmt::format("{}\n{}\n{}", heading(result), table(figure_rows(result)),
                                 table(training_rows(result))) +
                     first_stage_section(result, result.first_stage) + worth_section(result.worth) +
                     guarantee_fit_section(result, "sampled") + failures_text(result) +
                     stop_text(result.stopped_early);
  if (!result.notes.empty()) text += '\n';
  for (const std::string& note : result.notes) text += fmt::format("Note: {}\n", note);
  return text;
}

std::string summary(const SimulateResult& result) {
  const std::string paths = paths_text(result.paths, result.path_source);
  return fmt::format("{}\n{}", heading(result),
                     table(with_mean(performance_rows(result, paths), result, result, paths))) +
         guarantee_fit_section(result, result.path_source) + failures_text(result) +
         stop_text(result.stopped_early);
}

std::string summary(const CompareResult& result) {
  for (const CompareResult::Entry& entry : result.policies) {
    if (!entry.value_note.empty())
      return heading(result) + means_text(result, entry.value_note) +
             stop_text(result.stopped_early);
  }
  Rows policies = {{"policy", "value", "standard error", "guarantee", "infeasible paths"}};
  std::string failures;
  for (const CompareResult::Entry& entry : result.policies) {
    policies.push_back({entry.name, figure(entry.value), figure(entry.std_error, 2),
                        figure(entry.guarantee), std::to_string(entry.infeasible_paths)});
    failures += failures_text(entry, entry.name + ": ");
  }
  Rows differences;
  for (const CompareResult::Difference& entry : result.differences) {
    const auto& range = entry.interval;
    differences.push_back(
        {result.policies[entry.first].name + " - " + result.policies[entry.second].name,
         figure(entry.value, 4),
         range ? fmt::format("{} to {}", number_text(range->lower, 4), number_text(range->upper, 4))
               : "",
         verdict(result, entry)});
  }
  return heading(result) +
         section("On the same " + paths_text(result.paths, result.path_source), policies) +
         section(
             fmt::format("Paired differences, with {} intervals", percent_text(result.confidence)),
             differences) +
         guarantee_fit_section(result, result.path_source) + failures +
         stop_text(result.stopped_early);
}

}  // namespace hedgerow

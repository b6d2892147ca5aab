// The readable summaries.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "hedgerow/results.hpp"
#include "model/naming.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

using core::counted;
using core::joined;
using core::number_text;
using core::paths_text;
using core::percent_text;
using Rows = std::vector<std::vector<std::string>>;

std::size_t characters(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; });
}

// Columns are left-aligned, two spaces apart.
std::string table(const Rows& rows, const char* indent = "") {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t j = 0; j + 1 < row.size(); ++j)
      widths[j] = std::max(widths[j], characters(row[j]));
  }
  std::string text;
  for (const auto& row : rows) {
    text += indent;
    for (std::size_t j = 0; j < row.size(); ++j) text += fmt::format("{:{}}  ", row[j], widths[j]);
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string section(const std::string& title, const Rows& rows) {
  return rows.empty() ? "" : fmt::format("\n{}\n{}", title, table(rows, "  "));
}

std::string figure(const std::optional<double>& value, int digits = 6) {
  return value ? number_text(*value, digits) : "none";
}

std::string heading(const Result& result) {
  return fmt::format(
      "{}: {}{}{}, {} the {}{}\n",
      result.name.empty() ? result.model : fmt::format("{} ({})", result.name, result.model),
      counted(result.stages, "stage"), result.dates.empty() ? "" : " from " + result.dates[0],
      result.repeat_from ? fmt::format(", then again from stage {} for ever", *result.repeat_from)
                         : "",
      result.maximize ? "maximize" : "minimize",
      result.risk == "expectation" ? result.risk : "risk measure " + result.risk,
      result.unit.empty() ? "" : ", in " + result.unit);
}

std::string stage_text(int stage, const std::string& date) {
  return date.empty() ? std::to_string(stage) : fmt::format("{} ({})", stage, date);
}

// A row for each entry, up to `limit`.
void add_labelled_rows(const NamedValues& named, std::size_t limit, Rows& rows) {
  std::vector<core::LabelSet> sets;
  std::vector<const core::LabelSet*> axes;
  sets.reserve(named.sets.size());
  for (const Set& set : named.sets)
    axes.push_back(&sets.emplace_back(core::LabelSet{set.name, set.labels}));
  for (std::size_t i = 0; i < std::min(named.values.size(), limit); ++i) {
    rows.push_back({core::entry_name(named.name, named.shape, static_cast<int>(i), axes),
                    number_text(named.values[i], 8) + " " + named.unit});
  }
  if (named.values.size() <= limit) return;
  rows.push_back(
      {fmt::format("and {} more of {}: see --json", named.values.size() - limit, named.name)});
}

std::string values_text(const NamedValues& named, std::size_t limit) {
  if (named.shape.empty()) return number_text(named.values[0], 8);
  const std::size_t width = named.shape.back();
  std::vector<std::string> rows, row;
  for (const double value : named.values) {
    row.push_back(number_text(value, 8));
    if (row.size() == width) rows.push_back("[" + joined(std::exchange(row, {}), limit) + "]");
  }
  return named.shape.size() == 1 ? rows[0] : "[" + joined(rows, std::max(limit / width, 1UL)) + "]";
}

// At most `limit` variables, and as many entries of each.
std::string decision_section(const std::string& title, const std::optional<Decision>& decision,
                             std::size_t limit) {
  if (!decision) return "";
  Rows rows;
  for (const NamedValues& named : *decision) {
    if (std::cmp_equal(&named - decision->data(), limit)) {
      rows.push_back({fmt::format("and {} more: see --json", decision->size() - limit)});
      break;
    }
    if (named.sets.empty()) {
      rows.push_back({named.name, values_text(named, limit) + " " + named.unit});
    } else {
      add_labelled_rows(named, limit, rows);
    }
  }
  return section(title, rows);
}

std::string first_stage_section(const Result& result, const std::optional<Decision>& decision) {
  const std::string stage = stage_text(1, result.dates.empty() ? "" : result.dates[0]);
  return decision_section("The decision at stage " + stage, decision, 16);
}

// They are estimates, and get fewer digits than a decision.
std::string marginal_sections(const DecideResult& result) {
  constexpr std::size_t kMostShown = 40;
  if (result.marginal_method.empty()) return "";
  if (!result.duals)
    return fmt::format("\nThere are no marginal values: {}.\n", result.marginal_method);
  const auto rounded = [](Decision all) {
    for (NamedValues& named : all) {
      for (double& value : named.values) {
        const std::string text = fmt::format("{:.5g}", value);
        std::from_chars(text.data(), text.data() + text.size(), value);
      }
    }
    return all;
  };
  const std::string sections = decision_section("Marginal values: of handing on one more unit",
                                                rounded(*result.marginal_values), kMostShown) +
                               decision_section("Duals: of adding one to the right side",
                                                rounded(*result.duals), kMostShown);
  return sections.empty()
             ? ""
             : fmt::format("{}\nThey come from {}.\n", sections, result.marginal_method);
}

std::string fit_section(const Result& result, const char* statement) {
  if (result.fits.empty()) return "";
  Rows rows = {{"observed / fitted", "mean", "standard deviation", "autocorrelation", "made by"}};
  const auto both = [](double observed, double fitted, int digits) {
    return fmt::format("{} / {}", number_text(observed, digits), number_text(fitted, digits));
  };
  for (const ProcessFit& fit : result.fits) {
    rows.push_back({fit.name, both(fit.observed.mean, fit.fitted.mean, 4),
                    both(fit.observed.spread, fit.fitted.spread, 4),
                    both(fit.observed.autocorrelation, fit.fitted.autocorrelation, 2),
                    fmt::format("{}, from {} ({} held out)", fit.method,
                                counted(fit.observations, "observation"), fit.held_out)});
  }
  return section(statement, rows);
}

std::string guarantee_fit_section(const Result& result, const std::string& path_source) {
  return path_source == "sampled"
             ? fit_section(result,
                           "The guarantee is about the process fitted to the data, and not about "
                           "the world that the data came from.")
             : "";
}

std::string failure_text(const Failure& failure, const std::string& whose) {
  return fmt::format("\n{} fails at stage {}: {}\n", whose, stage_text(failure.stage, failure.date),
                     failure.message);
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

std::string summary(const TreeResult& result) {
  Rows rows = {
      {"Tree", fmt::format("{}, with {} and {}", result.kind, counted(result.scenarios, "scenario"),
                           counted(result.nodes, "node"))},
      {"Value",
       number_text(result.value, 10) +
           (result.kind == "exact" ? "" : "  (of this tree, and not of the true process)")}};
  if (result.integer_gap) rows.push_back({"Integer gap", percent_text(*result.integer_gap)});
  if (result.two_stage_value) {
    rows.push_back({"Two-stage", std::isfinite(*result.two_stage_value)
                                     ? fmt::format("{}  (the multistage model gains {})",
                                                   figure(result.two_stage_value, 10),
                                                   figure(result.multistage_gain))
                                     : "infeasible: no one plan suits every scenario"});
  }
  return fmt::format("{}\n{}", heading(result), table(rows)) +
         first_stage_section(result, result.first_stage);
}

std::string summary(const DecideResult& result) {
  if (result.failure) return heading(result) + failure_text(*result.failure, "This history");
  return heading(result) +
         decision_section(
             fmt::format("The decision at stage {}", stage_text(result.stage, result.date)),
             result.decision, SIZE_MAX) +
         fmt::format("\nIt adds {} to the objective.\n", figure(result.cost, 8)) +
         marginal_sections(result);
}

std::string summary(const CheckResult& result) {
  const auto names = [](const std::vector<std::string>& items) {
    return items.empty() ? "none" : joined(items, 8);
  };
  Rows shapes;
  for (const CheckResult::Shape& shape : result.shapes) {
    const std::string integers =
        shape.integers > 0 ? fmt::format(" ({} integer)", shape.integers) : "";
    shapes.push_back(
        {shape.stages,
         fmt::format("{}{}, {}, {}", counted(shape.variables, "variable"), integers,
                     counted(shape.constraints, "constraint"), counted(shape.draws, "draw"))});
    shapes.push_back({"", "states: " + names(shape.states)});
    shapes.push_back({"", "features: " + names(shape.features)});
  }
  constexpr std::size_t kEntriesShown = 200;
  Rows entries;
  for (const CheckResult::Entry& entry : result.entries) {
    if (entries.size() == kEntriesShown) {
      entries.push_back(
          {fmt::format("and {} more: see --json", result.entries.size() - kEntriesShown)});
      break;
    }
    entries.push_back(
        {entry.section, entry.stages,
         entry.name + (entry.size > 1 ? fmt::format(" ({} entries)", entry.size) : "")});
  }
  Rows ranges;
  for (const CheckResult::Coefficients& range : result.ranges) {
    ranges.push_back({range.kind, fmt::format("{:.3g} ({})", range.smallest, range.smallest_in),
                      fmt::format("to  {:.3g} ({})", range.largest, range.largest_in)});
  }
  return heading(result) + section("Stages", shapes) +
         section("The stages at which each entry applies", entries) +
         section("Coefficient ranges", ranges) +
         fit_section(result, "Processes fitted to data: any guarantee will be about these.");
}

}  // namespace hedgerow

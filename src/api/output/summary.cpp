// The readable summaries of `tree`, `decide` and `check`.
#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "api/output/summary_layout.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

using core::counted;
using core::joined;
using core::number_text;
using core::percent_text;
using layout::decision_section;
using layout::failure_text;
using layout::figure;
using layout::first_stage_section;
using layout::fit_section;
using layout::heading;
using layout::Rows;
using layout::section;
using layout::stage_text;
using layout::table;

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

}  // namespace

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

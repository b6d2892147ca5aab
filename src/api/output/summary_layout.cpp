#include "api/output/summary_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "model/naming.hpp"
#include "support/words.hpp"

namespace hedgerow::layout {
namespace {

using core::counted;
using core::joined;
using core::number_text;

std::size_t characters(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; });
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

}  // namespace

std::string table(const Rows& rows, const char* indent) {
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

std::string figure(const std::optional<double>& value, int digits) {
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

std::string failure_text(const Failure& failure, const std::string& whose) {
  return fmt::format("\n{} fails at stage {}: {}\n", whose, stage_text(failure.stage, failure.date),
                     failure.message);
}

}  // namespace hedgerow::layout

// The answer, in plain words.
#include <algorithm>
#include <cmath>

#include "report/chart.hpp"
#include "report/sample.hpp"
#include "report/sections.hpp"
#include "support/words.hpp"

namespace hedgerow::core::report {
namespace {

constexpr std::size_t kEntriesShown = 48;

// A bad outcome is the total that one path in so many is worse than.
constexpr int kOneIn = 20;

Html card(const char* name, const Html& value, const std::string& note) {
  return html("<div><dt>{}</dt><dd>{}<small>{}</small></dd></div>\n", name, value, note);
}

Html amount(const Result& result, const std::optional<double>& value, int digits = 6) {
  if (result.unit.empty() || !value) return figure(value, digits);
  return html(R"({} <span class="unit">{}</span>)", figure(value, digits), result.unit);
}

std::optional<double> bad_outcome(const Result& result, std::span<const double> totals) {
  const Sample sample(totals);
  if (count_of(sample.sorted()) < kOneIn) return std::nullopt;
  return sample.quantile(result.maximize ? 1.0 / kOneIn : 1 - 1.0 / kOneIn);
}

Html cards(const Html& content) { return html("<dl class=\"cards\">\n{}</dl>\n", content); }

Html alert(const Html& content) { return html("<p class=\"alert\">{}</p>\n", content); }

std::string what_is_measured(const Result& result) {
  return result.risk == "expectation" ? "mean total"
                                      : "risk-adjusted total, by " + result.risk + ",";
}

Html what_to_do(const Result& result, const Naming& naming,
                const std::optional<NamedNumbers>& decision) {
  const Html ask = html("<code>hedgerow decide POLICY --history SO_FAR.csv</code>");
  if (!decision) {
    return subsection("What to do now",
                      paragraph(html("The first decision depends on what is observed {}. "
                                     "Write that down, and ask the policy: {}.",
                                     at_stage(result, 1), ask)));
  }
  NamedNumbers shown = *decision;
  std::size_t zeros = 0;
  if (shown.size() > kEntriesShown / 2) {
    zeros = std::erase_if(shown, [](const auto& entry) { return std::abs(entry.second) < 1e-9; });
  }
  Html entries;
  for (const auto& [name, value] : std::span(shown).first(std::min(shown.size(), kEntriesShown))) {
    entries += html("<div><dt>{}</dt><dd>{}</dd></div>\n", shortened(name, 120),
                    with_unit(figure(value), naming.unit_of(name)));
  }
  Html rest;
  if (shown.size() > kEntriesShown) {
    rest += html("{} left out here; <code>hedgerow decide POLICY</code> lists all. ",
                 counted(std::ssize(shown) - std::int64_t{kEntriesShown}, "more nonzero value"));
  }
  if (zeros > 0) rest += counted(static_cast<std::int64_t>(zeros), "other variable") + ": zero. ";
  const std::string when = result.dates.empty() ? "" : ", " + at_stage(result, 1);
  return subsection("What to do now" + when,
                    html("<dl class=\"decision\">\n{}</dl>\n"
                         "<p class=\"note\">{}At each later stage, ask {}.</p>\n",
                         entries, rest, ask));
}

Html failures(const Performance& result, const std::string& whose = "") {
  Html items;
  for (const Failure& failure : result.failures) {
    items +=
        html("<li>{}Path {} fails at stage {}{}: {}</li>\n", whose, failure.path,
             std::to_string(failure.stage), failure.date.empty() ? "" : " (" + failure.date + ")",
             shortened(failure.message, 2000));
  }
  return items.empty() ? items : html("<ul>\n{}</ul>\n", items);
}

Html infeasibility(const Performance& result, const std::string& paths) {
  const double share =
      static_cast<double>(result.infeasible_paths) / static_cast<double>(result.paths);
  Html figures = card(
      "Infeasible paths", percent_text(share),
      fmt::format("{} to {}, at {} confidence", percent_text(result.infeasible_share.lower),
                  percent_text(result.infeasible_share.upper), percent_text(result.confidence)));
  if (result.feasible_mean) {
    figures += card("Mean of the other paths", figure(result.feasible_mean), "not a guarantee");
  }
  return alert(html("<b>The policy found no feasible decision on {} of {}.</b> So it has no value "
                    "and no guarantee.",
                    figure(static_cast<double>(result.infeasible_paths)), paths)) +
         cards(figures) + failures(result);
}

Html value_cards(const Result& model, const Performance& result, bool exact,
                 std::optional<double> bad) {
  const std::string what =
      model.risk == "expectation" ? "the mean total" : "the risk-adjusted total";
  Html out =
      !result.value
          ? Html()
          : card("Value", amount(model, result.value, exact ? 8 : 6),
                 what + (exact              ? ", with no sampling error"
                         : result.guarantee ? "; standard error " + figure(result.std_error, 2)
                                            : "; too few paths for an interval"));
  if (result.guarantee && !exact) {
    out += card("Guarantee", amount(model, result.guarantee),
                fmt::format("on {}, at {} confidence; not on any one outcome", what,
                            percent_text(result.confidence)));
  }
  if (model.risk != "expectation") {
    out +=
        card("Mean", amount(model, result.mean),
             "the plain expectation" + (result.mean_std_error > 0
                                            ? "; standard error " + figure(result.mean_std_error, 2)
                                            : ""));
  }
  if (bad)
    out +=
        card("A bad outcome", amount(model, bad), fmt::format("1 path in {} ends worse", kOneIn));
  return out;
}

Html value_words(const Result& model, const Performance& result, const std::string& paths) {
  if (!result.value) {
    return html(
        "On {}, all feasible, the policy's mean total is <b>{}</b>. Its value by {} is unknown: "
        "{}.",
        paths, amount(model, result.mean), model.risk, result.value_note);
  }
  Html words = html("On {}, all feasible, the policy's {} is <b>{}</b>.", paths,
                    what_is_measured(model), amount(model, result.value));
  if (!result.guarantee) return words;
  return words + html(" With {} confidence the true {} is <b>{} or {}</b>.",
                      percent_text(result.confidence),
                      model.risk == "expectation" ? "mean" : "figure",
                      amount(model, result.guarantee), model.maximize ? "more" : "less");
}

// The guarantee is easily taken for a limit on what can happen.
Html outcome_words(const Result& model, const Performance& result, std::span<const double> totals) {
  const Sample sample(totals);
  const std::optional<double> bad = bad_outcome(model, totals);
  if (!result.guarantee || !bad || !sample.extent().is_wide()) return {};
  const auto worse = std::ranges::count_if(sample.sorted(), [&](double total) {
    return model.maximize ? total < *result.guarantee : total > *result.guarantee;
  });
  const double share = static_cast<double>(worse) / count_of(sample.sorted());
  return paragraph(
      html("<b>That is no {} for a single outcome:</b> {}% of the paths end {} {}, and 1 in {} "
           "ends {} <b>{}</b>.",
           model.maximize ? "floor" : "ceiling", figure(100 * share, 2),
           model.maximize ? "below" : "above", amount(model, result.guarantee),
           std::to_string(kOneIn), model.maximize ? "below" : "above", amount(model, bad)));
}

Html bound_cards(const SolveResult& result) {
  if (!result.bound) return {};
  return card("Bound", amount(result, result.bound, result.exact ? 8 : 6),
              "no policy has a better value") +
         (result.gap ? card("Gap", percent_text(*result.gap), "from guarantee to bound") : Html());
}

Html bound_words(const SolveResult& result) {
  if (!result.bound) {
    return html(" There is no bound on the best possible value: {}.", result.bound_method);
  }
  Html words = html(" No policy's value can be better than <b>{}</b>",
                    amount(result, result.bound, result.exact ? 8 : 6));
  if (!result.bound_is_proven) words += ", at " + percent_text(result.confidence) + " confidence";
  if (result.gap) {
    words += html(", so at most <b>{}</b> is left to gain", percent_text(*result.gap));
  }
  return words + html(". <span class=\"note\">The bound: {}.</span>", result.bound_method);
}

Html worth(const std::optional<Worth>& worth) {
  if (!worth) return {};
  const auto gain = [](const char* name, const Worth::Gain& of, const std::string& meaning) {
    return card(name, figure(of.value, 4),
                of.value ? meaning + "; standard error " + figure(of.std_error, 2) : of.note);
  };
  return subsection("What the uncertainty is worth",
                    cards(gain("Stochastic solution", worth->stochastic_solution,
                               "the policy over mean-value re-planning") +
                          gain("Perfect information", worth->perfect_information,
                               "knowing the future, over the policy") +
                          gain("Multistage model", worth->multistage_model,
                               "the policy over the two-stage plan")));
}

Html caveats(const Result& result, const std::string& path_source, bool stopped_early) {
  Html out;
  if (!result.fits.empty() && path_source == "sampled") {
    out +=
        alert(html(R"(These figures are about <a href="#fits">the process fitted to the data</a>)"
                   ", and not about the world that the data came from."));
  }
  if (path_source != "sampled") {
    out +=
        html("<p class=\"note\">Intervals treat the given paths as an independent sample.</p>\n");
  }
  if (stopped_early) out += alert("The run was stopped early: this is the result so far.");
  for (const std::string& warning : result.warnings) out += alert("Warning: " + warning);
  return out;
}

// The policy with the best value, if any has one.
std::optional<int> leader(const CompareResult& result) {
  std::optional<int> best;
  const double sign = result.maximize ? -1 : 1;
  for (int k = 0; k < count_of(result.policies); ++k) {
    const auto& value = result.policies[k].value;
    if (value && (!best || sign * *value < sign * *result.policies[*best].value)) best = k;
  }
  return best;
}

bool is_clear(const CompareResult::Difference& difference) {
  return difference.interval && (difference.interval->lower > 0 || difference.interval->upper < 0);
}

Html verdict(const CompareResult& result) {
  const std::string paths = paths_text(result.paths, result.path_source);
  const std::optional<int> best = leader(result);
  for (const CompareResult::Entry& entry : result.policies) {
    if (!entry.value_note.empty())
      return paragraph("The policies cannot be ranked: " + entry.value_note + ".");
  }
  if (!best) return alert("Every policy was infeasible on some of the " + paths + ".");
  std::vector<std::string> beaten, close, failing;
  for (const CompareResult::Difference& pair : result.differences) {
    if (pair.first != *best && pair.second != *best) continue;
    const auto& other = result.policies[pair.first + pair.second - *best];
    (!other.value ? failing : is_clear(pair) ? beaten : close).push_back(other.name);
  }
  Html words = html("On the same {}, <b>{}</b> has the best {} at <b>{}</b>.", paths,
                    result.policies[*best].name, what_is_measured(result),
                    amount(result, result.policies[*best].value));
  if (!beaten.empty()) {
    words += html(" With {} confidence it is better than {}.", percent_text(result.confidence),
                  joined(beaten));
  }
  if (!close.empty()) words += html(" These paths cannot tell it from {}.", joined(close));
  if (!failing.empty()) words += html(" Some paths were infeasible for {}.", joined(failing));
  return paragraph(words);
}

Html differences(const CompareResult& result) {
  std::vector<Cells> rows;
  for (const CompareResult::Difference& pair : result.differences) {
    if (pair.mean && !pair.value) continue;
    const auto& range = pair.interval;
    const Html interval =
        range ? figure(range->lower, 4) + " to " + figure(range->upper, 4) : "none";
    rows.push_back({result.policies[pair.first].name + " − " + result.policies[pair.second].name,
                    figure(pair.value, 4),
                    is_clear(pair) ? html("<b>{}</b>", interval) : interval});
  }
  if (rows.empty()) return {};
  return subsection(
      "Paired differences",
      table({"pair", "difference", percent_text(result.confidence) + " interval"}, rows) +
          html("<p class=\"note\">A bold interval excludes zero. Each holds for its own "
               "pair.</p>\n"));
}

}  // namespace

Html answer(const SolveResult& result, const Naming& naming, std::span<const double> totals,
            const std::optional<NamedNumbers>& first_decision) {
  const std::string paths = counted(result.paths, result.exact ? "scenario" : "fresh path");
  Html figures;
  if (result.infeasible_paths > 0) {
    figures = infeasibility(result, paths);
  } else {
    const Html words = result.exact
                           ? html("Over all {}, the policy's {} is exactly <b>{}</b>.", paths,
                                  what_is_measured(result), amount(result, result.value, 8))
                           : value_words(result, result, paths);
    figures = cards(value_cards(result, result, result.exact, bad_outcome(result, totals)) +
                    bound_cards(result)) +
              paragraph(words + bound_words(result)) + outcome_words(result, result, totals);
  }
  Html notes;
  for (const std::string& note : result.notes)
    notes += html("<p class=\"note\">Note: {}</p>\n", note);
  return html("<section id=\"answer\">\n{}</section>\n",
              figures + caveats(result, "sampled", result.stopped_early) +
                  what_to_do(result, naming, first_decision) + worth(result.worth) + notes);
}

Html answer(const SimulateResult& result, const Naming& naming,
            const std::optional<NamedNumbers>& first_decision) {
  const std::string paths = paths_text(result.paths, result.path_source);
  const Html figures =
      result.infeasible_paths > 0
          ? infeasibility(result, paths)
          : cards(value_cards(result, result, false, bad_outcome(result, result.sample))) +
                paragraph(value_words(result, result, paths)) +
                outcome_words(result, result, result.sample);
  return html("<section id=\"answer\">\n{}</section>\n",
              figures + caveats(result, result.path_source, result.stopped_early) +
                  what_to_do(result, naming, first_decision));
}

Html answer(const CompareResult& result) {
  std::vector<Cells> rows;
  Html failed;
  for (const CompareResult::Entry& entry : result.policies) {
    rows.push_back({entry.name, figure(entry.value), figure(entry.std_error, 2),
                    figure(entry.guarantee), figure(entry.mean),
                    figure(entry.mean ? bad_outcome(result, entry.sample) : std::nullopt),
                    figure(static_cast<double>(entry.infeasible_paths))});
    failed += failures(entry, entry.name + ": ");
  }
  return html("<section id=\"answer\">\n{}</section>\n",
              verdict(result) +
                  table({"policy", "value", "standard error", "guarantee", "mean", "a bad outcome",
                         "infeasible paths"},
                        rows) +
                  html("<p class=\"note\">A guarantee is on the policy's value, and not on any one "
                       "outcome. 1 path in {} ends worse than the bad outcome.</p>\n",
                       std::to_string(kOneIn)) +
                  failed + caveats(result, result.path_source, result.stopped_early) +
                  differences(result));
}

Html fitted_processes(const Result& result) {
  if (result.fits.empty()) return {};
  const auto both = [](double observed, double fitted, int digits) {
    return figure(observed, digits) + " / " + figure(fitted, digits);
  };
  std::vector<Cells> rows;
  for (const ProcessFit& fit : result.fits) {
    rows.push_back({fit.name, fit.method, figure(fit.observations), figure(fit.held_out),
                    both(fit.observed.mean, fit.fitted.mean, 4),
                    both(fit.observed.spread, fit.fitted.spread, 4),
                    both(fit.observed.autocorrelation, fit.fitted.autocorrelation, 2)});
  }
  const Cells header = {"series",         "made by", "observations",
                        "held out",       "mean",    "standard deviation",
                        "autocorrelation"};
  return section("fits", "The process against the data",
                 paragraph("Each pair is observed / fitted.") + table(header, rows, 2));
}

}  // namespace hedgerow::core::report

// How the winner was chosen among the candidates.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "report/sample.hpp"
#include "report/sections.hpp"
#include "support/words.hpp"

namespace hedgerow::core::report {
namespace {

constexpr int kMostLines = 300;
constexpr int kRowsShown = 6;
constexpr int kHeight = 200;

bool has_value(const RaceEntry& entry) {
  return !entry.values.empty() && std::isfinite(entry.values.back());
}

// The winner, and then the others that have a value: who lasted longer ranks higher.
std::vector<const RaceEntry*> ranking(const TrainingResult& training) {
  const RaceEntry* winner = &training.race[training.winner];
  std::vector<const RaceEntry*> ranked;
  for (const RaceEntry& entry : training.race) {
    if (has_value(entry)) ranked.push_back(&entry);
  }
  const auto place = [&](const RaceEntry* entry) {
    return std::tuple(entry != winner, -entry->paths.back(), entry->values.back());
  };
  std::stable_sort(ranked.begin(), ranked.end(),
                   [&](const RaceEntry* a, const RaceEntry* b) { return place(a) < place(b); });
  return ranked;
}

// The scale is that of the finalists and the better half, which poor ones would squeeze into a
// line.
Axis value_axis(const Program& program, const std::vector<const RaceEntry*>& ranked) {
  std::vector<double> costs;
  for (const RaceEntry* entry : ranked) costs.push_back(entry->values.back());
  const Sample last(costs);
  const double limit = last.quantile(0.4) + (last.quantile(0.4) - last.quantile(0)) / 2;
  Extent values;
  for (const RaceEntry* entry : ranked) {
    for (const double cost : entry->values) {
      if (cost <= limit || entry->paths.back() >= ranked.front()->paths.back())
        values.add(program.in_own_sense(cost));
    }
  }
  return padded_axis(values.lower, values.upper, "value on the paths so far");
}

Html rounds_figure(const Program& program, const std::vector<const RaceEntry*>& ranked,
                   bool winner_first) {
  Extent paths;
  std::vector<Points> lines;
  Points ends;
  for (const int k : evenly_spaced(count_of(ranked), kMostLines)) {
    Points& line = lines.emplace_back();
    for (int round = 0; round < count_of(ranked[k]->paths); ++round) {
      paths.add(ranked[k]->paths[round]);
      line.push_back({ranked[k]->paths[round], program.in_own_sense(ranked[k]->values[round])});
    }
    ends.push_back(line.back());
  }
  if (!paths.is_wide()) return {};
  Chart chart(logarithmic_axis(std::max(paths.lower, 1.0), paths.upper, "selection paths"),
              value_axis(program, ranked), kHeight);
  chart.lines(lines, "thin grey");
  chart.dots(ends, "specks grey");
  if (winner_first) {
    chart.line(lines.front(), "line");
    chart.dots({ends.front()}, "dots");
  }
  return chart.figure("The race", "the winner is green; poor ones lie on the edge");
}

// Costs from the best to the worst.
Html ranked_figure(const Program& program, const Sample& costs, const char* title,
                   const char* what) {
  if (costs.sorted().size() < 2) return {};
  Points points;
  Extent values;
  for (const int k : evenly_spaced(count_of(costs.sorted()), kMostLines)) {
    points.push_back({k + 1.0, program.in_own_sense(costs.sorted()[k])});
    values.add(points.back().y);
  }
  Chart chart(counting_axis(0.5, points.back().x + 0.5, fmt::format("{}, from the best", what)),
              padded_axis(values.lower, values.upper, "value on the selection paths"), kHeight);
  chart.dots(points, points.size() > 50 ? "specks" : "dots");
  return chart.figure(title);
}

Html leaders_table(const Program& program, const std::vector<const RaceEntry*>& ranked) {
  std::vector<Cells> rows;
  for (const RaceEntry* entry : std::span(ranked).first(std::min(count_of(ranked), kRowsShown))) {
    rows.push_back({entry->description, figure(std::round(entry->paths.back())),
                    figure(program.in_own_sense(entry->values.back()))});
  }
  return rows.size() < 2 ? Html() : table({"the leading candidates", "paths", "value"}, rows);
}

}  // namespace

Html race(const SolveResult& result, const TrainingResult& training) {
  Html content = paragraph(html("The policy: <b>{}</b>.", training.policy->description()));
  const auto has_raced = [](const RaceEntry& entry) { return !entry.values.empty(); };
  if (std::ranges::count_if(training.race, has_raced) < 2)
    return section("race", "How it was chosen", content);

  const Program& program = training.policy->program();
  const std::vector<const RaceEntry*> ranked = ranking(training);
  std::string words = fmt::format(
      "It won among {} from {}, run on common paths. Those paths flatter the winner, so the "
      "figures at the top come from fresh ones.",
      counted(result.candidates, "candidate"), counted(result.trees, "tree"));
  if (!has_raced(training.race[training.winner]))
    words += " The race shows it at an earlier point of its training.";
  const auto has_failed = [&](const RaceEntry& entry) {
    return has_raced(entry) && !has_value(entry);
  };
  if (const auto failed = std::ranges::count_if(training.race, has_failed); failed > 0) {
    words += fmt::format(" Not shown: {} with infeasible paths.", counted(failed, "candidate"));
  }
  if (result.aspiration && result.aspiration_share) {
    words += fmt::format(" {} of the trees reach the aspiration level of {}.",
                         percent_text(*result.aspiration_share), figure(*result.aspiration));
  }
  Html figures = rounds_figure(program, ranked, has_value(training.race[training.winner]));
  if (figures.empty()) {
    std::vector<double> costs;
    for (const RaceEntry* entry : ranked) costs.push_back(entry->values.back());
    figures = ranked_figure(program, Sample(costs), "The candidates", "candidates");
  }
  figures += ranked_figure(program, Sample(training.tree_results),
                           "The best imitation of each tree", "trees");
  return section("race", "How it was chosen",
                 content + paragraph(words) + grid(figures) + leaders_table(program, ranked));
}

}  // namespace hedgerow::core::report

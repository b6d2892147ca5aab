// Quantiles of each series over the stages.
#include <algorithm>
#include <array>
#include <utility>

#include "report/sample.hpp"
#include "report/sections.hpp"
#include "support/words.hpp"

namespace hedgerow::core::report {
namespace {

using Kind = Series::Kind;

constexpr std::array kShares = {0.05, 0.25, 0.5, 0.75, 0.95};
constexpr int kHeight = 130;
constexpr int kMostInOneGrid = 12;

struct Words {
  std::string heading, note;
};

Words words_for(Kind kind) {
  if (kind == Kind::State) return {"States, at the end of each stage", "state"};
  if (kind == Kind::Decision) return {"Other decisions", "decision"};
  if (kind == Kind::Random) return {"Random quantities", "random"};
  return {"The objective", "of the objective"};
}

// One series under one policy.
struct Fan {
  std::array<Points, kShares.size()> quantiles;
  Points means;
  Extent all;  // with the tails
};

Fan fan_of(const std::vector<std::vector<double>>& stages) {
  Fan fan;
  for (int t = 0; t < count_of(stages); ++t) {
    const Sample sample(stages[t]);
    if (sample.empty()) continue;
    for (std::size_t q = 0; q < kShares.size(); ++q) {
      fan.quantiles[q].push_back({t + 1.0, sample.quantile(kShares[q])});
    }
    fan.means.push_back({t + 1.0, sample.mean()});
    fan.all.add(sample.extent().lower);
    fan.all.add(sample.extent().upper);
  }
  return fan;
}

// A fan of one stage becomes a box, in the policy's slot of that stage.
void widen(Fan& fan, int slot, int slots) {
  const auto stretch = [&](Points& points) {
    const double left = points[0].x - 0.4 + 0.8 * slot / slots;
    points = {{left, points[0].y}, {left + 0.7 / slots, points[0].y}};
  };
  for (Points& points : fan.quantiles) stretch(points);
  stretch(fan.means);
}

Chart fan_chart(std::vector<Fan> fans, const Result& result) {
  Extent stages, values;
  for (int k = 0; k < count_of(fans); ++k) {
    if (fans[k].means.size() == 1) widen(fans[k], k, count_of(fans));
    for (const Points* points :
         {&fans[k].quantiles.front(), &fans[k].quantiles.back(), &fans[k].means}) {
      for (const Point point : *points) {
        stages.add(point.x);
        values.add(point.y);
      }
    }
  }
  Chart chart(stage_axis(stages.lower, stages.upper, result.dates),
              padded_axis(values.lower, values.upper), kHeight);
  for (int k = 0; k < count_of(fans); ++k) {
    chart.band(fans[k].quantiles[0], fans[k].quantiles[4], "outer " + colour(k));
  }
  if (fans.size() == 1) {
    chart.band(fans[0].quantiles[1], fans[0].quantiles[3], "inner");
    chart.line(fans[0].quantiles[2], "line");
    chart.line(fans[0].means, "mean");
  } else {
    for (int k = 0; k < count_of(fans); ++k) chart.line(fans[k].means, "line " + colour(k));
  }
  return chart;
}

// A chart for each series that varies, and a line of text for the rest.
struct Charts {
  Html figures;
  std::vector<std::string> constants;

  void add(const Result& result, std::span<const Recording> recordings, int s,
           const std::string& kind) {
    const std::string& name = recordings.front().series[s].name;
    const std::string& unit = recordings.front().series[s].unit;
    const std::string note = unit.empty() ? kind : kind + (kind.empty() ? "in " : ", in ") + unit;
    std::vector<Fan> fans;
    Extent all;
    for (const Recording& recording : recordings) {
      const Fan& fan = fans.emplace_back(fan_of(recording.values[s]));
      if (fan.all.empty) continue;
      all.add(fan.all.lower);
      all.add(fan.all.upper);
    }
    if (all.empty) return;
    if (!all.is_wide()) {
      constants.push_back(shortened(name, 120) + " = " + with_unit(figure(all.upper), unit));
    } else if (fans.size() == 1 && fans[0].means.size() == 1) {
      const int stage = static_cast<int>(fans[0].means[0].x);
      figures += histogram(Sample(recordings.front().values[s][stage - 1]), unit, 24, kHeight)
                     .figure(name, at_stage(result, stage) + "; share of the paths");
    } else {
      figures += fan_chart(std::move(fans), result).figure(name, note);
    }
  }

  Html laid_out() const {
    if (constants.empty()) return grid(figures);
    return grid(figures) +
           html("<p class=\"note\">The same throughout: {}.</p>\n", joined(constants));
  }
};

// Many series go under a heading for each kind. A few share one grid, with a note on each.
Html all_charts(const Result& result, std::span<const Recording> recordings) {
  const std::vector<Series>& series = recordings.front().series;
  const bool has_headings = count_of(series) > kMostInOneGrid;
  Html out;
  Charts charts;
  for (int s = 0; s < count_of(series); ++s) {
    const Words words = words_for(series[s].kind);
    // The policies share their paths.
    charts.add(result, series[s].kind == Kind::Random ? recordings.first(1) : recordings, s,
               has_headings ? "" : words.note);
    const bool ends_group =
        s + 1 == count_of(series) || words_for(series[s + 1].kind).heading != words.heading;
    if (has_headings && ends_group)
      out += subsection(words.heading, std::exchange(charts, {}).laid_out());
  }
  return out + charts.laid_out();
}

}  // namespace

Html plain_fans(const Result& result, const Recording& recording, const std::string& note) {
  Charts charts;
  for (int s = 0; s < count_of(recording.series); ++s) charts.add(result, {&recording, 1}, s, note);
  return charts.laid_out();
}

Html fans(const Result& result, std::span<const Recording> recordings,
          const std::vector<std::string>& names, int left_out) {
  const bool several = recordings.size() > 1;
  std::string words =
      several ? "Each line is a policy's mean, and its band holds 90% of the paths."
              : "The light band holds 90% of the paths, and the dark band half. The solid line is "
                "the median, and the dashed line the mean.";
  words += " Drawn from " + counted(recordings.front().paths, "path") + ".";
  if (left_out > 0) {
    words += fmt::format(" Those that vary most are shown, which leaves out {}.",
                         counted(left_out, "other value"));
  }
  const Html groups = all_charts(result, recordings);
  if (groups.empty()) return {};
  return section("stages", "Over the stages",
                 paragraph(words) + (several ? colour_key(names) : Html()) + groups);
}

}  // namespace hedgerow::core::report

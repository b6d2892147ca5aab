// The policy as a map: the mean decision over the two features that explain most of it.
//
// The maps are made of simulated paths, and not by probing the policy on a grid. So they suit any
// policy, whatever it remembers, and show no combination of features that the process cannot reach.
#include <algorithm>
#include <cmath>
#include <set>

#include "report/sample.hpp"
#include "report/sections.hpp"
#include "support/words.hpp"

namespace hedgerow::core::report {
namespace {

using Kind = Series::Kind;

constexpr int kMostMaps = 6;
constexpr int kLevels = 9;  // the classes h0 to h8
constexpr int kCoarseBins = 8;
constexpr int kHeight = 190;
constexpr int kMostDots = 400;

struct Feature {
  std::string name;
  std::span<const double> values;  // per path
  Sample sample;
};

// The sums of a decision in the cells of two features.
class CellMeans {
 public:
  CellMeans(const Feature& x, const Feature& y, int columns, int rows, const Feature& decision)
      : across(x.sample, columns),
        up(y.sample, rows),
        counts_(static_cast<std::size_t>(across.size()) * up.size()),
        sums_(counts_.size()),
        origin_(decision.sample.mean()) {
    for (std::size_t path = 0; path < decision.values.size(); ++path) {
      const double deviation = decision.values[path] - origin_;
      if (!std::isfinite(deviation + x.values[path] + y.values[path])) continue;
      const int cell = across.of(x.values[path]) * up.size() + up.of(y.values[path]);
      counts_[cell] += 1;
      sums_[cell] += deviation;
      squares_ += deviation * deviation;
    }
  }

  // NaN where no path came.
  double mean(int column, int row) const {
    const int cell = column * up.size() + row;
    return counts_[cell] > 0 ? origin_ + sums_[cell] / counts_[cell] : kNaN;
  }

  // The share of the decision's variance that lies between the cells, adjusted for their number.
  double explained() const {
    double within = squares_, paths = 0, used = 0;
    for (std::size_t cell = 0; cell < counts_.size(); ++cell) {
      if (counts_[cell] == 0) continue;
      within -= sums_[cell] * sums_[cell] / counts_[cell];
      paths += counts_[cell];
      used += 1;
    }
    if (paths <= used || squares_ == 0) return 0;
    return 1 - (within / (paths - used)) / (squares_ / (paths - 1));
  }

  Bins across, up;

 private:
  std::vector<double> counts_, sums_;  // of the decision less `origin_`
  double origin_ = 0, squares_ = 0;
};

// The random quantities of the stage and then its incoming states, where they vary.
std::vector<Feature> features_at(const Program& program, const Recording& recording, int t) {
  std::set<std::string> incoming;
  if (t > 0) {
    const Stage& before = program.at(t - 1);
    for (const int column : before.states) incoming.insert(before.columns[column].name);
  }
  std::vector<Feature> features;
  for (const Kind kind : {Kind::Random, Kind::State}) {
    for (int s = 0; s < count_of(recording.series); ++s) {
      const Series& series = recording.series[s];
      if (series.kind != kind) continue;
      const bool is_state = kind == Kind::State;
      if (is_state && !incoming.contains(series.entries.front())) continue;
      const std::vector<double>& values = recording.values[s][is_state ? t - 1 : t];
      Sample sample(values);
      if (sample.empty() || !sample.extent().is_wide()) continue;
      features.push_back(
          {is_state ? "prev(" + series.name + ")" : series.name, values, std::move(sample)});
    }
  }
  return features;
}

Html scale_key(const Extent& range) {
  Html steps;
  for (int level = 0; level < kLevels; ++level) {
    steps += html(R"(<i class="h{}"></i>)", std::to_string(level));
  }
  // Rounding error at a bound of zero is not worth an exponent.
  const auto label = [&](double value) {
    return figure(std::abs(value) < 1e-4 * (range.upper - range.lower) ? 0 : value, 3);
  };
  return html(R"(<div class="key scale"><span>{}</span>{}<span>{}</span></div>)",
              label(range.lower), steps, label(range.upper));
}

Html heat_map(const Feature& decision, const Feature& x, const Feature& y,
              const std::string& note) {
  const int side = std::clamp(static_cast<int>(std::sqrt(count_of(decision.values)) / 2), 6, 28);
  const CellMeans cells(x, y, side, side * 3 / 4, decision);
  const Extent range = decision.sample.bulk();
  std::vector<std::vector<Box>> levels(kLevels);
  for (int i = 0; i < cells.across.size(); ++i) {
    for (int j = 0; j < cells.up.size(); ++j) {
      const double share = (cells.mean(i, j) - range.lower) / (range.upper - range.lower);
      if (std::isnan(share)) continue;
      levels[std::lround(std::clamp(share, 0.0, 1.0) * (kLevels - 1))].push_back(
          {cells.across.edge(i), cells.across.edge(i + 1), cells.up.edge(j), cells.up.edge(j + 1)});
    }
  }
  Chart chart(cells.across.axis(x.name), cells.up.axis(y.name), kHeight);
  for (int level = 0; level < kLevels; ++level) {
    chart.boxes(levels[level], fmt::format("cells h{}", level));
  }
  return chart.figure(decision.name, note, scale_key(range));
}

Html scatter(const Feature& decision, const Feature& x, const std::string& note) {
  Points points;
  Extent across, up;
  for (const int path : evenly_spaced(count_of(x.values), kMostDots)) {
    points.push_back({x.values[path], decision.values[path]});
    across.add(x.values[path]);
    up.add(decision.values[path]);
  }
  Chart chart(padded_axis(across.lower, across.upper, x.name),
              padded_axis(up.lower, up.upper, decision.name), kHeight);
  chart.dots(points, "specks");
  return chart.figure(decision.name, note);
}

// Whether the two lie on one curve, as a price and the draw that made it do.
bool are_tied(const Feature& a, const Feature& b) {
  return CellMeans(a, a, 4 * kCoarseBins, 2, b).explained() > 0.98;
}

// The best single feature, and then its best partner.
Html map_of(const Feature& decision, const std::vector<Feature>& features,
            const std::string& note) {
  const auto best_with = [&](int partner) {
    int best = -1;
    double most = -kInfinity;
    for (int k = 0; k < count_of(features); ++k) {
      if (partner >= 0 && (k == partner || are_tied(features[partner], features[k]))) continue;
      const double share = CellMeans(features[k], features[partner < 0 ? k : partner], kCoarseBins,
                                     kCoarseBins, decision)
                               .explained();
      if (share > most) std::tie(best, most) = std::pair(k, share);
    }
    return best;
  };
  const int first = std::max(best_with(-1), 0);
  const int second = best_with(first);
  if (second < 0) return scatter(decision, features[first], note);
  return heat_map(decision, features[std::min(first, second)], features[std::max(first, second)],
                  note);
}

// Whether a state mostly repeats its own past, as a large stock does: its map would say just that.
bool carries_over(const Feature& decision, const std::vector<Feature>& features) {
  return std::any_of(features.begin(), features.end(), [&](const Feature& feature) {
    return feature.name == "prev(" + decision.name + ")" &&
           CellMeans(feature, feature, kCoarseBins, 2, decision).explained() > 0.7;
  });
}

// The variables that vary at the stage, one of each name before a second of any.
std::vector<Feature> decisions_at(const Recording& recording, const std::vector<Feature>& features,
                                  int t) {
  std::vector<Feature> first, others;
  std::set<std::string> names;
  for (int s = 0; s < count_of(recording.series); ++s) {
    const Series& series = recording.series[s];
    if (series.kind != Kind::State && series.kind != Kind::Decision) continue;
    Feature decision{series.name, recording.values[s][t], Sample(recording.values[s][t])};
    if (decision.sample.empty() || !decision.sample.extent().is_wide()) continue;
    if (carries_over(decision, features)) continue;
    const bool is_new = names.insert(base_name(series.entries.front())).second;
    (is_new ? first : others).push_back(std::move(decision));
  }
  first.insert(first.end(), others.begin(), others.end());
  return first;
}

}  // namespace

Html policy_maps(const Result& result, const Program& program, const Recording& recording) {
  struct View {
    int stage;
    std::vector<Feature> features, decisions;
  };
  std::vector<View> views;
  for (const int t : landmark_stages(recording.stages())) {
    std::vector<Feature> features = features_at(program, recording, t);
    std::vector<Feature> decisions = decisions_at(recording, features, t);
    if (!features.empty() && !decisions.empty()) {
      views.push_back({t, std::move(features), std::move(decisions)});
    }
  }
  if (views.empty()) return {};
  Html figures;
  for (int k = 0; k < kMostMaps / count_of(views); ++k) {
    for (const auto& [stage, features, decisions] : views) {
      if (k < count_of(decisions))
        figures += map_of(decisions[k], features, at_stage(result, stage + 1));
    }
  }
  return section(
      "policy", "How the policy decides",
      paragraph("Each map shows a decision against the two things known at the time that "
                "explain most of it. A cell's colour is the mean over the paths that "
                "came there, and it is blank if none did. Where only one thing "
                "varies, each dot is a path.") +
          grid(figures));
}

}  // namespace hedgerow::core::report

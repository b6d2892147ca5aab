// The marginal values and duals over the stages, and each state's value against its level.
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "evaluation/cost_model.hpp"
#include "evaluation/marginal/marginal_values.hpp"
#include "hedgerow/error.hpp"
#include "model/path_slice.hpp"
#include "report/sample.hpp"
#include "report/sections.hpp"
#include "support/words.hpp"

namespace hedgerow::core::report {
namespace {

// Nominal seconds: of the fit that a policy without a cost-to-go needs, and of the paths.
constexpr double kFitSeconds = 1, kPathSeconds = 1;
constexpr int kFewestPaths = 16, kMostPaths = 1024, kMostGivenPaths = 128;
constexpr int kMostValuedStages = 150, kMostValuedSeries = 6;
constexpr int kMostCandidates = 200;  // of each kind, from which those are chosen
constexpr int kLevelBins = 20, kPathsPerBin = 5;

// [stage][path]
using ByStage = std::vector<std::vector<double>>;

struct Valued {
  std::string name;
  ByStage values, levels;  // only a state has levels

  double size() const {
    double sum = 0;
    for (const std::vector<double>& stage : values) {
      for (const double value : stage) sum += std::isfinite(value) ? std::abs(value) : 0;
    }
    return sum;
  }
};

// Of one kind: the states, or the constraints.
class Candidates {
 public:
  void add(const std::string& name, int stage, const double* values, const double* levels,
           int count) {
    const auto [place, is_new] = place_.try_emplace(name, count_of(all_));
    if (is_new) all_.push_back({name});
    if (place->second >= kMostCandidates) return;
    const auto append = [&](ByStage& to, const double* from) {
      to.resize(std::max(count_of(to), stage + 1));
      to[stage].insert(to[stage].end(), from, from + count);
    };
    append(all_[place->second].values, values);
    if (levels != nullptr) append(all_[place->second].levels, levels);
  }

  // Those that are largest, the first of each name before any second, in the model's order.
  std::vector<Valued> chosen() const {
    std::vector<int> order(all_.size()), rank(all_.size());
    std::vector<double> sizes;
    for (const Valued& series : all_) sizes.push_back(series.size());
    std::iota(order.begin(), order.end(), 0);
    std::erase_if(order, [&](int i) { return sizes[i] == 0; });
    std::ranges::stable_sort(order, {}, [&](int i) { return -sizes[i]; });
    std::map<std::string, int> seen;
    for (const int i : order) rank[i] = seen[base_name(all_[i].name)]++;
    std::ranges::stable_sort(order, {}, [&](int i) { return rank[i]; });
    order.resize(std::min(count_of(order), kMostValuedSeries));
    std::ranges::sort(order);
    std::vector<Valued> series;
    for (const int i : order) series.push_back(all_[i]);
    return series;
  }
  int size() const { return count_of(all_); }

 private:
  std::map<std::string, int> place_;
  std::vector<Valued> all_;
};

// The mean value at the mean level, in each of some cells of the level.
Points value_by_level(const std::vector<double>& levels, const std::vector<double>& values) {
  const Sample sample(levels);
  if (sample.empty()) return {};
  const Bins bins(sample, std::clamp(count_of(levels) / kPathsPerBin, 2, kLevelBins));
  Points sums(bins.size()), means;
  std::vector<int> counts(bins.size());
  for (int n = 0; n < count_of(levels); ++n) {
    if (!std::isfinite(values[n])) continue;
    const int bin = bins.of(levels[n]);
    sums[bin] = {sums[bin].x + levels[n], sums[bin].y + values[n]};
    ++counts[bin];
  }
  for (int bin = 0; bin < bins.size(); ++bin) {
    if (counts[bin] > 0) means.push_back({sums[bin].x / counts[bin], sums[bin].y / counts[bin]});
  }
  return means;
}

// At an early, a middle and a late stage among those at which the level varies.
Html against_level(const Result& result, const Valued& state, const std::string& unit) {
  std::vector<std::pair<int, Points>> varying;
  for (int t = 0; t < count_of(state.levels); ++t) {
    const Sample levels(state.levels[t]), values(state.values[t]);
    if (values.empty() || !levels.extent().is_wide() || values.size_of_bulk() == 0) continue;
    varying.emplace_back(t, value_by_level(state.levels[t], state.values[t]));
  }
  if (varying.empty()) return {};
  const std::vector<int> shown = evenly_spaced(count_of(varying), 3);
  Extent levels, values;
  std::vector<std::string> names;
  for (const int i : shown) {
    names.push_back(at_stage(result, varying[i].first + 1));
    for (const Point point : varying[i].second) {
      levels.add(point.x);
      values.add(point.y);
    }
  }
  Chart chart(
      padded_axis(levels.lower, levels.upper, with_unit("level", unit.empty() ? "" : "in " + unit)),
      padded_axis(values.lower, values.upper));
  for (int k = 0; k < count_of(shown); ++k)
    chart.line(varying[shown[k]].second, "line " + colour(k));
  return chart.figure(state.name, "mean marginal value", colour_key(names));
}

Html over_the_stages(const Result& result, const std::vector<Valued>& all, const char* note) {
  Recording recording;
  for (const Valued& series : all) {
    recording.series.push_back({series.name});
    recording.values.push_back(series.values);
  }
  return plain_fans(result, recording, note);
}

Html drawn(const Result& result, const ReportedRun& run, const ValuedPolicy& policy, int shown) {
  const Program& program = policy.running.program();
  MarginalValues source(policy, kFitSeconds);
  // Each stage takes a decision, two solves for the slopes and one for the prices.
  const double affordable = kPathSeconds / (4 * path_seconds(program) * shown / program.horizon());
  const bool are_given = dynamic_cast<const GivenPaths*>(&run.paths) != nullptr;
  const auto paths = std::min<std::int64_t>(
      run.count,
      std::clamp<double>(affordable, kFewestPaths, are_given ? kMostGivenPaths : kMostPaths));
  const std::vector<int> stages = evenly_spaced(shown, kMostValuedStages);
  Candidates states, constraints;
  trace(policy.running, PathSlice(run.paths, 0, paths), [&](const Step& step) {
    const int t = step.now.absolute_stage, count = step.now.count;
    if (!std::ranges::binary_search(stages, t)) return source.pass(step);
    const Lanes values = source.at(step);
    const StageEntries& entries = source.entries(step.now.stage);
    int row = 0;
    for (const StageEntries::State& entry : entries.states) {
      states.add(program.stages[step.now.stage].columns[entry.column].name, t, values[row++],
                 step.decisions.x[entry.column], count);
    }
    for (const auto& entry : entries.constraints)
      constraints.add(entry.name, t, values[row++], nullptr, count);
  });

  const std::vector<Valued> valued = states.chosen(), binding = constraints.chosen();
  if (valued.empty() && binding.empty()) return {};
  Html curves;
  for (const Valued& state : valued)
    curves += against_level(result, state, program.names().unit_of(state.name));
  std::string words = fmt::format(
      "A state's marginal value is the change in the later stages' objective from handing on one "
      "more unit. A constraint's dual is the change in the objective from adding one to its right "
      "side. Both are in the money of their stage. They come from {}, and are drawn from {}.",
      source.description(), counted(paths, "path"));
  if (const int left_out =
          states.size() + constraints.size() - count_of(valued) - count_of(binding))
    words += fmt::format(" Left out: {} whose values are smaller or zero.", left_out);
  return paragraph(words) +
         subsection("States over the stages", over_the_stages(result, valued, "marginal value")) +
         subsection("States against their level", curves.empty() ? curves : grid(curves)) +
         subsection("Constraints over the stages", over_the_stages(result, binding, "dual"));
}

}  // namespace

Html marginal_values(const Result& result, const ReportedRun& run, const Recording& recording) {
  if (run.valued == nullptr) return {};
  const auto whole = [](const Html& content) {
    return section("marginal", "Marginal values", content);
  };
  try {
    return whole(drawn(result, run, *run.valued, count_of(recording.values.back())));
  } catch (const InputError& error) {
    return whole(paragraph(fmt::format("There are none: {}.", error.what())));
  }
}

}  // namespace hedgerow::core::report

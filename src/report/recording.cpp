#include "report/recording.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>

#include "model/cycle.hpp"
#include "model/naming.hpp"
#include "model/path_slice.hpp"
#include "report/chart.hpp"
#include "support/words.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core::report {
namespace {

using Kind = Series::Kind;

constexpr int kPilotPaths = 64;
constexpr int kSeriesPerKind = 9;
constexpr int kShortVector = 4;  // a longer one is shown by its sum first
constexpr int kMostStages = 150;
constexpr int kFewestShownLaps = 2, kFewestShownStages = 36;
constexpr double kMostValues = 4e6;  // that a recording holds
constexpr double kMostWork = 2e7;    // paths times the columns and rows of all stages
constexpr double kIntegerWork = 50;  // what a column or row of an integer stage counts for

// One variable or random quantity over all its stages, as the pilot saw it.
struct Entry {
  std::string name;
  Kind kind = Kind::Decision;
  double variance = 0;  // between the paths, summed over the stages
  Extent extent = {};
};

class Pilot {
 public:
  explicit Pilot(const Program& program) : program_(program) {}

  void watch(const Step& step) {
    const Stage& stage = program_.stages[step.now.stage];
    std::vector<bool> is_state(stage.columns.size());
    for (const int column : stage.states) is_state[column] = true;
    for (int j = 0; j < count_of(stage.columns); ++j) {
      if (!stage.columns[j].is_shown()) continue;
      Entry& entry = find(variables_, stage.columns[j].name, Kind::Decision);
      if (is_state[j]) entry.kind = Kind::State;
      add(entry, step.decisions.x[j], step);
    }
    for (const Quantity& quantity : stage.quantities) {
      add(find(quantities_, quantity.name, Kind::Random), step.now.values[quantity.node], step);
    }
  }

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  using Index = std::unordered_map<std::string, int>;

  Entry& find(Index& index, const std::string& name, Kind kind) {
    const auto [found, is_new] = index.try_emplace(name, count_of(entries_));
    if (is_new) entries_.push_back({name, kind});
    return entries_[found->second];
  }

  static void add(Entry& entry, const double* values, const Step& step) {
    double count = 0, mean = 0, squares = 0;
    for (int lane = 0; lane < step.now.count; ++lane) {
      const bool is_known = entry.kind == Kind::Random || step.decisions.feasible[lane];
      if (!is_known || !std::isfinite(values[lane])) continue;
      entry.extent.add(values[lane]);
      const double deviation = values[lane] - mean;
      mean += deviation / ++count;
      squares += deviation * (values[lane] - mean);
    }
    if (count > 0) entry.variance += squares / count;
  }

  const Program& program_;
  std::vector<Entry> entries_;
  Index variables_, quantities_;
};

struct Candidate {
  Series series;
  int position = 0;  // in the model
  int turn = 0;      // each name has its first turn before any has its second
  double variance = 0;
  bool varies = false;
};

// The series of one name: a short vector two entries a turn; else its sum, and then an entry a
// turn.
void add_candidates(const std::vector<Entry>& entries, std::vector<int> members,
                    std::vector<Candidate>& candidates) {
  const Entry& first = entries[members.front()];
  const bool is_long = count_of(members) > kShortVector;
  Candidate sum{{"sum(" + base_name(first.name) + ")", first.kind}, members.front()};
  std::stable_sort(members.begin(), members.end(),
                   [&](int a, int b) { return entries[a].variance > entries[b].variance; });
  for (int rank = 0; rank < count_of(members); ++rank) {
    const auto& [name, kind, variance, extent] = entries[members[rank]];
    sum.series.entries.push_back(name);
    sum.variance += variance;
    sum.varies = sum.varies || extent.is_wide();
    if (rank >= kSeriesPerKind) continue;
    candidates.push_back({{name, kind, {name}},
                          members[rank],
                          is_long ? rank + 1 : rank / 2,
                          variance,
                          extent.is_wide()});
  }
  if (is_long) candidates.push_back(std::move(sum));
}

std::vector<Candidate> best_of_kind(const std::vector<Entry>& entries, Kind kind) {
  std::map<std::string, std::vector<int>> names;
  for (int k = 0; k < count_of(entries); ++k) {
    if (entries[k].kind == kind) names[base_name(entries[k].name)].push_back(k);
  }
  std::vector<Candidate> candidates;
  for (auto& [name, members] : names) add_candidates(entries, std::move(members), candidates);
  const auto merit = [](const Candidate& c) { return std::tuple(c.varies, -c.turn, c.variance); };
  std::stable_sort(candidates.begin(), candidates.end(),
                   [&](const Candidate& a, const Candidate& b) { return merit(a) > merit(b); });
  candidates.resize(std::min(count_of(candidates), kSeriesPerKind));
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const Candidate& a, const Candidate& b) {
                     return std::pair(a.position, b.series.entries.size()) <
                            std::pair(b.position, a.series.entries.size());
                   });
  return candidates;
}

int affordable_paths(const Program& program, int series) {
  double work = 0;
  for (const Stage& stage : program.stages) {
    const double size = count_of(stage.columns) + count_of(stage.rows) + count_of(stage.quantities);
    work += size * (stage.has_integers() ? kIntegerWork : 1);
  }
  work *= 1.0 * simulated_stages(program) / program.horizon();
  const double values = static_cast<double>(series) * std::min(shown_stages(program), kMostStages);
  const double paths = std::min(kMostWork / work, kMostValues / values);
  return static_cast<int>(std::clamp(paths / kLanes, 1.0, 64.0)) * kLanes;
}

class Recorder {
 public:
  Recorder(const Program& program, int shown, Recording& out)
      : program_(program), out_(out), rows_(shown), terms_(program.horizon()) {
    const std::vector<ObjectiveTerm>& terms = program.names().terms;
    out.terms = Table(out.paths, count_of(terms));
    for (int k = 0; k < count_of(terms); ++k) {
      for (const ObjectiveTerm::AtStage& part : terms[k].stages)
        terms_[part.stage].emplace_back(k, &part);
    }
    std::vector<int> stages = evenly_spaced(shown, kMostStages);
    for (const int t : landmark_stages(shown)) {
      stages.insert(stages.end(), {std::max(t - 1, 0), t});
    }
    out.values.assign(out.series.size(), std::vector<std::vector<double>>(shown));
    out.sums.resize(out.paths);
    for (const int t : stages) prepare(t);
  }

  void watch(const Step& step) {
    const int t = step.now.absolute_stage;
    for (int lane = 0; lane < step.now.count; ++lane) {
      so_far_[lane] = (t == 0 ? 0 : so_far_[lane]) + step.cost[lane];
      out_.sums[step.first_path + lane] =
          step.decisions.feasible[lane] ? program_.in_own_sense(so_far_[lane]) : kNaN;
    }
    if (t == 0 && step.first_path == 0) keep_first_decision(step);
    for (const auto& [term, part] : terms_[step.now.stage]) add_term(term, *part, step);
    for (int s = 0; t < count_of(rows_) && s < count_of(rows_[t]); ++s) {
      if (out_.values[s][t].empty()) continue;
      for (int lane = 0; lane < step.now.count; ++lane) {
        out_.values[s][t][step.first_path + lane] = value(s, step, lane);
      }
    }
  }

 private:
  void prepare(int t) {
    const Stage& stage = program_.at(t);
    std::unordered_map<std::string, int> columns, nodes;
    for (int j = 0; j < count_of(stage.columns); ++j) {
      if (stage.columns[j].is_shown()) columns[stage.columns[j].name] = j;
    }
    for (const Quantity& quantity : stage.quantities) nodes[quantity.name] = quantity.node;
    rows_[t].assign(out_.series.size(), {});
    for (int s = 0; s < count_of(out_.series); ++s) {
      const Series& series = out_.series[s];
      const auto& index = series.kind == Kind::Random ? nodes : columns;
      for (const std::string& name : series.entries) {
        if (const auto at = index.find(name); at != index.end()) rows_[t][s].push_back(at->second);
      }
      if (series.entries.empty() || !rows_[t][s].empty())
        out_.values[s][t].assign(out_.paths, kNaN);
    }
  }

  double value(int s, const Step& step, int lane) const {
    const Kind kind = out_.series[s].kind;
    if (kind != Kind::Random && !step.decisions.feasible[lane]) return kNaN;
    if (kind == Kind::StageTotal) return program_.in_own_sense(step.cost[lane]);
    if (kind == Kind::RunningTotal) return program_.in_own_sense(so_far_[lane]);
    const Lanes& source = kind == Kind::Random ? step.now.values : step.decisions.x;
    double sum = 0;
    for (const int row : rows_[step.now.absolute_stage][s]) sum += source[row][lane];
    return sum;
  }

  void add_term(int term, const ObjectiveTerm::AtStage& part, const Step& step) {
    const double weight = part.weight * program_.lap_weight(step.now.absolute_stage);
    for (int lane = 0; lane < step.now.count; ++lane) {
      const auto at = [&](Value value) { return value_at(value, step.now.values, lane); };
      double sum = at(part.constant);
      for (const Term& own : part.terms)
        sum += at(own.coefficient) * step.decisions.x[own.index][lane];
      for (const Term& state : part.state_terms)
        sum += at(state.coefficient) * step.now.incoming[state.index][lane];
      out_.terms[static_cast<int>(step.first_path) + lane][term] += weight * sum;
    }
  }

  void keep_first_decision(const Step& step) {
    const Stage& stage = program_.stages[0];
    if (first_stage_is_random(program_) || !step.decisions.feasible[0]) return;
    std::vector<double> x(stage.columns.size());
    for (int j = 0; j < count_of(x); ++j) {
      const double* lanes = step.decisions.x[j];
      x[j] = lanes[0];
      // Given paths may differ where the model's own do not.
      if (std::count(lanes, lanes + step.now.count, x[j]) < step.now.count) return;
    }
    out_.first_decision = named_decision(stage, x);
  }

  const Program& program_;
  Recording& out_;
  std::vector<std::vector<std::vector<int>>> rows_;  // [stage][series]: the columns or nodes to add
  std::vector<std::vector<std::pair<int, const ObjectiveTerm::AtStage*>>> terms_;  // by stage
  std::array<double, kLanes> so_far_{};
};

}  // namespace

Selection choose_series(const ReportedRun& run) {
  const Program& program = run.policy.program();
  Pilot pilot(program);
  trace(run.policy, PathSlice(run.paths, 0, std::min<std::int64_t>(run.count, kPilotPaths)),
        [&](const Step& step) { pilot.watch(step); });

  Selection selection{.series = {}, .left_out = count_of(pilot.entries())};
  for (const Kind kind : {Kind::State, Kind::Decision, Kind::Random}) {
    for (Candidate& candidate : best_of_kind(pilot.entries(), kind)) {
      if (candidate.series.entries.size() == 1) --selection.left_out;
      candidate.series.unit = program.names().unit_of(candidate.series.entries.front());
      selection.series.push_back(std::move(candidate.series));
    }
  }
  selection.series.push_back({"Each stage's part", Kind::StageTotal, {}, program.names().unit});
  selection.series.push_back({"Running total", Kind::RunningTotal, {}, program.names().unit});
  return selection;
}

NamedNumbers named_decision(const Stage& stage, std::span<const double> x) {
  NamedNumbers decision;
  for (int j = 0; j < std::min(count_of(stage.columns), count_of(x)); ++j) {
    if (stage.columns[j].is_shown()) decision.emplace_back(stage.columns[j].name, x[j]);
  }
  return decision;
}

int shown_stages(const Program& program) {
  if (!program.cycle) return program.horizon();
  return end_of_lap(program, std::max(kFewestShownLaps, laps_with(program, kFewestShownStages)));
}

Recording record(const ReportedRun& run, std::vector<Series> series, std::int64_t most_paths) {
  const Program& program = run.policy.program();
  Recording out;
  out.series = std::move(series);
  out.paths = static_cast<int>(std::min<std::int64_t>(
      {run.count, most_paths, affordable_paths(program, count_of(out.series))}));
  Recorder recorder(program, std::min(shown_stages(program), simulated_stages(program, run.paths)),
                    out);
  trace(run.policy, PathSlice(run.paths, 0, out.paths),
        [&](const Step& step) { recorder.watch(step); });
  return out;
}

std::vector<int> landmark_stages(int horizon) {
  if (horizon > 5) return {horizon / 4, horizon / 2, std::min(horizon * 7 / 8, horizon - 2)};
  std::vector<int> stages(std::min(horizon, 4));
  std::iota(stages.begin(), stages.end(), 0);
  if (horizon > 3) stages.erase(stages.begin());
  return stages;
}

std::vector<int> evenly_spaced(int size, int most) {
  std::vector<int> picks(std::min(size, most));
  const std::int64_t gaps = std::max(count_of(picks) - 1, 1);
  for (int k = 0; k < count_of(picks); ++k) {
    picks[k] = static_cast<int>(k * std::int64_t{size - 1} / gaps);
  }
  return picks;
}

}  // namespace hedgerow::core::report

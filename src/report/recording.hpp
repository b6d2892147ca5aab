// What a policy met and did on some paths: a few series, at a few stages.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "report/report.hpp"
#include "support/table.hpp"

namespace hedgerow::core::report {

struct Series {
  enum class Kind : std::uint8_t { State, Decision, Random, StageTotal, RunningTotal };
  std::string name;
  Kind kind = Kind::Decision;
  std::vector<std::string> entries = {};  // it is their sum; usually there is one
  std::string unit = {};
};

struct Selection {
  std::vector<Series> series;  // by kind, and then in the model's order
  int left_out = 0;            // entries that have no series of their own
};

// From a pilot run: the entries that vary most, shared out among the model's names, and the sums
// of long vectors.
Selection choose_series(const ReportedRun& run);

using NamedNumbers = std::vector<std::pair<std::string, double>>;

// The user's variables among a stage's columns.
NamedNumbers named_decision(const Stage& stage, std::span<const double> x);

struct Recording {
  std::vector<Series> series;
  int paths = 0;
  // [series][stage][path], in the model's own sense. Empty at a stage that lacks the series or was
  // passed over. A path's variables and totals are NaN from the stage at which it fails.
  std::vector<std::vector<std::vector<double>>> values;
  std::optional<NamedNumbers> first_decision;  // unless stage 1 is random
  Table terms;               // [path][term of the objective], summed over the stages
  std::vector<double> sums;  // [path], over all the stages

  const std::vector<double>& totals() const { return sums; }
  int stages() const { return count_of(values.back()); }
};

// All of a finite horizon, and the first few laps of an endless one.
int shown_stages(const Program& program);

// On at most `most_paths`, and fewer where the model is large.
Recording record(const ReportedRun& run, std::vector<Series> series, std::int64_t most_paths);

// An early, a middle and a late stage. They and the stages before them are always recorded.
std::vector<int> landmark_stages(int horizon);

// At most `most` of 0, ..., size - 1, evenly spaced, with both ends.
std::vector<int> evenly_spaced(int size, int most);

}  // namespace hedgerow::core::report

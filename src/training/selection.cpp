#include "training/selection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace hedgerow::core {
namespace {

constexpr int kFewestPaths = 32;
constexpr int kMostPaths = 1 << 17;
// The paper's experiments select on about 10,000 paths.
constexpr double kPaperSeconds = 2;
constexpr int kFewestPaperPaths = 256, kMostPaperPaths = 1 << 14;
constexpr int kUsualField = 3;

}  // namespace

Selection::Selection(const TrainingContext& context) : context_(context) {
  allow(context.budget.selection, context.budget.path);
}

void Selection::allow(double work, double path_work) {
  path_work_ = path_work;
  const Job& job = context_.job;
  const int usual = job.is_paper() ? context_.budget.paths_in(kPaperSeconds * job.options.effort,
                                                              kFewestPaperPaths, kMostPaperPaths)
                                   : context_.budget.paths_in(
                                         work / kUsualField * context_.budget.path / path_work,
                                         kFewestPaths, kMostPaths);
  paths_ = static_cast<int>(
      std::min<std::int64_t>(job.options.selection_paths.value_or(usual), 1 << 30));
}

int Selection::enter(PolicyData data, int tree, RepairRule repair) {
  entries_.push_back({.description = data.description, .tree = tree});
  latest_.emplace_back();
  policies_.push_back(
      std::make_shared<LearnedPolicy>(context_.planned, std::move(data), std::move(repair)));
  return count_of(policies_) - 1;
}

int Selection::paths_for(double share) const {
  return std::min(paths_, std::max(kFewestPaths, static_cast<int>(share * paths_)));
}

Race Selection::run(const std::vector<int>& candidates, const RaceSettings& settings) {
  std::vector<const Policy*> policies;
  for (const int candidate : candidates) policies.push_back(policies_[candidate].get());
  const SampledPaths paths({context_.job.options.seed, Purpose::Selection}, paths_,
                           SampledPaths::Sampling::Sobol);
  Workers& workers = context_.workers;
  Race result = workers.remember(fmt::format("race-{}", races_++),
                                 [&] { return core::race(policies, paths, settings, workers); });
  for (int k = 0; k < count_of(candidates); ++k) {
    const Standing& standing = latest_[candidates[k]] = result.standings[k];
    work_ += standing.paths.back() * path_work_;
    RaceEntry& entry = entries_[candidates[k]];
    if (!entry.paths.empty() && entry.paths.back() > standing.paths.back()) continue;
    entry.paths = standing.paths;
    entry.values = standing.values;
  }
  return result;
}

std::vector<int> Selection::race(const std::vector<int>& candidates, double share) {
  const int paths = paths_for(share);
  // A few finalists start on enough paths that a rare bad outcome has shown itself.
  const unsigned first = paths / (count_of(candidates) > 4 ? 16 : 4);
  const Race result = run(
      candidates, {.first_round = static_cast<int>(std::bit_floor(std::clamp(first, 16U, 4096U))),
                   .paths = paths,
                   .eliminate = context_.job.uses("racing"),
                   .time_share = context_.schedule.end_of(Phase::Selection)});
  std::vector<int> ranking;
  for (const int place : result.ranking) ranking.push_back(candidates[place]);
  return ranking;
}

std::vector<double> Selection::values(const std::vector<int>& candidates, double share) {
  const int paths = paths_for(share);
  std::vector<double> values;
  for (const Standing& standing : run(candidates, {.first_round = paths, .paths = paths}).standings)
    values.push_back(standing.values.back());
  return values;
}

double Selection::difference(int first, int second) const {
  const std::vector<double>&a = latest_[first].values, &b = latest_[second].values;
  const size_t rounds = std::min(a.size(), b.size());
  return rounds == 0 ? kNaN : a[rounds - 1] - b[rounds - 1];
}

}  // namespace hedgerow::core

#include "evaluation/bounds/pathwise_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace hedgerow::core {
namespace {

// A path's value is a sum over the stages, so long paths are nearly normal and a few will do. Short
// ones must be many, to show a skew.
constexpr double kStagesInAll = 2000;
constexpr double kFewestPaths = 6, kEnoughPaths = 48;
constexpr double kFewestInHaste = 16;  // where the effort allows no more
constexpr double kUsualPaths = 256;    // where they take no more than this share of the effort
constexpr double kUsualShare = 0.1;
constexpr double kPilotShare = 0.25;  // of the fewest paths, or of those that the effort allows
constexpr int kFewestPilotPaths = 3, kMostReplications = 64;
constexpr std::uint64_t kPilotStream = 100;  // beyond those of the other methods

constexpr int kFirstOutcomes = 8;
// With this tolerance or less they are doubled: the inner noise then shows in the bound.
constexpr double kFineTolerance = 5e-4, kLeastTolerance = 1e-5;
constexpr double kErrorShare = 0.5;     // of the tolerance, for all stages' simplifications
constexpr double kErrorsInLimit = 2.5;  // standard errors, with the allowance for skew

}  // namespace

PathwisePlan plan_pathwise(const PathwiseProgram& pathwise, int horizon,
                           const BoundSettings& settings, Workers& workers) {
  const double fewest = std::clamp(kStagesInAll / horizon, kFewestPaths, kEnoughPaths);
  const double in_haste = std::min(fewest, kFewestInHaste);
  const Stream stream =
      Stream{settings.seed, Purpose::BoundPilot, kPilotStream}.child(settings.attempt);
  const double tolerance = std::max(settings.tolerance, kLeastTolerance);
  PathwisePlan plan;
  plan.fineness = {tolerance <= kFineTolerance ? 2 * kFirstOutcomes : kFirstOutcomes, 0};
  const auto set_error = [&](double value) {
    plan.fineness.error = std::max(kErrorShare * tolerance * std::abs(value) / horizon, 1e-300);
  };
  set_error(settings.value.value_or(settings.to_beat.value_or(0)));
  const auto run = [&](int first, int count) {
    return workers.remember(fmt::format("bound-{}-paths-{}", settings.attempt, first), [&] {
      return workers.map(count, [&](int k) {
        return pathwise.solve(
            stream, first + k, plan.fineness,
            settings.effort / (in_haste + kFewestPilotPaths) * (first == 0 ? 1 : 2));
      });
    });
  };

  std::vector<double> values;
  const auto extend_to = [&](int count) {
    for (const PathwiseProgram::Path& path : run(count_of(values), count - count_of(values))) {
      plan.work += path.work;
      if (path.status == Status::Optimal) values.push_back(path.value);
    }
    return count_of(values) == count && !workers.should_stop();
  };
  if (!extend_to(1)) return plan;
  if (!settings.value) set_error(values[0]);
  const int pilots =
      std::max(kFewestPilotPaths,
               static_cast<int>(kPilotShare * std::min(fewest, settings.effort / plan.work)));
  if (!extend_to(pilots)) return plan;
  double mean = 0, variance = 0;
  for (const double value : values) mean += value / pilots;
  for (const double value : values) variance += (value - mean) * (value - mean) / (pilots - 1);

  // The sampling error need not be much smaller than the bound's distance from the policy.
  const double path_work = plan.work / pilots;
  const double most = (settings.effort - plan.work) / path_work;
  const double allowed =
      std::max({tolerance * std::abs(mean), (settings.value.value_or(mean) - mean) / 4, 1e-300});
  const double wanted = std::max(std::pow(kErrorsInLimit * std::sqrt(variance) / allowed, 2),
                                 std::min(kUsualPaths, kUsualShare * settings.effort / path_work));
  const double paths = std::max(in_haste, std::min({std::max(wanted, fewest), most, 1e9}));
  plan.paths = static_cast<int>(std::ceil(paths / kMostReplications));
  plan.replications = static_cast<int>(paths / plan.paths);
  plan.promise = lower_limit(values, plan.replications * plan.paths, settings.confidence);
  plan.planned_work = paths * path_work;
  return plan;
}

Replication pathwise_replication(const PathwiseProgram& pathwise, const PathwisePlan& plan,
                                 Stream stream) {
  Replication replication{.status = Status::Optimal};
  for (int k = 0; k < plan.paths; ++k) {
    const PathwiseProgram::Path path = pathwise.solve(stream, k, plan.fineness);
    if (path.status != Status::Optimal) return {path.status};
    replication.value += path.value / plan.paths;
  }
  return replication;
}

}  // namespace hedgerow::core

#include "training/budget.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "evaluation/cost_model.hpp"

namespace hedgerow::core {
namespace {

// Training gets kSecondsPerUnit p^kPathPower d^kDimensionPower seconds, for a path of p
// microseconds and d numbers that a stage hands on, on average. Expensive paths get more, though
// less than in proportion, so that small models stay instant.
constexpr double kSecondsPerUnit = 0.8;
constexpr double kPathPower = 0.75;
constexpr double kDimensionPower = 0.7;
constexpr double kLeastTraining = 0.4;
constexpr double kMostTraining = 110;  // with the rest, about two minutes on two cores
// Beyond so many numbers that limit grows with their root, up to this factor: about five minutes.
constexpr double kManyNumbers = 25, kMostGrowth = 2.5;

// The other steps, as shares of training and at most.
struct Allowance {
  double share, most;
  double of(double training) const { return std::min(share * training, most); }
};
constexpr Allowance kTrees{0.04, 0.3};
constexpr Allowance kSelection{0.1, 16};
constexpr Allowance kTest{0.15, 12};
constexpr Allowance kBound{0.35, 50};

// By phase: with and without a sampled bound to come. The rest of the limit is for writing files.
constexpr double kEndsWithBound[] = {0.12, 0.52, 0.58, 0.7, 0.97};
constexpr double kEndsWithoutBound[] = {0.12, 0.85, 0.89, 0.97, 0.97};
// The cost model is not exact, and the cores are not always full.
constexpr double kSafeShare = 0.6;

}  // namespace

WorkBudget::WorkBudget(const Program& program, double effort) : path(path_seconds(program)) {
  double numbers = 0;
  for (const Stage& stage : program.stages)
    numbers += count_of(stage.states) + count_of(stage.carry);
  const double dimension = std::max(1.0, numbers / program.horizon());
  const double usual = std::clamp(
      kSecondsPerUnit * std::pow(path / 1e-6, kPathPower) * std::pow(dimension, kDimensionPower),
      kLeastTraining,
      kMostTraining * std::clamp(std::sqrt(dimension / kManyNumbers), 1.0, kMostGrowth));
  training = effort * usual;
  trees = std::sqrt(effort) * kTrees.of(usual);  // they only give training its start
  selection = effort * kSelection.of(usual);
  test = effort * kTest.of(usual);
  bound = effort * kBound.of(usual);
}

int WorkBudget::paths_in(double seconds, int least, int most) const {
  return static_cast<int>(
      std::bit_floor(static_cast<unsigned>(std::clamp<double>(seconds / path, least, most))));
}

double Schedule::end_of(Phase phase) const {
  return (reserves_ ? kEndsWithBound : kEndsWithoutBound)[static_cast<int>(phase)];
}

double Schedule::affordable(double work, Phase phase) const {
  const double room = workers_->affordable(work / kSafeShare, end_of(phase));
  return room < work / kSafeShare ? room * kSafeShare : work;
}

}  // namespace hedgerow::core

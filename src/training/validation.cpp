#include "training/validation.hpp"

#include <algorithm>
#include <cmath>

#include "evaluation/control_variates.hpp"
#include "evaluation/cost_model.hpp"
#include "evaluation/enumeration.hpp"

namespace hedgerow::core {
namespace {

constexpr int kFewestPaths = 8;  // for a rough standard error
// Fewer may have missed the rare outcomes, which control variates allow for and plain paths do not.
constexpr int kPathsToCompare = 200;
constexpr int kMostPaths = 1 << 20;
constexpr int kCostsKept = 1024;  // to compare rounds by
// An inner solve starts from its neighbour's solution.
constexpr double kWarmShare = 0.5;
// The fewest paths with control variates may cost so many times the work that is offered, since
// plain ones would say next to nothing.
constexpr double kOverdraft = 4;

}  // namespace

ValidationResult validate(const TrainingContext& context, const Policy& policy,
                          const std::shared_ptr<const LearnedPolicy>& guide, double work,
                          const ValidationResult& last, int sample) {
  const auto stream = [&](std::uint64_t index) {
    const Stream usual{context.job.options.seed, Purpose::Selection, index};
    return sample == 0 ? usual : usual.child(sample);
  };
  ValidationResult result;
  result.path_work = result.plain_path_work = measured_path_seconds(policy);
  if (const auto scenarios =
          scenarios_within(*context.job.program, kOverdraft * work / result.path_work)) {
    const Simulation sum = sum_over_scenarios(policy, *scenarios, context.workers);
    result.work = static_cast<double>(sum.paths) * result.path_work;
    result.scenarios = sum.paths;
    if (sum.infeasible_paths == 0) result.value = sum.estimate.value;
    return result;
  }
  std::optional<ControlVariates> control;
  SimulationSettings settings{context.schedule.end_of(Phase::Selection), result.path_work};
  if (guide) {
    control.emplace(guide, stream(2), last.best_factor);
    const double guide_work =
        guide.get() == &policy ? result.path_work : measured_path_seconds(*guide);
    const double expected =
        result.path_work + kWarmShare * guide_work * control->solves_per_decision();
    if (kFewestPaths * expected <= kOverdraft * work)
      settings = {settings.time_share, std::max(expected, last.path_work), &*control};
  }
  const SampledPaths paths(stream(1), static_cast<int>(std::clamp<double>(
                                          work / settings.path_seconds, kFewestPaths, kMostPaths)));
  const Simulation run = simulate(policy, paths, context.workers, settings);
  const auto count = static_cast<double>(run.paths);
  result.work = settings.control != nullptr ? run.work : count * result.path_work;
  if (run.infeasible_paths > 0 || std::isnan(run.estimate.value)) return result;

  result.first_costs.assign(run.sample.begin(),
                            run.sample.begin() + std::min(kCostsKept, count_of(run.sample)));
  result.value = run.estimate.value;
  result.std_error = run.estimate.std_error;
  result.deviation = result.std_error * std::sqrt(count);
  if (!run.plain_std_error) return result;
  result.best_factor = run.best_factor;
  const double plain_deviation = *run.plain_std_error * std::sqrt(count);
  // A plain entropic estimate may look steady only for having missed what matters.
  result.controlled = settings.control->is_tilted() || count < kPathsToCompare ||
                      result.deviation * std::sqrt(run.work / count) <
                          plain_deviation * std::sqrt(result.plain_path_work);
  (result.controlled ? result.path_work : result.deviation) =
      result.controlled ? run.work / count : plain_deviation;
  return result;
}

std::optional<double> value_in_hindsight(const ValidationResult& early,
                                         const ValidationResult& late, const Risk& risk) {
  const size_t common = std::min(early.first_costs.size(), late.first_costs.size());
  if (!early.value || !late.value || common < kFewestPaths) return early.value;
  const Estimate difference = paired_difference(risk, std::span(early.first_costs).first(common),
                                                std::span(late.first_costs).first(common));
  return std::hypot(late.std_error, difference.std_error) < early.std_error
             ? *late.value + difference.value
             : early.value;
}

}  // namespace hedgerow::core

#include "training/stopping_rule.hpp"

#include <algorithm>
#include <cmath>

namespace hedgerow::core {
namespace {

constexpr double kSmallGap = 2e-3;       // less than the error of any model's data
constexpr double kWidestUnasked = 0.02;  // with little effort
// Training that goes on leaves more room for the test's noise, so it pays for as long as the test
// would take more than this share of the work so far, and the validations that going on would
// repeat.
constexpr double kTestShare = 0.45;
constexpr double kNegligibleWork = 0.05;

}  // namespace

std::optional<double> TrainingStatus::gap() const {
  if (!validation.value || !bound || *validation.value == 0) return std::nullopt;
  return std::max(0.0, *validation.value - *bound) / std::abs(*validation.value);
}

StoppingRule::StoppingRule(const Options& options, const WorkBudget& budget)
    : gap(options.gap.value_or(std::min(kSmallGap / options.effort, kWidestUnasked))),
      gap_is_asked(options.gap.has_value()),
      most_work(gap_is_asked ? kInfinity : budget.training),
      quantile(normal_quantile((1 + options.confidence) / 2)) {}

// The guarantee will be about value + quantile e, give or take the root of e^2 + v^2, where e and
// v are the errors of the test and of the validation.
std::optional<double> StoppingRule::test_error_for_gap(const TrainingStatus& status) const {
  const ValidationResult& validation = status.validation;
  if (!validation.value || !status.bound) return std::nullopt;
  const double value = std::max(*validation.value, *status.bound);
  // The gap is a share of the guarantee, which may therefore lie so far above the bound.
  const double bound = *status.bound;
  if (bound > 0 && gap >= 1) return validation.std_error;
  const double room = bound / (bound > 0 ? 1 - gap : 1 + gap) - value;
  // A value beyond the bound shows an error at least that large.
  const double doubt = margin * std::max(validation.std_error, value - *validation.value);
  if (room < doubt) return std::nullopt;
  if (room == doubt) return 0;
  const double spread = quantile * quantile - margin * margin;
  return (room * room - doubt * doubt) /
         (quantile * room + std::sqrt(margin * margin * room * room + spread * doubt * doubt));
}

std::optional<StopReason> StoppingRule::reached(const TrainingStatus& status) const {
  if (const auto error = test_error_for_gap(status)) {
    const double work = status.validation.work_for(*error);
    const double going_on = kTestShare * status.work_embodied() + 2 * status.validation.work;
    if (work <= std::max(going_on, kNegligibleWork)) return StopReason::Gap;
  }
  if (status.stalled) return StopReason::Stall;
  if (status.work >= most_work) return StopReason::Effort;
  return std::nullopt;
}

}  // namespace hedgerow::core

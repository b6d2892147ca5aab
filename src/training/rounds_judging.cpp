// How good the leader is, and whether it deserves the lead.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "training/rounds.hpp"

namespace hedgerow::core {
namespace {

// A validation that only its noise keeps from the gap is done again, for at most this share
// of the work so far. Once there is nothing else to spend work on, it grows by a factor each time.
constexpr double kSecondLookShare = 0.4, kSecondLook = 5;
constexpr int kMostLooks = 5;
// One that is too noisy to tell whether an asked gap is met gets this share, or as much as brings
// its error to this part of the gap.
constexpr double kDoubtShare = 0.15, kErrorPerGap = 0.15;
// Policies improve, so a close look stands in for later rough ones that agree with it within so
// many errors, until the work has grown by this factor.
constexpr double kAgreement = 2, kStaleAfter = 1.8;

// A race is overturned by validations that differ by so many errors. After an appeal that fails,
// the work must grow by this factor before the next.
constexpr double kAppealErrors = 3, kBetweenAppeals = 4;
// At the end, a race that was lost by less than this share of the value is decided again by
// validations, each with this share of the work so far.
constexpr double kCloseRace = 0.01, kRunOffShare = 0.1;

}  // namespace

ValidationResult Rounds::look_at(int candidate, const std::string& occasion, double work,
                                 int sample) {
  ValidationResult found =
      context_.workers.remember(fmt::format("{}-{}-{}", occasion, history_.size(), candidate), [&] {
        return validate(context_, *selection_.policy(candidate), guide(), work, status_.validation,
                        sample);
      });
  status_.work += found.work;
  return found;
}

// Returns whether it has.
bool Rounds::recall_close_look() {
  ValidationResult& rough = status_.validation;
  if (!close_look_ || !rough.value || close_look_->family != &leading_family() ||
      status_.work > kStaleAfter * close_look_->work_before)
    return false;
  const ValidationResult& close = close_look_->validation;
  if (close.std_error >= rough.std_error ||
      std::abs(*close.value - *rough.value) >
          kAgreement * std::hypot(close.std_error, rough.std_error))
    return false;
  ValidationResult recalled = close;
  recalled.work = rough.work;
  recalled.first_costs = std::move(rough.first_costs);
  rough = std::move(recalled);
  return true;
}

std::optional<double> Rounds::work_for_closer_look(const StoppingRule& rule,
                                                   bool is_recalled) const {
  const ValidationResult& validation = status_.validation;
  const double gap = *status_.gap(), size = std::abs(*validation.value);
  if (gap < rule.gap) {
    // Two estimates with this error would show the gap, if the value is what it seems.
    const double error = (rule.gap - gap) * size / (rule.quantile + std::sqrt(2.0) * rule.margin);
    const double work = std::max(validation.work_for(error), 2 * validation.work);
    if (work <= kSecondLookShare * status_.work_embodied()) return work;
  }
  if (!rule.gap_is_asked || is_recalled || gap - validation.std_error / size >= rule.gap)
    return std::nullopt;
  const double work = std::min(validation.work_for(kErrorPerGap * rule.gap * size),
                               kDoubtShare * status_.work_embodied());
  return work >= 2 * validation.work ? std::optional(work) : std::nullopt;
}

void Rounds::validate_leader(const StoppingRule& rule, double work) {
  const bool is_last_chance = leading_family().stalled && rule.gap_is_asked;
  for (int look = 0; look < (is_last_chance ? kMostLooks : 2); ++look) {
    if (!history_.empty() && context_.schedule.is_over(Phase::Training)) return;
    // A close look has new paths, lest one extreme path hold up round after round.
    const bool is_close = look > 0 && rule.gap_is_asked;
    ValidationResult found = look_at(leader_, fmt::format("validation-{}", look), work,
                                     is_close ? kMostLooks * count_of(history_) + look : 0);
    if (is_close) found.first_costs = status_.validation.first_costs;
    if (is_close && found.value) close_look_ = {found, &leading_family(), status_.work};
    status_.validation = std::move(found);
    const bool is_recalled = look == 0 && !is_last_chance && recall_close_look();
    if (!status_.gap() || rule.gap == 0 || rule.reached(status_) == StopReason::Gap) return;
    if (is_last_chance) {
      if (is_beyond_the_gap() || rule.test_error_for_gap(status_)) return;
      work = kSecondLook * std::max(work, status_.validation.work);
    } else if (const auto more = work_for_closer_look(rule, is_recalled)) {
      work = *more;
    } else {
      return;
    }
  }
}

// A race on few paths can miss a rare and costly outcome, and so go to a reckless policy. The
// control variates of a validation look at far more outcomes. So a family that has lost, though it
// forecasts much better than the leader validates, is validated too.
void Rounds::hear_appeals(double work) {
  const ValidationResult& validation = status_.validation;
  for (Family& family : families_) {
    if (leads(family) || family.best < 0 || !family.forecast || !validation.value ||
        !validation.controlled ||
        *validation.value - *family.forecast <= kAppealErrors * validation.std_error ||
        status_.work < kBetweenAppeals * family.appealed_at ||
        context_.schedule.is_over(Phase::Selection))
      continue;
    const ValidationResult own = look_at(family.best, "appeal", work);
    family.appealed_at = status_.work;
    const double lead = *validation.value - own.value.value_or(kInfinity);
    if (lead <= kAppealErrors * std::hypot(validation.std_error, own.std_error)) continue;
    for (Family& other : families_) other.behind += lead;
    family.behind = family.appealed_at = 0;
    leader_ = family.best;
    status_.validation = own;
  }
}

// Control variates tell apart two policies that a race of plain paths cannot.
void Rounds::run_off() {
  const std::optional<double> value = status_.validation.value;
  if (!value || !status_.validation.controlled) return;
  const auto rival = std::ranges::find_if(families_, [&](const Family& f) {
    return !leads(f) && f.best >= 0 && f.forecast && *f.forecast < *value &&
           f.behind < kCloseRace * std::abs(*value);
  });
  if (rival == families_.end()) return;
  const double work = kRunOffShare * status_.work;
  if (context_.schedule.affordable(2 * work, Phase::Selection) < 2 * work) return;
  const ValidationResult leaders = look_at(leader_, "run-off", work);
  const ValidationResult rivals = look_at(rival->best, "run-off", work);
  const bool is_overturned = rivals.value && *rivals.value < leaders.value.value_or(kInfinity);
  if (is_overturned) leader_ = rival->best;
  status_.validation = is_overturned ? rivals : leaders;
}

}  // namespace hedgerow::core

#include "training/rounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/control_variates.hpp"
#include "model/cycle.hpp"
#include "support/words.hpp"
#include "training/endless_bound.hpp"

namespace hedgerow::core {
namespace {

// A round is this share of the budget plus this share of the work so far, which is also the most
// by which a run overshoots its gap or loses work when it is killed.
constexpr double kFirstRound = 0.01, kLongestFirstRound = 0.2;
constexpr double kGrowth = 0.3;
constexpr double kOverrun = 1.5;           // of the work that is left
constexpr double kValidationShare = 0.06;  // of a round
constexpr double kRaceShare = 0.25;        // most races are decided sooner
constexpr double kRounding = 1e-6;         // of a gap

// What a family that does not lead gets beside the leader's 1. Where the gap is proven small there
// is little for it to win, so its share rises with the gap, from none to all between these two.
constexpr double kChallengerShare = 0.25;
constexpr double kSmallGap = 0.05, kWideGap = 0.3;
// The same goes for a leader within this share of its own forecast, give or take so many errors.
constexpr double kMetForecast = 0.003, kBeyondChance = 1.5;
// A family stays in for as long as so many more rounds like its last would take the lead,
constexpr double kPatience = 3;
// or a round of its bound closes this share of the gap.
constexpr double kUsefulGain = 0.02;

// Unless a gap is asked for, a leader without a bound of its own ends on a plateau: after this
// share of the budget, once its work has grown by this factor and won less than this share of the
// value.
constexpr double kPlateauAfter = 0.4, kPlateauGrowth = 1.8, kPlateauGain = 1e-3;

// A sampled bound seldom beats a proven one whose own policy leads: it gets this much of its work,
// and only beyond this gap, on so few stages that sampled trees are tight.
constexpr double kSecondOpinion = 0.125;
constexpr double kGapForSecondOpinion = 0.005;
constexpr int kStagesForSecondOpinion = 4;

// A value function whose policy trails by more than this share of the value takes out no noise.
constexpr double kFarthestGuide = 1;

// A run that is cut short is warned of beyond this gap or, without one, below this share of its
// work.
constexpr double kUnsoundGap = 0.2, kUnsoundWork = 0.05;

// The sampled bounds rest on totals along paths, which do not tell a nested measure.
bool may_sample(const TrainingContext& context) {
  return context.job.wants_bound() && !context.program.risk.is_nested();
}

}  // namespace

Rounds::Rounds(TrainingContext& context) : context_(context), selection_(context) {
  for (std::unique_ptr<Trainer>& trainer : make_trainers(context)) {
    if (const auto obstacle = trainer->obstacle()) {
      notes_.push_back(fmt::format("Not used: {}, since {}.", trainer->name(), *obstacle));
    } else {
      families_.push_back({std::move(trainer)});
    }
  }
  context_.schedule.reserve_for_bound(context.job.wants_bound());
}

double Rounds::next_work(const StoppingRule& rule) const {
  const double first = std::min(kFirstRound * context_.budget.training, kLongestFirstRound);
  return std::min(first + kGrowth * status_.work, std::max(rule.most_work - status_.work, first));
}

bool Rounds::leads(const Family& family) const {
  return leader_ >= 0 ? family.best == leader_ : &family == families_.data();
}

auto Rounds::leading_family() const -> const Family& {
  return *std::ranges::find_if(families_, [&](const Family& f) { return leads(f); });
}

bool Rounds::gains(const Family& family) const {
  if (family.stalled) return false;
  if (leads(family) || family.rounds < 2 || family.behind <= kPatience * family.gain) return true;
  const auto gap = status_.gap();
  return family.bound && gap &&
         family.bound_gain > kUsefulGain * *gap * std::abs(*status_.validation.value);
}

// From 0 where the leader is known to be near the optimum, to 1 where it may be far off.
double Rounds::openness() const {
  const ValidationResult& validation = status_.validation;
  const Family& own = leading_family();
  if (!validation.value) return 1;
  const auto beyond = [&](double level, double least, double most) {
    // Only chance takes a value beyond a bound, but a mere forecast can be wrong either way.
    const double excess = *validation.value - level;
    const double apart =
        (own.bound ? excess : std::abs(excess)) - kBeyondChance * validation.std_error;
    return std::clamp((apart / std::abs(level) - least) / (most - least), 0.0, 1.0);
  };
  if (own.stalled && own.forecast) return beyond(*own.forecast, kMetForecast, 2 * kMetForecast);
  if (own.stalled) return 1;
  if (status_.bound) return beyond(*status_.bound, kSmallGap, kWideGap);
  return own.forecast ? beyond(*own.forecast, kMetForecast, kSmallGap) : 1;
}

// Whether a gap is asked for, and more than noise keeps the leader from it.
bool Rounds::is_beyond_the_gap() const {
  const std::optional<double> asked = context_.job.options.gap, gap = status_.gap();
  if (!asked || !gap) return asked.has_value();
  const ValidationResult& validation = status_.validation;
  return *gap - kBeyondChance * validation.std_error / std::abs(*validation.value) >
         std::max(*asked / 2, kRounding);
}

std::vector<double> Rounds::shares() const {
  // No race can judge a nested measure, so the first family that has a policy keeps the lead.
  if (context_.program.risk.is_nested()) {
    std::vector<double> shares;
    for (const Family& f : families_) shares.push_back(leads(f) && !f.stalled ? 1 : 0);
    return shares;
  }
  const double beside = kChallengerShare * openness();
  // A leader that has ended at its own proven bound leaves the others nothing to win.
  const bool is_decided = beside == 0 && leading_family().stalled && leading_family().bound;
  std::vector<double> shares;
  for (const Family& family : families_) {
    const bool has_to_run = !is_decided && (family.trainer->least_work() == 0 || family.bound);

    shares.push_back(!gains(family)  ? 0
                     : leads(family) ? 1
                     : has_to_run    ? kChallengerShare
                                     : beside);
  }
  // What is left of a gap that was asked for may yet be a slow family's to close.
  if (is_beyond_the_gap() && std::ranges::count(shares, 0.0) == count_of(shares)) {
    for (int f = 0; f < count_of(shares); ++f) shares[f] = families_[f].stalled ? 0 : 1;
  }
  return shares;
}

// Returns the candidates that it puts into the race.
std::vector<int> Rounds::advance(Family& family) {
  Advance advance =
      family.trainer->train(std::max(family.credit, family.trainer->least_work()), selection_);
  family.credit = std::min(0.0, family.credit - advance.work);
  status_.work += advance.work;
  family.work += advance.work;
  family.stalled = advance.stalled;
  family.forecast = advance.forecast;
  status_.inherited_work = std::max(status_.inherited_work, advance.inherited_work);
  ++family.rounds;
  if (advance.bound) {
    family.bound_gain = family.bound ? *advance.bound->value - *family.bound->value : kInfinity;
    family.bound = advance.bound;
    bounds_.push_back(*advance.bound);
    status_.bound = std::max(status_.bound, advance.bound->value);
  }
  if (advance.supersedes && family.best >= 0 && !advance.candidates.empty()) {
    if (leader_ == family.best) leader_ = advance.candidates[0];
    selection_.retire(std::exchange(family.best, advance.candidates[0]));
  }
  return advance.candidates;
}

// Returns whether any family has trained. The one with the largest share does unless it would far
// overrun the work that is left; the others save up until they can.
bool Rounds::train_families(double work, double work_left) {
  const std::vector<double> shares = this->shares();
  const int first = static_cast<int>(std::ranges::max_element(shares) - shares.begin());
  selection_.allow(kRaceShare * work,
                   std::max(context_.budget.path, status_.validation.plain_path_work));
  std::vector<std::vector<int>> fields(families_.size());
  bool has_policy = leader_ >= 0, has_trained = false;
  for (int k = 0; k < count_of(families_); ++k) {
    const int f = (first + k) % count_of(families_);
    Family& family = families_[f];
    if (shares[f] > 0) family.credit += work * shares[f] / shares[first];
    const double least = family.trainer->least_work();
    const bool is_due =
        shares[f] > 0 && (k == 0 || family.credit >= least) && least <= kOverrun * work_left;
    // Until there is a policy, each family in turn runs whatever it costs.
    if (has_policy ? !is_due || context_.schedule.is_over(Phase::Training) : family.stalled)
      continue;
    const double before = status_.work;
    fields[f] = advance(family);
    if (k == 0) {
      work = std::max(work, status_.work - before);
      family.credit = 0;
    }
    has_trained = true;
    has_policy = has_policy || !fields[f].empty();
  }
  select(fields);
  return has_trained;
}

void Rounds::select(const std::vector<std::vector<int>>& fields) {
  std::vector<int> field;
  const auto add = [&](int candidate) {
    if (candidate >= 0 && std::ranges::count(field, candidate) == 0) field.push_back(candidate);
  };
  add(leader_);
  for (int f = 0; f < count_of(fields); ++f) {
    for (const int candidate : fields[f]) add(candidate);
    if (!fields[f].empty()) add(families_[f].best);
  }
  const std::vector<int> ranking = field.size() > 1 ? selection_.race(field) : field;
  leader_ = ranking[0];
  for (int f = 0; f < count_of(fields); ++f) {
    Family& family = families_[f];
    if (fields[f].empty()) continue;
    std::vector<int> own = fields[f];
    const int before = family.best;
    const bool raced_before = before >= 0 && std::ranges::count(own, before) == 0;
    if (raced_before) own.push_back(before);
    family.best = *std::ranges::find_first_of(ranking, own);
    const double behind = family.best == leader_ ? 0 : selection_.difference(family.best, leader_);
    family.gain = raced_before  ? selection_.difference(before, family.best)
                  : before >= 0 ? family.behind - behind
                                : kInfinity;
    family.behind = behind;
    watch_for_plateau(family, raced_before ? family.gain : kInfinity);

    for (const int candidate : own) {
      if (candidate != family.best) selection_.retire(candidate);
    }
  }
}

void Rounds::watch_for_plateau(Family& family, double gain) const {
  const Options& options = context_.job.options;
  const double least =
      kPlateauGain / options.effort * std::abs(status_.validation.value.value_or(0));
  if (!((family.gain_on_plateau += gain) < least)) {
    family.gain_on_plateau = 0;
    family.plateau_from = family.work;
  } else if (!options.gap && leads(family) && !family.bound &&
             status_.work >= kPlateauAfter * context_.budget.training &&
             family.work >= kPlateauGrowth * family.plateau_from) {
    family.stalled = true;
  }
}

std::shared_ptr<const LearnedPolicy> Rounds::guide() const {
  if (ControlVariates::suits(*leader())) return leader();
  const double farthest = kFarthestGuide * std::abs(status_.validation.value.value_or(kInfinity));
  for (const Family& family : families_) {
    if (family.best >= 0 && !(family.behind > farthest) &&
        ControlVariates::suits(*selection_.policy(family.best)))
      return selection_.policy(family.best);
  }
  return nullptr;
}

bool Rounds::sampling_may_help() const {
  if (!may_sample(context_)) return false;
  const Family& own = leading_family();
  // Cuts stay short of integers, and close in slowly on curves.
  return !own.bound || own.stalled || context_.program.has_integers() ||
         context_.program.has_convex_terms();
}

void Rounds::sample_bound(double work, double confidence) {
  const Job& job = context_.job;
  Workers& workers = context_.workers;
  // The error that a sampled bound may keep: a share of the optimum, or of the gap that is asked
  // for.
  constexpr double kBoundTolerance = 2e-3, kToleranceOfGap = 0.2;
  const BoundSettings settings{.seed = job.options.seed,
                               .confidence = confidence,
                               .effort = context_.schedule.affordable(work, Phase::Bound),
                               .attempt = attempts_++,
                               .to_beat = status_.bound,
                               .tolerance = job.options.gap ? kToleranceOfGap * *job.options.gap
                                                            : kBoundTolerance / job.options.effort,
                               .value = status_.validation.value,
                               .guide = guide().get()};
  bounds_.push_back(workers.remember(fmt::format("bound-{}", settings.attempt), [&] {
    return job.program->cycle ? bound_endless_optimum(*job.program, *leader(), settings, workers)
                              : bound_optimum(*job.program, *leader(), settings, workers);
  }));
  status_.work += work;
}

// Each attempt has twice the work of the last, and half its chance to be wrong. So all of them hold
// at once, and it does no harm that the best is kept and decides when to stop.
void Rounds::pursue_bound() {
  const bool trained = std::ranges::all_of(families_, [&](const Family& f) { return f.stalled; });
  const double work = attempts_ == 0 ? context_.budget.bound / 2 : 2 * attempt_work_;
  if (!is_beyond_the_gap() || !sampling_may_help() || idle_attempts_ >= 2) return;
  status_.stalled = false;
  if (!trained && status_.work - work_at_attempt_ < work) return;
  if (context_.schedule.affordable(work, Phase::Training) < work) {
    idle_attempts_ = attempts_ == 0 ? 0 : 2;
    status_.stalled = trained;
    return;
  }
  const double value = status_.validation.value.value_or(kNaN);
  const double before = status_.bound.value_or(-kInfinity);
  sample_bound(work, 1 - std::ldexp(1 - context_.job.options.confidence, -attempts_ - 1));
  const double found = bounds_.back().value.value_or(kNaN);
  const bool helped =
      std::isinf(before) ? !std::isnan(found) : found - before > kUsefulGain * (value - before);
  idle_attempts_ = helped ? 0 : idle_attempts_ + 1;
  attempt_work_ = work;
  work_at_attempt_ = status_.work;
}

void Rounds::complete_bound() {
  if (!may_sample(context_) || attempts_ > 0) return;
  double work = context_.budget.bound;
  if (const auto gap = status_.gap()) {
    if (*gap < kGapForSecondOpinion) return;
    if (!sampling_may_help()) {
      if (simulated_stages(context_.program) > kStagesForSecondOpinion ||
          context_.workers.stopped_early())
        return;
      work *= kSecondOpinion;
    }
  }
  sample_bound(work, context_.job.options.confidence);
}

void Rounds::record() {
  for (const Bound& bound : bounds_) status_.bound = std::max(status_.bound, bound.value);
  history_.push_back({status_.work, status_.validation, status_.bound});
  context_.schedule.reserve_for_bound(attempts_ == 0 && sampling_may_help());

  const auto text = [&](std::optional<double> cost) {
    return cost ? number_text(context_.program.in_own_sense(*cost)) : "none yet";
  };
  const auto gap = status_.gap();
  context_.workers.progress(fmt::format(
      "Round {}: value {}, bound {}{}; {}", history_.size(), text(status_.validation.value),
      text(status_.bound), gap ? ", gap " + percent_text(*gap) : "", leader()->description()));
}

StopReason Rounds::run(const StoppingRule& rule) {
  Workers& workers = context_.workers;
  for (;;) {
    const double work = next_work(rule), raced = selection_.work();

    const bool has_trained = train_families(work, rule.most_work - status_.work);
    status_.work += selection_.work() - raced;
    status_.stalled = false;
    if (has_trained) validate_leader(rule, kValidationShare * work);
    if (has_trained) hear_appeals(kValidationShare * work);
    const std::vector<double> next = shares();
    status_.stalled = std::ranges::count(next, 0.0) == count_of(next);
    if (rule.gap_is_asked && rule.reached(status_) != StopReason::Gap) pursue_bound();
    if (const auto reason = rule.reached(status_); reason && *reason != StopReason::Gap) run_off();
    record();
    if (context_.schedule.is_over(Phase::Training))
      return workers.was_interrupted() ? StopReason::Interrupt : StopReason::Time;
    if (const auto reason = rule.reached(status_)) return *reason;
    if (!has_trained && !rule.gap_is_asked) return StopReason::Effort;
  }
}

void Rounds::report(TrainingResult& result) const {
  result.race = selection_.entries();
  result.winner = leader_;
  result.history.clear();
  for (const auto& [work, validation, bound] : history_) {
    result.history.push_back(
        {work, value_in_hindsight(validation, status_.validation, context_.job.program->risk),
         bound});
  }
  result.trees = count_of(context_.trees);
  if (!context_.program.cycle) result.tree = context_.trees[0];
  result.notes.insert(result.notes.end(), notes_.begin(), notes_.end());
  for (const Family& family : families_) family.trainer->report(result);

  if (context_.program.risk.is_nested() && selection_.work() > 0) {
    result.warnings.emplace_back(
        "the candidates were ranked by their means, since totals along paths do not tell a nested "
        "measure");
  }

  const bool was_cut_short =
      result.stopped_by == StopReason::Time || result.stopped_by == StopReason::Interrupt;
  const auto gap = status_.gap();
  if (was_cut_short &&
      (gap ? *gap > kUnsoundGap
           : !status_.stalled && status_.work < kUnsoundWork * context_.budget.training)) {
    result.warnings.emplace_back(
        "the time was too short for a sound policy: it is tested as reported, but may be far from "
        "the optimum. Give it more time, and this policy as --start");
  }
}

}  // namespace hedgerow::core

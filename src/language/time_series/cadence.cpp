#include "language/time_series/cadence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>

#include "support/lanes.hpp"

namespace hedgerow::core {
namespace {

using Slots = std::vector<std::int64_t>;

// Which day, week or year a time is in, and where in it.
struct Phase {
  std::int64_t cycle = 0;
  std::int64_t position = 0;
};
using PhaseOf = std::function<Phase(LocalTime)>;

// Of the observed times, with the rule that gave them.
struct Phases {
  std::vector<Phase> all;
  PhaseOf of;
};

// The commonest difference, or a part of it that is nearly as common, as where many rows are
// absent.
std::int64_t usual_step(const Slots& values) {
  std::map<std::int64_t, int> frequency;
  for (int i = 1; i < count_of(values); ++i) {
    if (values[i] > values[i - 1]) ++frequency[values[i] - values[i - 1]];
  }
  if (frequency.empty()) return 1;
  const auto mode =
      std::ranges::max_element(frequency, {}, [](auto& entry) { return entry.second; });
  return std::ranges::find_if(frequency,
                              [&](auto& entry) {
                                return mode->first % entry.first == 0 &&
                                       2 * entry.second >= mode->second;
                              })
      ->first;
}

std::string length_text(std::int64_t count, std::string_view unit) {
  return fmt::format("{} {}{}", count, unit, count == 1 ? "" : "s");
}

std::string step_text(LocalTime step) {
  if (step % kSecondsPerWeek == 0) return length_text(step / kSecondsPerWeek, "week");
  if (step % kSecondsPerDay == 0) return length_text(step / kSecondsPerDay, "day");
  if (step % 3600 == 0) return length_text(step / 3600, "hour");
  return step % 60 == 0 ? length_text(step / 60, "minute") : length_text(step, "second");
}

// Whether the steps are months, and not a fixed number of days such as 28.
bool goes_by_months(const Slots& times, LocalTime step) {
  if (step < 28 * kSecondsPerDay) return false;
  return step >= 365 * kSecondsPerDay ||
         !std::ranges::all_of(times, [&](LocalTime time) { return (time - times[0]) % step == 0; });
}

// A time goes to the step that it falls in. Long steps forgive the hour of a clock change.
Slots on_grid(Slots times, LocalTime step) {
  const LocalTime slack = step >= 3 * 3600 ? step / 2 : step / 10;
  const LocalTime first = times[0];
  for (LocalTime& time : times) time = first + (time - first + slack) / step * step;
  return times;
}

Slots on_days(Slots times) {
  for (LocalTime& time : times) time = floor_divide(time, kSecondsPerDay) * kSecondsPerDay;
  return times;
}

Phases phases_of(const Slots& times, PhaseOf phase) {
  Phases phases{std::vector<Phase>(times.size()), std::move(phase)};
  std::ranges::transform(times, phases.all.begin(), phases.of);
  return phases;
}

Phases within(const Slots& times, LocalTime length) {
  constexpr LocalTime kFirstMonday = 4 * kSecondsPerDay;
  return phases_of(times, [=](LocalTime time) {
    const std::int64_t cycle = floor_divide(time - kFirstMonday, length);
    return Phase{cycle, time - kFirstMonday - cycle * length};
  });
}

// Weeks are those of ISO 8601, which belong to the year of their Thursday, unless the dates count
// them from New Year's Day.
Phases weeks_of_year(const Slots& times, int weeks) {
  std::map<int, int> on_weekday;
  int commonest = 0;
  bool from_new_year = true;
  for (const LocalTime time : times) {
    const CivilTime civil(time);
    commonest = std::max(commonest, ++on_weekday[civil.weekday]);
    from_new_year = from_new_year && civil.day_of_year % 7 == 0;
  }
  const bool iso = !from_new_year && 3 * commonest > 2 * count_of(times);
  return phases_of(times, [=](LocalTime time) {
    const CivilTime civil(iso ? time + (3 - CivilTime(time).weekday) * kSecondsPerDay : time);
    return Phase{civil.year, std::min(civil.day_of_year / 7, weeks - 1)};
  });
}

Phases steps_of_year(const Slots& times, LocalTime step, int days) {
  constexpr int kLeapDay = 59;
  return phases_of(times, [=](LocalTime time) {
    const CivilTime civil(time);
    const int shift = civil.day_of_year < kLeapDay ? 0 : days - (civil.leap_year ? 366 : 365);
    return Phase{civil.year, ((civil.day_of_year + shift) * kSecondsPerDay + civil.second) / step};
  });
}

// Slots on the grid of only those positions that ever occur, such as working days or winter months.
struct Pattern {
  explicit Pattern(const Phases& phases) {
    for (const Phase& phase : phases.all) positions.push_back(phase.position);
    std::ranges::sort(positions);
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    size = count_of(positions);
    for (const Phase& phase : phases.all) slots.push_back(*slot_of(positions, phase));
  }

  static std::optional<std::int64_t> slot_of(const Slots& positions, Phase phase) {
    const auto found = std::ranges::lower_bound(positions, phase.position);
    if (found == positions.end() || *found != phase.position) return std::nullopt;
    return phase.cycle * count_of(positions) + (found - positions.begin());
  }

  bool recurs() const { return size > 1 && count_of(slots) >= 2 * size; }

  int size = 0;
  Slots positions, slots;
};

// A year in steps. `size` is 0 if no whole number of steps makes one.
struct Year {
  Phases phases;
  std::int64_t size = 0;
};

Year year_of(const Slots& times, LocalTime step, int period) {
  if (step == kSecondsPerWeek) {
    const int weeks = period == 53 ? 53 : 52;
    return {weeks_of_year(times, weeks), weeks};
  }
  const LocalTime unit = std::min(step, kSecondsPerDay);
  const int days = period * unit == 366 * kSecondsPerDay ? 366 : 365;
  return {steps_of_year(times, unit, days),
          kSecondsPerDay % step == 0 ? days * kSecondsPerDay / step : 0};
}

// Steps of several days may vary, as the thirds of a month do.
Slots count_steps(const Slots& times, LocalTime step) {
  Slots slots = {0};
  LocalTime last = times[0];
  for (int i = 1; i < count_of(times); ++i) {
    const std::int64_t steps = (times[i] - last + step / 2) / step;
    if (steps > 0) last = times[i];
    slots.push_back(slots.back() + steps);
  }
  return slots;
}

// Takes the seasons from the year, if the period is made of years.
bool fit_year(const Year& year, int period, Cadence& cadence) {
  if (year.size > 1 && period % year.size == 0) {
    cadence.slots.clear();
    for (const Phase& phase : year.phases.all) {
      cadence.slots.push_back(phase.cycle * year.size + phase.position);
    }
    cadence.slot_at = [of = year.phases.of, size = year.size](LocalTime time) {
      const Phase phase = of(time);
      return phase.cycle * size + phase.position;
    };
    cadence.offset = year.phases.all[0].position;
    cadence.unit = "year";
    cadence.cycle = Cadence::Cycle::Calendar;
  }
  return cadence.cycle == Cadence::Cycle::Calendar;
}

// The same for a cycle of which only a part is observed. `full` is its number of steps, if known.
bool fit_pattern(const Phases& phases, std::int64_t full, int period, Cadence& cadence) {
  Pattern pattern(phases);
  if (!pattern.recurs() || pattern.size == full || period % pattern.size != 0) return false;
  cadence.slots = std::move(pattern.slots);
  cadence.slot_at = [of = phases.of, positions = pattern.positions](LocalTime time) {
    return Pattern::slot_of(positions, of(time));
  };
  cadence.cycle = Cadence::Cycle::Calendar;
  return true;
}

void fit_months(const Slots& times, int period, Cadence& cadence) {
  const auto in_steps_of = [&](std::int64_t months) {
    return phases_of(times, [=](LocalTime time) {
      const CivilTime civil(time);
      return Phase{civil.year, (civil.month - 1) / months};
    });
  };
  const auto month_of = [](LocalTime time) {
    const CivilTime civil(time);
    return 12 * std::int64_t{civil.year} + civil.month - 1;
  };
  for (const LocalTime time : times) cadence.slots.push_back(month_of(time));
  const std::int64_t step = usual_step(cadence.slots);
  cadence.step = step % 12 == 0 ? length_text(step / 12, "year") : length_text(step, "month");
  cadence.slots = count_steps(cadence.slots, step);
  cadence.slot_at = [=, last = month_of(times.back()),
                     slot = cadence.slots.back()](LocalTime time) {
    return slot + floor_divide(month_of(time) - last + step / 2, step);
  };
  const Year year{in_steps_of(step), 12 % step == 0 ? 12 / step : 0};
  if (!fit_year(year, period, cadence)) fit_pattern(in_steps_of(1), year.size, period, cadence);
}

void fit_steps(const Slots& exact, LocalTime step, int period, Cadence& cadence) {
  const Slots times = on_grid(exact, std::min(step, kSecondsPerDay));
  cadence.step = step_text(step);
  cadence.slots = count_steps(times, step);
  // Days are compared by their dates, whatever their hours. A shorter step lasts from its stamp on.
  cadence.slot_at = [step, last = times.back(), slot = cadence.slots.back()](LocalTime time) {
    if (step < kSecondsPerDay) return slot + floor_divide(time - last, step);
    const Slots days = on_days({time, last});
    return slot + floor_divide(days[0] - days[1] + (step - kSecondsPerDay) / 2, step);
  };
  const Year year = year_of(times, step, period);
  if (fit_year(year, period, cadence)) return;
  for (const LocalTime length : {kSecondsPerDay, kSecondsPerWeek}) {
    const Phases phases = within(step < kSecondsPerDay ? exact : times, length);
    if (step < length &&
        fit_pattern(phases, length % step == 0 ? length / step : 0, period, cadence))
      return;
  }
  if (fit_pattern(year.phases, year.size, period, cadence)) return;

  // A period such as 252 counts working days, though it happens to be a whole number of weeks.
  Pattern weekdays(within(on_days(times), kSecondsPerWeek));
  const bool has_weekends = step <= kSecondsPerDay && weekdays.size < 7 && weekdays.recurs() &&
                            times.back() - times[0] >= 2 * kSecondsPerWeek;
  const LocalTime span = period * step;
  const LocalTime length = step < kSecondsPerDay ? kSecondsPerDay : kSecondsPerWeek;
  if (has_weekends && span != kSecondsPerWeek && span >= kSecondsPerDay && span != length) {
    cadence.slot_at = nullptr;
    if (period > 1) cadence.cycle = Cadence::Cycle::Unknown;
    if (step < kSecondsPerDay) return;
    cadence.slots = std::move(weekdays.slots);
    cadence.step = "1 working day";
  } else if (step < length && span % length == 0) {
    cadence.cycle = Cadence::Cycle::Calendar;
    if (length == kSecondsPerDay) cadence.offset = CivilTime(times[0]).second / step;
    cadence.unit = "day";
  }
}

}  // namespace

Cadence::Cadence(const std::vector<LocalTime>& times, int period) {
  LocalTime usual = usual_step(times);
  // Days that are stamped in another zone are an hour longer or shorter now and then.
  if (usual >= kSecondsPerDay - 3600)
    usual = (usual + kSecondsPerDay / 2) / kSecondsPerDay * kSecondsPerDay;
  if (goes_by_months(times, usual)) {
    fit_months(times, period, *this);
  } else {
    fit_steps(times, usual, period, *this);
  }
  const std::int64_t first = slots[0];
  for (std::int64_t& slot : slots) slot -= first;
  if (!slot_at) return;
  slot_at = [from_zero = std::move(slot_at), first](LocalTime time) {
    const std::optional<std::int64_t> slot = from_zero(time);
    return slot ? std::optional(*slot - first) : std::nullopt;
  };
}

}  // namespace hedgerow::core

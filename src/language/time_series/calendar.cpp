#include "language/time_series/calendar.hpp"

#include <algorithm>
#include <charconv>

#include "language/errors.hpp"

namespace hedgerow::core {
namespace {

struct StepUnit {
  std::string_view word;
  int months;
  LocalTime seconds;
};

constexpr StepUnit kStepUnits[] = {{"minute", 0, 60},
                                   {"hour", 0, 3600},
                                   {"day", 0, kSecondsPerDay},
                                   {"week", 0, kSecondsPerWeek},
                                   {"month", 1, 0},
                                   {"quarter", 3, 0},
                                   {"year", 12, 0}};
constexpr int kMostUnits = 1000;

}  // namespace

Calendar::Calendar(LocalTime first, std::string_view step, std::string place)
    : StageClock{first}, where(std::move(place)) {
  int count = 1;
  const char* const end = step.data() + step.size();
  std::string_view word(std::from_chars(step.data(), end, count).ptr, end);
  while (word.starts_with(' ')) word.remove_prefix(1);
  if (word.ends_with('s')) word.remove_suffix(1);
  const StepUnit* unit = std::ranges::find(kStepUnits, word, &StepUnit::word);
  const bool overflows = step.find_first_not_of("0123456789") > 4;
  if (unit == std::end(kStepUnits) || count < 1 || count > kMostUnits || overflows) {
    refuse(
        "'{}' is no step: write a number from 1 to {}, and minutes, hours, days, weeks, months, "
        "quarters or years, as in \"1 month\"",
        excerpt(step), kMostUnits);
  }
  months = count * unit->months;
  seconds = count * unit->seconds;
}

LocalTime Calendar::time(int stage) const {
  if (!reaches(stage))
    throw InputError(fmt::format("{}: the stages run beyond the year {}", where, kLastYear));
  return StageClock::time(stage);
}

std::vector<std::string> Calendar::dates(int horizon) const {
  time(horizon);
  std::vector<std::string> texts;
  for (int stage = 0; stage <= horizon; ++stage) texts.push_back(text(stage));
  return texts;
}

}  // namespace hedgerow::core

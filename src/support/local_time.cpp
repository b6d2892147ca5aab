#include "support/local_time.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

namespace hedgerow::core {

CivilTime::CivilTime(LocalTime time) {
  const std::int64_t days = floor_divide(time, kSecondsPerDay);
  const std::chrono::sys_days today{std::chrono::days(days)};
  const std::chrono::year_month_day date(today);
  year = static_cast<int>(date.year());
  month = static_cast<int>(unsigned{date.month()});
  day = static_cast<int>(unsigned{date.day()});
  second = static_cast<int>(time - days * kSecondsPerDay);
  weekday = static_cast<int>(std::chrono::weekday(today).iso_encoding()) - 1;
  day_of_year = static_cast<int>((today - std::chrono::sys_days(date.year() / 1 / 1)).count());
  leap_year = date.year().is_leap();
}

std::string time_stamp(LocalTime time, bool as_toml) {
  const CivilTime civil(time);
  std::string text = fmt::format("{:04}-{:02}-{:02}", civil.year, civil.month, civil.day);
  if (civil.second == 0) return text;
  text += fmt::format("{}{:02}:{:02}", as_toml ? 'T' : ' ', civil.second / 3600,
                      civil.second / 60 % 60);
  return as_toml || civil.second % 60 != 0 ? fmt::format("{}:{:02}", text, civil.second % 60)
                                           : text;
}

bool StageClock::reaches(int step) const {
  constexpr double kSecondsPerYear = 365.25 * kSecondsPerDay;
  const double years = step * (months / 12.0 + static_cast<double>(seconds) / kSecondsPerYear);
  return CivilTime(start).year + years < kLastYear + 1;
}

LocalTime StageClock::time(int step) const {
  if (months == 0) return start + step * seconds;
  namespace chrono = std::chrono;
  const CivilTime first(start);
  const auto month = chrono::year(first.year) / first.month + chrono::months(step * months);
  const auto day = std::min(chrono::day(first.day), (month / chrono::last).day());
  return chrono::sys_days(month / day).time_since_epoch().count() * kSecondsPerDay + first.second;
}

std::string StageClock::text(int step) const {
  const bool has_hours = start % kSecondsPerDay != 0 || seconds % kSecondsPerDay != 0;
  const LocalTime at = time(step);
  return time_stamp(at) + (has_hours && at % kSecondsPerDay == 0 ? " 00:00" : "");
}

}  // namespace hedgerow::core

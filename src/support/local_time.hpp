// Time as the local clock shows it, with no zone: every day has 24 hours.
#pragma once

#include <cstdint>
#include <string>

namespace hedgerow::core {

using LocalTime = std::int64_t;  // seconds from the start of 1970

inline constexpr LocalTime kSecondsPerDay = 86'400;
inline constexpr LocalTime kSecondsPerWeek = 7 * kSecondsPerDay;

// Rounds down, also before 1970.
inline std::int64_t floor_divide(std::int64_t a, std::int64_t b) {
  return a / b - (a % b < 0 ? 1 : 0);
}

struct CivilTime {
  explicit CivilTime(LocalTime time);

  int year, month, day;
  int second;       // of the day
  int weekday;      // from 0 for Monday
  int day_of_year;  // from 0
  bool leap_year;
};

// "2022-03-27 13:00", or as TOML has it, "2022-03-27T13:00:00". At midnight, the date alone.
std::string time_stamp(LocalTime time, bool as_toml = false);

// Times at equal steps of the calendar, counted from 0.
struct StageClock {
  LocalTime start = 0;
  int months = 0;  // the step is one of these two
  LocalTime seconds = 0;

  static constexpr int kLastYear = 9998;
  // Whether the step lies within that year. The others need it to.
  bool reaches(int step) const;
  // A month that lacks the day of the start takes its last.
  LocalTime time(int step) const;
  // With a time of day at all steps, or at none.
  std::string text(int step) const;

  void fields(auto& archive) { archive(start, months, seconds); }
};

}  // namespace hedgerow::core

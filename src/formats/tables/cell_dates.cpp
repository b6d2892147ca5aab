#include "formats/tables/cell_dates.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <string>

#include "formats/common/text.hpp"
#include "formats/tables/cell_numbers.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core {
namespace {

using namespace std::string_view_literals;

constexpr std::array kMonths = {"january"sv,   "february"sv, "march"sv,    "april"sv,
                                "may"sv,       "june"sv,     "july"sv,     "august"sv,
                                "september"sv, "october"sv,  "november"sv, "december"sv};
constexpr std::array kWeekdays = {"monday"sv, "tuesday"sv,  "wednesday"sv, "thursday"sv,
                                  "friday"sv, "saturday"sv, "sunday"sv};
constexpr std::array kFillers = {"t"sv, "m"sv, "st"sv, "nd"sv, "rd"sv, "th"sv, "of"sv};

bool is_letter(char c) { return c >= 'a' && c <= 'z'; }

// From 1, or 0 if the word begins none of the names.
template <class Names>
int position_of(std::string_view word, const Names& names) {
  for (std::size_t i = 0; word.size() >= 3 && i < names.size(); ++i) {
    if (names[i].starts_with(word)) return static_cast<int>(i) + 1;
  }
  return 0;
}

std::optional<Date> checked(Date date) {
  const std::chrono::year_month_day day(std::chrono::year(date.year),
                                        std::chrono::month(date.month),
                                        std::chrono::day(std::max(date.day, 1)));
  const bool valid = date.year >= 1000 && date.year < 3000 && date.month <= 12 && date.day <= 31;
  return valid && day.ok() ? std::optional(date) : std::nullopt;
}

// Removes the hour from the end of "2018-01-05T13"; -1 without one.
int take_hour(std::string_view& text) {
  constexpr std::size_t kDate = 10;
  if (text.size() != kDate + 3 || text[kDate] != 't' || !is_digit(text[kDate + 1]) ||
      !is_digit(text.back())) {
    return -1;
  }
  const int hour = 10 * (text[kDate + 1] - '0') + (text.back() - '0');
  text.remove_suffix(3);
  return 3600 * hour;
}

// Removes a time such as "13:30", "1:30:00 pm" or "13:30:00+01:00" from the end; -1 without one.
int take_time(std::string_view& text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos || colon == 0) return take_hour(text);
  const std::size_t start = colon - (colon >= 2 && is_digit(text[colon - 2]) ? 2 : 1);
  std::string_view time = text.substr(start);
  text = text.substr(0, start);
  std::array<int, 3> parts = {0, 0, 0};
  for (int& part : parts) {
    for (int k = 0; k < 2 && !time.empty() && is_digit(time[0]); ++k, time.remove_prefix(1)) {
      part = 10 * part + (time[0] - '0');
    }
    if (!time.starts_with(':')) break;
    time.remove_prefix(1);
  }
  // A zone, or the end of an interval, may follow.
  time = trim(time.substr(std::min(time.find_first_not_of(".0123456789"), time.size())));
  if (time.starts_with("am") || time.starts_with("a.m")) parts[0] %= 12;
  if (time.starts_with("pm") || time.starts_with("p.m")) parts[0] = parts[0] % 12 + 12;
  return 3600 * parts[0] + 60 * parts[1] + parts[2];
}

struct Parts {
  struct Number {
    int value = 0;
    int digits = 0;
    int as_year() const {
      return digits == 4 ? value : digits == 2 ? value + (value < 50 ? 2000 : 1900) : 0;
    }
  };
  std::array<Number, 3> numbers;
  int count = 0;  // of numbers
  int month = 0;  // given by its name or its quarter
  bool quarter = false;
};

std::optional<Parts> split(std::string_view text) {
  Parts parts;
  while (!text.empty()) {
    const auto end =
        std::find_if_not(text.begin(), text.end(), is_digit(text[0]) ? is_digit : is_letter);
    const std::string_view token = text.substr(0, std::max<std::size_t>(end - text.begin(), 1));
    text.remove_prefix(token.size());
    if (is_digit(token[0])) {
      if (token.size() > 4 || parts.count == std::ssize(parts.numbers)) return std::nullopt;
      Parts::Number& number = parts.numbers[parts.count++];
      for (const char digit : token)
        number = {10 * number.value + (digit - '0'), number.digits + 1};
    } else if (token == "q" && !text.empty() && text[0] >= '1' && text[0] <= '4') {
      parts.month = 3 * (text[0] - '1') + 1;
      parts.quarter = true;
      text.remove_prefix(1);
    } else if (const int month = position_of(token, kMonths); month > 0) {
      parts.month = month;
    } else if (" -/.,'"sv.find(token) == std::string_view::npos &&
               position_of(token, kWeekdays) == 0 &&
               std::find(kFillers.begin(), kFillers.end(), token) == kFillers.end()) {
      return std::nullopt;
    }
  }
  return parts;
}

std::optional<Date> without_year(const Parts& parts) {
  if (parts.count != 1 || parts.numbers[0].value == 0 || parts.quarter) return std::nullopt;
  constexpr int kLeapYear = 2000;
  const Date date{0, parts.month, parts.numbers[0].value};
  return checked({kLeapYear, date.month, date.day}) ? std::optional(date) : std::nullopt;
}

std::optional<Date> assemble(const Parts& parts, DateOrder order) {
  if (order == DateOrder::NoYear) return without_year(parts);
  const auto& n = parts.numbers;
  const int given = parts.count + (parts.month > 0 ? 1 : 0);
  if (given < 2 || given > 3) return std::nullopt;
  const bool year_first = n[0].digits == 4 || (order == DateOrder::YearFirst && parts.count == 3);
  Date date{n[year_first ? 0 : parts.count - 1].as_year(), parts.month};
  const auto other = n.begin() + (year_first ? 1 : 0);
  if (parts.month > 0) {
    if (given == 3) date.day = other->value;
    date.quarter = parts.quarter && given == 2;
  } else if (given == 2) {
    if (!year_first && n[1].digits != 4) return std::nullopt;
    date.month = other->value;
  } else {
    const bool day_first = !year_first && order == DateOrder::DayFirst;
    date.month = other[day_first ? 1 : 0].value;
    date.day = other[day_first ? 0 : 1].value;
  }
  return given == 3 && date.day == 0 ? std::nullopt : checked(date);
}

}  // namespace

Date Date::as_coarse_as(const Date& other) const {
  if (other.quarter) return {.year = year, .month = (month - 1) / 3 * 3 + 1, .quarter = true};
  return {year, other.month > 0 ? month : 0, other.day > 0 ? std::max(day, 1) : 0,
          other.second >= 0 ? std::max(second, 0) : -1};
}

int Date::day_number() const {
  const std::chrono::sys_days first =
      std::chrono::year(year) / std::max(month, 1) / std::max(day, 1);
  return static_cast<int>(first.time_since_epoch().count());
}

std::int64_t Date::time() const { return day_number() * kSecondsPerDay + std::max(second, 0); }

std::optional<Date> parse_date(std::string_view cell, DateOrder order) {
  if (cell.size() > 64) return std::nullopt;
  const std::string lower = lower_case(cell);
  std::string_view text = lower;
  const int second = take_time(text);
  const auto parts = split(text);
  if (!parts) return std::nullopt;
  // With points the month never comes first.
  const bool dotted = text.find('.') != std::string_view::npos;
  auto date =
      assemble(*parts, dotted && order == DateOrder::MonthFirst ? DateOrder::DayFirst : order);
  if (date) date->second = second;
  return date;
}

std::optional<Date> date_from_number(double number) {
  if (!(number >= 1000 && number < 3e7)) return std::nullopt;
  const int whole = static_cast<int>(number);
  if (whole < 3000) return Date{whole};
  if (whole >= 10'000'000) return checked({whole / 10'000, whole / 100 % 100, whole % 100});
  if (whole >= 100'000) return checked({whole / 100, whole % 100});
  constexpr int kSerialOf1970 = 25'569;
  const std::chrono::year_month_day day{
      std::chrono::sys_days(std::chrono::days(whole - kSerialOf1970))};
  return Date{static_cast<int>(day.year()), static_cast<int>(unsigned{day.month()}),
              static_cast<int>(unsigned{day.day()}),
              static_cast<int>(std::lround((number - whole) * 86'400))};
}

std::optional<Date> numbered_date(double number) {
  const auto date = number < 1e4 ? std::nullopt : date_from_number(number);
  return date && date->year >= 1900 && date->year < 2100 ? date : std::nullopt;
}

std::optional<std::int64_t> unix_time(std::string_view cell) {
  constexpr double kFirst = 1e8, kLast = 4.1e9;
  double seconds = parse_number(cell, '.').value_or(0);
  if (seconds >= 1000 * kFirst) seconds /= 1000;
  if (!(seconds >= kFirst && seconds < kLast)) return std::nullopt;
  return static_cast<std::int64_t>(seconds);
}

}  // namespace hedgerow::core

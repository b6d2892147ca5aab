#include "formats/tables/label_dates.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <span>

#include "formats/common/text.hpp"
#include "formats/tables/cell_numbers.hpp"
#include "formats/tables/csv.hpp"
#include "language/errors.hpp"
#include "support/lanes.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core {
namespace {

// Dates without a year go the shorter way round New Year.
std::vector<int> days_of(const std::vector<Date>& dates) {
  std::vector<int> days;
  for (const Date& date : dates) {
    int day = date.day_number();
    if (date.year == 0 && !days.empty()) {
      day += 366 * static_cast<int>(std::lround((days.back() - day) / 366.0));
    }
    days.push_back(day);
  }
  return days;
}

// The steps from one day to another, down the file.
struct Steps {
  int direction = 0;  // 1 if all go forward, -1 if all go back
  bool all_short = false;
  bool half_short = false;

  explicit Steps(const std::vector<Date>& dates) {
    constexpr int kShort = 16;  // days
    const std::vector<int> days = days_of(dates);
    int forward = 0, back = 0, short_ones = 0;
    for (int i = 1; i < count_of(days); ++i) {
      const int step = days[i] - days[i - 1];
      forward += step > 0;
      back += step < 0;
      short_ones += step != 0 && std::abs(step) <= kShort;
    }
    direction = back == 0 ? 1 : forward == 0 ? -1 : 0;
    all_short = short_ones > 0 && short_ones == forward + back;
    half_short = short_ones > 0 && 2 * short_ones >= forward + back;
  }
};

// The firsts of the months of several years: read the other way, only days of January.
bool are_months(const std::vector<Date>& dates) {
  return dates.size() > 12 && std::all_of(dates.begin(), dates.end(), [&](const Date& date) {
           return date.day == 1 && std::abs(date.second - dates[0].second) <= 3600;
         });
}

// Some publishers end each day with 00:00 of the same date, and mean 24:00.
void move_closing_midnights(std::vector<Date>& dates) {
  constexpr int kLate = 22 * 3600;
  int days = 1, up = 0, down = 0, to_midnight = 0, from_midnight = 0;
  for (int i = 1; i < count_of(dates); ++i) {
    const int before = dates[i - 1].second, now = dates[i].second;
    if (dates[i].day != dates[i - 1].day || dates[i].month != dates[i - 1].month) {
      ++days;
      continue;
    }
    up += now > before;
    down += now < before;
    to_midnight += now == 0 && before >= kLate;
    from_midnight += before == 0 && now >= kLate;
  }
  const int closings = up > down ? to_midnight : from_midnight;
  const int against = std::min(up, down);
  if (2 * closings <= days || against >= 2 * closings || std::max(up, down) < 4 * against) return;
  for (Date& date : dates) {
    if (date.second == 0) date.second = kSecondsPerDay;
  }
}

// Whether the times only run forward, but for one step back into an hour that has been.
bool runs_as_a_clock(const std::vector<Date>& dates, std::span<const int> day) {
  const auto second = [&](int row) { return dates[row].second; };
  const auto back = std::ranges::is_sorted_until(day, {}, second);
  return back == day.end() ||
         (std::ranges::is_sorted(back, day.end(), {}, second) &&
          second(back[-1]) - second(*back) < 3600 &&
          std::ranges::binary_search(day.begin(), back, second(*back), {}, second));
}

struct DateReader {
  const std::vector<std::string>& texts;
  const std::string& file;
  const LabelColumn& column;
  const std::string heading = loose_label(column.heading);
  LabelDates found;

  // 20180105 is a date anywhere, but 201801 and 43105 only under a heading that says so.
  std::optional<Date> date_at(int position, DateOrder order) const {
    const std::string& text = texts[position];
    if (!is_number(text)) return parse_date(text, order);
    if (order == DateOrder::NoYear) return std::nullopt;
    const double number = parse_number(text, '.').value_or(0);
    const bool meant = number > 1e7 || heading == "date" || heading == "day" || heading == "month";
    return meant ? numbered_date(number) : std::nullopt;
  }

  // Empty unless all are dates.
  std::vector<Date> all_dates(DateOrder order) const {
    std::vector<Date> dates;
    for (int i = 0; i < count_of(texts); ++i) {
      const auto date = date_at(i, order);
      if (!date) return {};
      dates.push_back(*date);
    }
    return dates;
  }

  void read_dates(std::optional<DateOrder> order) {
    found.year_first = order == DateOrder::YearFirst;
    found.dates = all_dates(order.value_or(DateOrder::DayFirst));
    std::vector<Date> other = order ? found.dates : all_dates(DateOrder::MonthFirst);
    if (!other.empty() && other != found.dates && !are_months(found.dates)) {
      found.ambiguous = !found.dates.empty() && !are_months(other);
      if (!found.ambiguous || Steps(found.dates).direction == 0) found.dates = std::move(other);
      if (found.ambiguous && Steps(found.dates).direction == 0)
        found.doubt = date_ambiguity(texts, file);
    }
    if (!all_dates(DateOrder::NoYear).empty()) return weigh_reading(DateOrder::NoYear);
    if (!order) weigh_reading(DateOrder::YearFirst);
    if (found.dates.empty()) found.dates = years_latest_first();
    if (found.dates.empty() && !column.lines.empty()) find_broken_date(order);
  }

  // Empty unless all are years that run back: one by one, or under a heading that says so. In any
  // other order, years are only names.
  std::vector<Date> years_latest_first() const {
    const bool meant = heading == "year";
    std::vector<Date> years;
    for (const std::string& text : texts) {
      const auto year = year_in(text);
      if (!year) return {};
      const int step = years.empty() ? 0 : years.back().year - *year;
      if (step < 0 || (step > 1 && !meant)) return {};
      years.push_back({*year});
    }
    return years.empty() || years.front() == years.back() ? std::vector<Date>() : years;
  }

  // "Jan 05" and "20-01-05" are first taken to end with the year. The other reading wins where it
  // makes a series of days or weeks of them, and the first does not give that order.
  void weigh_reading(DateOrder order) {
    std::vector<Date> other = all_dates(order);
    if (other.empty() || other == found.dates) return;
    const bool has_year = order != DateOrder::NoYear;
    const int direction = Steps(found.dates).direction;
    const Steps steps(other);
    const bool better = found.dates.empty() ? has_year || steps.half_short
                                            : steps.all_short && steps.direction != direction;
    if (steps.direction != 0 && better) {
      found.dates = std::move(other);
      found.year_first = has_year;
      found.ambiguous = false;
      found.doubt.clear();
    } else if (direction == 0 && (steps.direction != 0 || steps.half_short)) {
      found.ambiguous = true;
      found.doubt = has_year ? date_ambiguity(texts, file)
                             : fmt::format(
                                   "the dates of {}, such as '{}', may have a day or a year: write "
                                   "the year with four digits",
                                   file, excerpt(texts.back()));
    } else if (has_year && steps.all_short && !found.dates.empty() && texts[0].find('-') == 2) {
      found.ambiguous = true;
    }
  }

  // Among dates, a label that is none does no harm only if the rows need not move.
  void find_broken_date(std::optional<DateOrder> order) {
    const auto given = std::ranges::count_if(texts, std::not_fn(is_missing));
    int most = 0;
    for (const DateOrder reading :
         {DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::NoYear}) {
      std::vector<Date> dates;
      int broken = -1;
      for (int i = count_of(texts) - 1; i >= 0; --i) {
        const auto date =
            date_at(i, reading == DateOrder::NoYear ? reading : order.value_or(reading));
        if (date) dates.push_back(*date);
        if (!date) broken = i;
      }
      if (2 * std::ssize(dates) <= given || count_of(dates) < most) continue;
      std::reverse(dates.begin(), dates.end());
      if (std::ranges::is_sorted(in_order_of_time(dates, 0))) {
        found.doubt.clear();
      } else if (count_of(dates) > most) {
        found.doubt = fmt::format(
            "{}:{}: '{}' is not a date, so the rows cannot be put in order of time; correct it, or "
            "name other `labels`",
            file, column.lines[broken], excerpt(texts[broken]));
      }
      most = count_of(dates);
    }
  }
};

}  // namespace

std::optional<int> year_in(std::string_view text) {
  for (const char mark : {'.', ','}) {
    const double year = parse_number(text, mark).value_or(0);
    if (year >= 1700 && year <= 2200 && year == std::floor(year)) return static_cast<int>(year);
  }
  return std::nullopt;
}

LabelDates read_label_dates(const std::vector<std::string>& texts, std::optional<DateOrder> order,
                            const std::string& file, const LabelColumn& column) {
  DateReader reader{texts, file, column};
  reader.read_dates(order);
  move_closing_midnights(reader.found.dates);
  return std::move(reader.found);
}

std::vector<std::int64_t> LabelDates::times() const {
  if (dates.empty() || dates[0].year == 0) return {};
  std::vector<LocalTime> as_read, swapped;
  for (const Date& date : dates) {
    as_read.push_back(date.time());
    if (ambiguous && date.day <= 12) {
      swapped.push_back(Date{date.year, date.day, date.month, date.second}.time());
    }
  }
  if (!ambiguous) return as_read;
  // Hours are recorded on successive days, and not on one day of each month.
  const bool has_hours = std::ranges::any_of(dates, [](auto& date) { return date.second > 0; });
  if (!has_hours || swapped.size() < dates.size()) return {};
  const auto span = [](auto& all) { return std::ranges::max(all) - std::ranges::min(all); };
  return span(swapped) < span(as_read) ? swapped : as_read;
}

bool may_be_dates_latest_first(const std::vector<std::string>& texts) {
  const auto is_unix = [](const std::string& text) { return unix_time(text).has_value(); };
  if (texts.size() > 2 && std::ranges::all_of(texts, is_unix)) {
    return std::ranges::is_sorted(texts, std::greater(), unix_time) && texts[0] != texts.back();
  }
  std::vector<Date> dates;
  for (const std::string& text : texts) {
    const auto date = numbered_date(parse_number(text, '.').value_or(0));
    if (!date) return false;
    dates.push_back(*date);
  }
  return Steps(dates).direction < 0;
}

std::string date_ambiguity(const std::vector<std::string>& texts, const std::string& file) {
  return fmt::format(
      "the dates of {}, such as '{}', are ambiguous: say dates = \"day first\", \"month first\" or "
      "\"year first\"",
      file, excerpt(texts.back()));
}

// The rows of one day are sorted only if they are in disorder: when the clocks go back, an hour
// comes twice.
std::vector<int> in_order_of_time(const std::vector<Date>& dates, int clock) {
  const std::vector<int> days = days_of(dates);
  int later = 0;
  for (int i = 1; i < count_of(dates); ++i) {
    if (days[i] == days[i - 1]) later += std::clamp(dates[i].second - dates[i - 1].second, -1, 1);
  }
  std::vector<int> order(dates.size());
  std::iota(order.begin(), order.end(), 0);
  if (later < 0 || (later == 0 && clock <= 0 && Steps(dates).direction < 0)) {
    std::reverse(order.begin(), order.end());
  }
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return days[a] < days[b]; });
  for (auto first = order.begin(); first != order.end();) {
    const auto end =
        std::find_if(first, order.end(), [&](int i) { return days[i] != days[*first]; });
    if (!runs_as_a_clock(dates, {first, end})) {
      std::stable_sort(first, end, [&](int a, int b) { return dates[a].second < dates[b].second; });
    }
    first = end;
  }
  return order;
}

}  // namespace hedgerow::core

#include "formats/tables/row_times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "formats/common/text.hpp"
#include "formats/tables/cell_kinds.hpp"
#include "formats/tables/cell_numbers.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {
namespace {

using Names = std::initializer_list<std::string_view>;
using Times = std::vector<std::optional<LocalTime>>;

constexpr int kHour = 3600;

std::optional<int> column_headed(const Sheet& sheet, Names names) {
  for (int column = 0; column < count_of(sheet.headings); ++column) {
    if (std::ranges::count(names, loose_label(sheet.headings[column])) > 0) return column;
  }
  return std::nullopt;
}

std::optional<int> whole_in(std::string_view cell, int least, int most) {
  const double number = parse_number(cell, cell.find(',') == cell.npos ? '.' : ',').value_or(-1);
  const bool fits = number >= least && number <= most && number == std::floor(number);
  return fits ? std::optional(static_cast<int>(number)) : std::nullopt;
}

std::optional<int> month_in(std::string_view cell) {
  if (is_number(cell)) return whole_in(cell, 1, 12);
  const auto date = parse_date(std::string(cell) + " 2000", DateOrder::DayFirst);
  return date ? std::optional(date->month) : std::nullopt;
}

// Numbered weeks count from New Year's Day, so that a 53rd stays in its year by any convention.
LocalTime week_time(int year, int week) { return Date{year}.time() + (week - 1) * kSecondsPerWeek; }

// "2020-W05" or "2020W05".
std::optional<LocalTime> week_label(std::string_view cell) {
  const std::size_t mark = cell.find_first_of("Ww");
  if (mark != 4 && mark != 5) return std::nullopt;
  const auto year = year_in(cell.substr(0, 4));
  const auto week = whole_in(cell.substr(mark + 1), 1, 53);
  return year && week ? std::optional(week_time(*year, *week)) : std::nullopt;
}

bool mostly_known(const Times& times) {
  return 2 * std::count(times.begin(), times.end(), std::nullopt) < count_of(times);
}

Times label_times(const Sheet& sheet, int column, const Labels& labels,
                  std::optional<DateOrder> order) {
  if (labels.are_dates()) {
    const std::vector<LocalTime> times = labels.times();
    return {times.begin(), times.end()};
  }
  Times times;
  std::vector<int> dated;
  std::vector<std::string> texts;
  for (const CsvRecord& row : sheet.rows) {
    if (is_date(row[column])) {
      dated.push_back(count_of(times));
      texts.emplace_back(row[column]);
    }
    times.push_back(week_label(row[column]));
  }
  const std::vector<LocalTime> known = read_label_dates(texts, order, "", {}).times();
  for (int i = 0; i < count_of(known); ++i) times[dated[i]] = known[i];
  return mostly_known(times) ? times : Times();
}

// "20240131", "2024013113", "202401311330" or "20240131:1330".
std::optional<LocalTime> packed_time(std::string_view cell) {
  constexpr std::size_t kDay = 8;
  if (cell.size() < kDay || !std::ranges::all_of(cell.substr(0, kDay), is_digit))
    return std::nullopt;
  const auto date = numbered_date(parse_number(cell.substr(0, kDay), '.').value_or(0));
  cell.remove_prefix(kDay);
  if (cell.starts_with(':') || cell.starts_with('T')) cell.remove_prefix(1);
  if (cell.size() % 2 != 0 || cell.size() > 4) return std::nullopt;
  const auto hour = cell.empty() ? 0 : whole_in(cell.substr(0, 2), 0, 24);
  const auto minute = cell.size() < 4 ? 0 : whole_in(cell.substr(2), 0, 59);
  if (!date || date->day == 0 || !hour || !minute) return std::nullopt;
  return date->time() + LocalTime{*hour} * kHour + LocalTime{*minute} * 60;
}

// Only under a heading that speaks of time, since any other number may look like one.
RowTimes from_packed_column(const Sheet& sheet) {
  for (int column = 0; column < count_of(sheet.headings); ++column) {
    const std::string heading = loose_label(sheet.headings[column]);
    const auto is_in_heading = [&](auto word) { return heading.find(word) != heading.npos; };
    if (std::ranges::none_of(Names{"date", "datum", "time", "yyyy"}, is_in_heading)) continue;
    RowTimes found{.columns = {column}};
    for (const CsvRecord& row : sheet.rows) found.times.push_back(packed_time(row[column]));
    if (mostly_known(found.times)) return found;
  }
  return {};
}

// Under a heading that speaks of time; or as labels, if they are whole minutes, as the numbers of
// articles are not.
RowTimes from_unix_column(const Sheet& sheet, std::optional<int> labelled) {
  for (int column = 0; column < sheet.width; ++column) {
    const std::string heading = sheet.headings.empty() ? "" : loose_label(sheet.headings[column]);
    const auto is_in_heading = [&](auto word) { return heading.find(word) != heading.npos; };
    const bool speaks = std::ranges::any_of(Names{"date", "time", "epoch", "unix"}, is_in_heading);
    if (!speaks && column != labelled) continue;
    RowTimes found{.columns = {column}, .in_utc = true};
    for (const CsvRecord& row : sheet.rows) found.times.push_back(unix_time(row[column]));
    const auto is_minute = [](std::optional<LocalTime> time) { return time.value_or(0) % 60 == 0; };
    if (mostly_known(found.times) && (speaks || std::ranges::all_of(found.times, is_minute)))
      return found;
  }
  return {};
}

RowTimes from_parts(const Sheet& sheet, int year_column) {
  const auto month = column_headed(sheet, {"month", "mon", "mm", "mo"});
  const auto day = column_headed(sheet, {"day", "dd", "dy", "doy", "dayofyear"});
  const auto week = column_headed(sheet, {"week", "wk", "isoweek"});
  const auto quarter = column_headed(sheet, {"quarter", "qtr"});
  const bool by_month = month && (day || !week);
  const auto second = by_month ? month : week ? week : day ? day : quarter;
  const auto time_of = [&](const CsvRecord& row) -> std::optional<LocalTime> {
    const auto year = year_in(row[year_column]);
    if (!year || !second) return year ? std::optional(Date{*year}.time()) : std::nullopt;
    std::string_view cell = row[*second];
    if (by_month) {
      const auto m = month_in(cell);
      const auto d = day ? whole_in(row[*day], 1, 31) : 1;
      return m && d ? std::optional(Date{*year, *m, *d}.time()) : std::nullopt;
    }
    if (cell.starts_with('Q') || cell.starts_with('W')) cell.remove_prefix(1);
    const auto n = whole_in(cell, 1, week ? 53 : day ? 366 : 4);
    if (!n) return std::nullopt;
    if (week) return week_time(*year, *n);
    return day ? Date{*year}.time() + (*n - 1) * kSecondsPerDay : Date{*year, 3 * *n - 2}.time();
  };
  RowTimes found{.columns = {year_column}};
  for (const CsvRecord& row : sheet.rows) found.times.push_back(time_of(row));
  if (second) found.columns.push_back(*second);
  if (by_month && day) found.columns.push_back(*day);
  return mostly_known(found.times) ? found : RowTimes();
}

// A column that counts the hours, or the market's periods, of each day.
std::optional<int> clock_column(const Sheet& sheet, const RowTimes& days) {
  const auto is_free = [&](int column) { return std::ranges::count(days.columns, column) == 0; };
  for (int column = 0; column < sheet.width; ++column) {
    const auto is_time = [&](auto& row) { return time_of_day(row[column]).has_value(); };
    if (is_free(column) && 2 * std::ranges::count_if(sheet.rows, is_time) > count_of(sheet.rows)) {
      return column;
    }
  }
  for (int column = 0; column < count_of(sheet.headings); ++column) {
    const std::string heading = loose_label(sheet.headings[column]);
    const bool named = heading.find("hour") != heading.npos || heading.ends_with("period") ||
                       std::ranges::count(Names{"time", "he", "hr", "hh", "tp", "sp", "interval",
                                                "hora", "heure", "stunde"},
                                          heading) > 0;
    const auto counts = [&](auto& row) { return whole_in(row[column], 0, 300).has_value(); };
    if (named && is_free(column) &&
        2 * std::ranges::count_if(sheet.rows, counts) > count_of(sheet.rows)) {
      return column;
    }
  }
  return std::nullopt;
}

// Times that run to 24:00 are the ends of their steps.
void add_times_of_day(const Sheet& sheet, int column, Times& times) {
  int first = kSecondsPerDay, last = 0;
  for (int i = 0; i < count_of(times); ++i) {
    const auto second = time_of_day(sheet.rows[i][column]);
    times[i] = times[i] && second ? std::optional(*times[i] + *second) : std::nullopt;
    first = std::min(first, second.value_or(first));
    last = std::max(last, second.value_or(last));
  }
  for (auto& time : times) {
    if (time && last == kSecondsPerDay) *time -= first;
  }
}

// On a Sunday of spring, north or south of the equator.
bool clocks_may_go_forward(LocalTime time) {
  const CivilTime day(time);
  const bool early = day.day <= 7;
  return day.weekday == 6 &&
         (day.month == 3 || day.month == 9 || (early && (day.month == 4 || day.month == 10)));
}

// Where periods are numbered through the day, the day on which the clocks change has an hour's
// worth more or fewer, and the later ones are an hour off the clock. The change is taken to be at
// 02:00.
bool add_periods(const Sheet& sheet, int column, Times& times) {
  std::map<LocalTime, int> last_of_day;
  int origin = 1;
  for (int i = 0; i < count_of(times); ++i) {
    const auto period = whole_in(sheet.rows[i][column], 0, 300);
    if (!times[i] || !period) continue;
    origin = std::min(origin, *period);
    last_of_day[*times[i]] = std::max(last_of_day[*times[i]], *period);
  }
  std::map<int, int> frequency;
  int usual = 0;
  for (const auto& [day, last] : last_of_day) {
    if (++frequency[last] > frequency[usual]) usual = last;
  }
  // Hours of part of the day, such as 8 to 17, are hours still.
  const int periods = usual + 1 - origin;
  const int per_hour = std::max(1, (periods + 23) / 24);
  if (kHour % per_hour != 0) return false;
  const int step = kHour / per_hour;
  const auto minutes = column_headed(sheet, {"minute", "min"});
  for (int i = 0; i < count_of(times); ++i) {
    const auto period = whole_in(sheet.rows[i][column], 0, 300);
    if (!times[i] || !period) {
      times[i].reset();
      continue;
    }
    const int extra = periods % 24 == 0 ? last_of_day[*times[i]] - usual : 0;
    // A day may also be short because rows are absent. Hours from 0 are the clock's own.
    const bool may_change =
        origin == 1 && clocks_may_go_forward(*times[i]) && *times[i] != last_of_day.rbegin()->first;
    int second = (*period - origin) * step;
    if (extra == per_hour && second >= 3 * kHour) second -= kHour;
    if (extra == -per_hour && may_change && second >= 2 * kHour) second += kHour;
    if (minutes) second += 60 * whole_in(sheet.rows[i][*minutes], 0, 59).value_or(0);
    *times[i] += second;
  }
  return true;
}

// Whether they are whole days, most of which come on several rows.
bool lack_the_hour(const Times& times) {
  std::vector<LocalTime> days;
  for (const auto& time : times) {
    if (time && *time % kSecondsPerDay != 0) return false;
    if (time) days.push_back(*time);
  }
  std::ranges::sort(days);
  const auto end = std::unique(days.begin(), days.end());
  const auto are_neighbours = [](LocalTime a, LocalTime b) { return b - a == kSecondsPerDay; };
  return 2 * (days.end() - end) >= count_of(days) &&
         std::adjacent_find(days.begin(), end, are_neighbours) != end;
}

}  // namespace

std::vector<LocalTime> RowTimes::of(const std::vector<int>& rows, const std::vector<int>& needed,
                                    const Sheet& sheet, std::vector<std::string>& notes) const {
  if (times.empty()) return {};
  for (const int row : needed) {
    if (times[row]) continue;
    notes.push_back(fmt::format(
        "{}: the date of this row cannot be read, so a history takes its seasons from the order of "
        "the rows",
        sheet.rows[row].line));
    return {};
  }
  std::vector<LocalTime> picked;
  for (const int row : rows) picked.push_back(times[row].value_or(0));
  return picked;
}

RowTimes row_times(const Sheet& sheet, std::optional<int> labelled, const Labels& labels,
                   std::optional<DateOrder> order) {
  const auto year = column_headed(sheet, {"year", "yr", "yyyy", "isoyear"});
  RowTimes found;
  if (labelled && labelled != year) {
    found = {label_times(sheet, *labelled, labels, order), {*labelled}};
  }
  if (found.times.empty() && year) found = from_parts(sheet, *year);
  if (found.times.empty()) found = from_packed_column(sheet);
  if (found.times.empty()) found = from_unix_column(sheet, labelled);
  const auto clock = lack_the_hour(found.times) ? clock_column(sheet, found) : std::nullopt;
  if (!clock) return found;
  const bool numbered = std::ranges::none_of(
      sheet.rows, [&](auto& row) { return row[*clock].find(':') != std::string_view::npos; });
  if (!numbered) add_times_of_day(sheet, *clock, found.times);
  if (!numbered || add_periods(sheet, *clock, found.times)) found.columns.push_back(*clock);
  return found;
}

}  // namespace hedgerow::core

#include "formats/tables/header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <utility>

#include "formats/common/text.hpp"
#include "formats/tables/cell_dates.hpp"
#include "formats/tables/cell_kinds.hpp"
#include "formats/tables/cell_numbers.hpp"
#include "language/errors.hpp"
#include "language/limits.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {
namespace {

// Published headers have a handful of rows. Words further down are among the data.
constexpr int kMostHeaderRows = 30;

bool is_title(const CsvRecord& record, int width) {
  const int cells = count_of(record.cells);
  return cells < width && is_wordy(record[0]) &&
         (cells == 1 || record[0].ends_with(':') || record[0].starts_with('#') ||
          record.fields < width - 1);
}

[[noreturn]] void ask_for_header(const CsvRecord& record, const CsvReader& reader) {
  reader.fail(record.line, "this row may be a header or data: say header = true or header = false");
}

// The row's numbers, if they all may be years.
std::vector<double> years_in(const CsvRecord& record) {
  std::vector<double> years;
  for (const std::string_view cell : record.cells) {
    if (!is_number(cell)) continue;
    // A program that keeps all numbers as decimals writes 2022.0.
    const bool whole = cell.size() == 4 || (cell.size() > 5 && (cell[4] == '.' || cell[4] == ',') &&
                                            cell.find_first_not_of('0', 5) == cell.npos);
    const double year = parse_number(cell.substr(0, 4), '.').value_or(0);
    if (!whole || year < 1900 || year > 2100) return {};
    years.push_back(year);
  }
  return years;
}

// Whether both have numbers, and their words in the same columns.
bool are_alike(const CsvRecord& first, const CsvRecord& second) {
  for (std::size_t k = 0; k < first.cells.size(); ++k) {
    if (!is_missing(second[k]) && is_wordy(first[k]) != is_wordy(second[k])) return false;
  }
  return std::ranges::any_of(first.cells, is_number) &&
         std::ranges::any_of(second.cells, is_number);
}

bool is_worded_header(CsvRecords records, const CsvReader& reader) {
  const CsvRecord& first = records[0];
  const auto names = std::span(first.cells).subspan(first.cells.size() > 1 ? 1 : 0);
  const auto words = std::count_if(names.begin(), names.end(), is_wordy);
  if (words == 0 || words < std::count_if(names.begin(), names.end(), is_number) ||
      is_date(first[0])) {
    return false;
  }
  if (records.size() < 2 || !are_alike(first, records[1])) return true;
  // "2019,Jan,5" is data, and so is a row whose words come again; "region,unit,2020" is not.
  if (is_number(first[0])) return false;
  if (first[0].empty() || is_index_name(first[0])) return true;
  for (const CsvRecord& record : records.subspan(1)) {
    for (std::size_t k = 0; k < std::min(first.cells.size(), record.cells.size()); ++k) {
      if (record[k] == first[k] && is_wordy(first[k])) return false;
    }
  }
  if (years_in(first).empty()) ask_for_header(first, reader);
  return true;
}

// "region,2010,2015" above a row of other numbers. One round number is rather an amount.
bool may_be_years(const CsvRecord& first, const CsvRecord& second) {
  const std::vector<double> years = years_in(first);
  if (years.empty() || !years_in(second).empty()) return false;
  if (years.size() == 1) return first.cells.size() == 2 && std::fmod(years[0], 50) != 0;
  return std::ranges::adjacent_find(years, std::greater_equal()) == years.end() ||
         std::ranges::adjacent_find(years, std::less_equal()) == years.end();
}

// "region,43845,43876,43905": numbers that, as dates, run on or back by days, weeks or months.
bool may_be_calendar(const CsvRecord& record) {
  if (record.cells.size() < 4) return false;
  std::set<int> steps;
  int last = 0;
  for (std::size_t k = 1; k < record.cells.size(); ++k) {
    const auto date = numbered_date(parse_number(record[k], '.').value_or(0));
    if (!date) return false;
    if (k > 1) steps.insert(date->day_number() - last);
    last = date->day_number();
  }
  const int sign = *steps.begin() < 0 ? -1 : 1;
  const auto all_within = [&](int least, int most) {
    return std::ranges::all_of(steps, [&](int s) { return sign * s >= least && sign * s <= most; });
  };
  return all_within(1, 4) || all_within(7, 7) || all_within(28, 31);  // days may skip a weekend
}

// More headings or units, as opposed to a row whose values are missing or wrong.
bool is_without_data(const CsvRecord& record) {
  const auto may_be_value = [](std::string_view cell) {
    return !is_wordy(cell) && cell.find_first_of("0123456789#") != std::string_view::npos;
  };
  const auto after_label = record.cells.begin() + (record.cells.size() > 1 ? 1 : 0);
  return std::none_of(record.cells.begin(), record.cells.end(), may_be_value) &&
         !std::all_of(after_label, record.cells.end(), is_missing) &&
         (record.fields == 1 || record.cells.size() > 1) && !is_number(record.cells.back());
}

// Headings such as ",0,1,2" or "year,1,2,3" can be told from data only by their corner.
bool is_numbered_header(CsvRecords records, const CsvReader& reader) {
  const CsvRecord& first = records[0];
  if (records.size() < 2 || first.cells.size() < 2) return false;
  if (first[0].empty()) return !records[1][0].empty();
  if (is_date(first[1]) && !is_date(records[1][1])) return true;
  if (!is_wordy(first[0])) return false;
  if (is_index_name(first[0]) || !is_wordy(records[1][0])) return true;
  if (may_be_years(first, records[1]) || (may_be_calendar(first) && !may_be_calendar(records[1])))
    ask_for_header(first, reader);
  for (std::size_t k = 2; k < first.cells.size(); ++k) {
    if (parse_number(first[k], '.') != parse_number(first[k - 1], '.').value_or(kNaN) + 1) {
      return false;
    }
  }
  if (first.cells.size() < 4) return false;
  ask_for_header(first, reader);
}

bool has_heading(const CsvRecord& record, const std::string& heading) {
  return !heading.empty() && std::any_of(record.cells.begin(), record.cells.end(), [&](auto cell) {
    return loose_label(cell) == loose_label(heading);
  });
}

bool is_value(std::string_view cell) { return is_number(cell) || is_date(cell); }

// Units with digits in them, as "1000 t", or the widths and types "5s 20d 14n" of an RDB file.
bool is_units(const CsvRecord& record) {
  const auto is_format = [](std::string_view cell) {
    const std::size_t digits = cell.find_first_not_of("0123456789");
    return !cell.empty() && digits == cell.size() - 1 &&
           lower_case(cell).find_first_of("sdn") == digits;
  };
  const auto is_unit = [](std::string_view cell) {
    return !is_value(cell) && !cell.starts_with('#');
  };
  if (record.cells.size() < 2) return false;
  return (2 * std::ranges::count_if(record.cells, is_format) > count_of(record.cells) &&
          std::ranges::none_of(record.cells, is_value)) ||
         (std::ranges::all_of(record.cells, is_unit) &&
          std::any_of(record.cells.begin() + 1, record.cells.end(), is_wordy) &&
          (record[0].empty() || loose_label(record[0]).starts_with("unit") ||
           std::ranges::count_if(record.cells, is_wordy) > 1));
}

bool is_only_words(const CsvRecord& record) {
  return std::ranges::all_of(record.cells,
                             [](auto cell) { return cell.empty() || is_wordy(cell); });
}

// Whether this row, such as "YEAR,WEEK,,", heads some column that the rows above leave unused for
// data. Those are then part of the header, whatever numbers they hold.
bool ends_header(CsvRecords above, const CsvRecord& row, CsvRecords below) {
  if (row.cells == above[0].cells) return false;  // as where two files were joined
  while (below.size() > 1 && (is_without_data(below[0]) || is_units(below[0]))) {
    below = below.subspan(1);
  }
  for (std::size_t k = 0; k < row.cells.size(); ++k) {
    if (row[k].empty() || is_missing(below[0][k])) continue;
    const bool unused = std::ranges::all_of(above, [&](auto& r) { return r[k].empty(); });
    const bool worded =
        std::ranges::all_of(above, [&](auto& r) { return r[k].empty() || is_wordy(r[k]); });
    const bool numbers_the_rows = is_index_name(row[k]) || (k == 0 && is_value(below[0][k]));
    if ((unused && is_wordy(below[0][k])) || (worded && numbers_the_rows)) return true;
  }
  return false;
}

// The number of rows down to the last one that ends a header, or 0.
int rows_to_last_headings(CsvRecords records) {
  const CsvRecords top = records.first(std::min(count_of(records), 2 * kMostHeaderRows));
  for (int i = std::min(count_of(top) - 2, kMostHeaderRows); i > 0; --i) {
    if (is_only_words(top[i]) && ends_header(top.first(i), top[i], top.subspan(i + 1)))
      return i + 1;
  }
  return 0;
}

// How many rows, such as "capacity,100,200", have a name or nothing where all later ones have a
// date or number.
int named_rows(CsvRecords records) {
  const auto is_name = [](const CsvRecord& record) {
    return record[0].empty() ||
           (is_wordy(record[0]) && std::ranges::count_if(record[0], is_digit) < 3);
  };
  const auto named = std::ranges::find_if_not(records, is_name) - records.begin();
  const CsvRecords rest = records.subspan(named);
  const auto has_value = [](const CsvRecord& record) { return is_value(record[0]); };
  const bool are_few = named <= kMostHeaderRows && named < count_of(rest);
  // The last row may be a total or a note.
  return named > 0 && are_few && std::all_of(rest.begin(), rest.end() - 1, has_value)
             ? static_cast<int>(named)
             : 0;
}

// A named row is no observation among dates, nor if it lacks a second label, such as the week.
bool is_constants(const CsvRecord& row, CsvRecords header, const CsvRecord& data) {
  const auto has_second_label = [](const CsvRecord& above) { return is_index_name(above[1]); };
  return (is_date(data[0]) && !row[0].empty()) ||
         (row[1].empty() && !data[1].empty() && std::ranges::any_of(header, has_second_label));
}

const CsvRecord* main_row(CsvRecords rows, int width, const std::string& heading) {
  const CsvRecord* main = rows.data();
  for (const CsvRecord& row :
       rows.first(std::min(count_of(rows), 2 * kMostHeaderRows)).subspan(1)) {
    const int cells = count_of(row.cells);
    const bool under_title = main->fields < row.fields && is_without_data(*main) &&
                             (is_without_data(row) || row[0].empty());
    const bool wider = count_of(main->cells) < width - 1 && cells >= width && is_only_words(row);
    const bool indexed = is_index_name(row[0]) && cells >= std::min(width, count_of(main->cells));
    if (has_heading(*main, heading) && !under_title) break;
    if (under_title || wider || indexed || has_heading(row, heading)) main = &row;
  }
  return main;
}

// The number of rows of the header, given that it has at least `rows`.
int with_units_and_constants(CsvRecords records, int rows, std::vector<std::string>& warnings) {
  for (; rows + 1 < count_of(records); ++rows) {
    const CsvRecord& next = records[rows];
    const bool under_title = records[rows - 1].fields < next.fields && next[0].empty() &&
                             is_without_data(records[rows - 1]) && rows == 1;
    if (!under_title && !is_without_data(next) && !is_units(next)) break;
  }
  if (records[0].cells.size() < 2) return rows;
  const int end = rows + named_rows(records.subspan(rows));
  while (rows < end && is_constants(records[rows], records.first(rows), records[end])) ++rows;
  if (rows < end) {
    warnings.push_back(
        fmt::format("{}: this row is read as data; if it belongs to the header, say first_row = {}",
                    records[rows].line, records[end].line));
  }
  return rows;
}

// The position of the first record on this line or a later one.
int position_of_line(CsvRecords records, int line) {
  return static_cast<int>(std::ranges::lower_bound(records, line, {}, &CsvRecord::line) -
                          records.begin());
}

// The rows that `header_row` spans, which are at the front.
int stated_rows(CsvRecords records, const SheetHints& hints, const CsvReader& reader) {
  for (const int line : hints.header_lines) {
    const int at = position_of_line(records, line);
    if (at == count_of(records) || records[at].line != line) {
      reader.fail(line, "`header_row` names this line, but it holds nothing");
    }
  }
  return position_of_line(records, hints.header_lines.back()) + 1;
}

bool has_words(const CsvRecord& record) {
  return record[0].empty() || std::ranges::any_of(record.cells, is_wordy);
}

std::string heading_text(std::string_view cell, std::size_t column) {
  return cell_text(column == 0 && cell.starts_with("# ") ? cell.substr(2) : cell);
}

}  // namespace

int commonest_width(CsvRecords records) {
  std::map<int, int> frequency;
  int width = 1;
  for (const CsvRecord& record : records) {
    const int cells = count_of(record.cells);
    if (++frequency[cells] >= frequency[width]) width = cells;
  }
  return width;
}

std::vector<std::string> Header::headings(int width) const {
  std::vector<std::string> names;
  for (int k = 0; k < width; ++k) {
    std::string& name = names.emplace_back(heading_text((*main)[k], k));
    for (const CsvRecord& row : rows.first(std::min(count_of(rows), kMostHeaderRows))) {
      const bool numbers_the_rows = row.cells.size() < main->cells.size() &&
                                    is_index_name(row[k]) && (k == 0 || name.empty());
      if (numbers_the_rows && !is_index_name(name)) name = cell_text(row[k]);
    }
  }
  return names;
}

std::vector<std::vector<std::string>> Header::other_headings(int width) const {
  if (rows.size() < 2) return {};
  const CsvRecords top = rows.first(std::min(count_of(rows), kMostHeaderRows));
  std::vector<std::vector<std::string>> names(width);
  // A merged cell has its text in its first column only.
  std::vector<std::string_view> spanning(top.size());
  for (int k = 0; k < width; ++k) {
    std::string all;
    std::string above;
    for (int i = 0; i < count_of(top); ++i) {
      const bool heads = !top[i][k].empty();
      if (heads) spanning[i] = k > 0 && top[i][k].size() <= kMaxNameBytes ? top[i][k] : "";
      if (heads) names[k].push_back(heading_text(top[i][k], k));
      if (spanning[i].empty() || (!heads && i + 1 == count_of(top))) continue;
      const std::string own = cell_text(spanning[i]);
      if (heads && !above.empty()) names[k].push_back(above + " " + own);
      all += (all.empty() ? "" : " ") + own;
      above = own;
    }
    if (!all.empty()) names[k].push_back(all);
  }
  return names;
}

void drop_comments(std::vector<CsvRecord>& records, const SheetHints& hints) {
  const auto body = std::ranges::find_if_not(records, &CsvRecord::is_comment);
  if (body == records.end()) return;
  const int width = commonest_width({body, records.end()});
  const int body_line = body->line;
  const bool headless = !is_without_data(*body);
  const auto is_remark = [&](const CsvRecord& record) {
    if (!record.is_comment() || std::ranges::binary_search(hints.header_lines, record.line)) {
      return false;
    }
    const bool full = count_of(record.cells) == width && width > 1;
    const bool on_top = record.line < body_line;
    if (on_top && has_heading(record, hints.heading) && count_of(record.cells) == width)
      return false;
    // "% of load,5,6", "# of trucks,5,6" and "#,a,b" are rows like any other.
    if (!record[0].starts_with("# ") || record[0].starts_with("# of ")) {
      if (!on_top) return !full && std::ranges::none_of(record.cells, is_number);
      return !full || (!headless && record[0].size() > 1);
    }
    // The headings and their units may be the last two comments.
    const bool heads =
        full && on_top && is_wordy(record[0]) && headless && record.line + 2 >= body_line;
    return !heads;
  };
  std::erase_if(records, is_remark);
}

Header take_header(CsvRecords& records, const SheetHints& hints, const CsvReader& reader,
                   std::vector<std::string>& warnings) {
  const bool placed = !hints.header_lines.empty();
  const int above = position_of_line(records, hints.first_line);
  if (above == count_of(records))
    reader.fail(hints.first_line, "`first_row` is beyond the last row");
  const int width = commonest_width(records.subspan(above));
  while (!placed && records.size() > 1 && is_title(records[0], width) &&
         (hints.first_line == 0 || records[0].line < hints.first_line)) {
    records = records.subspan(1);
  }

  int rows = placed ? stated_rows(records, hints, reader) : 0;
  const int stated = rows;
  if (hints.first_line > 0) {
    rows = position_of_line(records, hints.first_line);
    if (!hints.header.value_or(placed || std::ranges::any_of(records.first(rows), has_words))) {
      records = records.subspan(std::exchange(rows, 0));
    }
  } else if (hints.header.value_or(true)) {
    rows = std::max(rows, rows_to_last_headings(records));
    if (rows == 0 && (hints.header.has_value() || is_worded_header(records, reader) ||
                      is_numbered_header(records, reader))) {
      rows = 1;
    }
    if (rows > 0) rows = with_units_and_constants(records, rows, warnings);
  }
  if (rows == 0) return {};

  const Header header{records.first(rows),
                      main_row(records.first(placed ? stated : rows), width, hints.heading)};
  records = records.subspan(rows);
  for (const CsvRecord& row : header.rows.subspan(stated)) {
    const bool title = &row < header.main && row.fields < header.main->fields;
    if (hints.first_line > 0 || &row == header.main || title || is_index_name(row[0])) continue;
    warnings.push_back(
        fmt::format("{}: this row is taken as part of the header, and not as data; first_row = {} "
                    "confirms that",
                    row.line, records[0].line));
  }
  return header;
}

}  // namespace hedgerow::core

#include "formats/workbook/cell_formats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "formats/common/text.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core {

CellFormat built_in_format(int id) {
  const auto within = [&](int first, int last) { return id >= first && id <= last; };
  if (within(18, 21) || within(32, 33) || within(45, 47)) return CellFormat::Time;
  return within(14, 22) || within(27, 36) || within(50, 58) ? CellFormat::Date : CellFormat::Number;
}

CellFormat coded_format(std::string_view code) {
  std::string letters;  // without quoted or escaped text, colours and locales
  const std::string lower = lower_case(code);
  for (std::size_t i = 0; i < lower.size(); ++i) {
    const char c = lower[i];
    if (lower.compare(i, 2, "[h") == 0) return CellFormat::Time;
    if (c == '"' || c == '[') {
      i = std::min(lower.find(c == '"' ? '"' : ']', i + 1), lower.size());
    } else if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else {
      letters += c;
    }
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != letters.npos; };
  if (has("#?") || letters.starts_with('0') || letters.starts_with("general"))
    return CellFormat::Number;
  if (has("yd")) return CellFormat::Date;
  if (has("hs")) return CellFormat::Time;
  return has("m") ? CellFormat::Date : CellFormat::Number;
}

std::string number_cell(double number, CellFormat format, bool from_1904, char mark) {
  constexpr double kDaysToYear3000 = 400'000;
  if (format != CellFormat::Number && number >= 0 && number < kDaysToYear3000) {
    const LocalTime seconds = std::llround(number * kSecondsPerDay);
    if (number <= 1) {
      return fmt::format("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    // The days from 1900 include a 29 February that never was.
    const int days_to_1970 = from_1904 ? 24'107 : number < 60 ? 25'568 : 25'569;
    return time_stamp(seconds - days_to_1970 * kSecondsPerDay);
  }
  std::string text = fmt::format("{}", number);
  const std::size_t point = text.find('.');
  if (point == text.npos) return text;
  text[point] = mark;
  // With three decimals the mark could be taken to part thousands.
  return text.size() - point == 4 && text.find('e') == text.npos ? text + '0' : text;
}

}  // namespace hedgerow::core

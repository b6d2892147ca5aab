#include "formats/tables/table_options.hpp"

#include <algorithm>
#include <cmath>

#include "formats/common/text.hpp"
#include "formats/tables/table_file.hpp"
#include "formats/workbook/workbook.hpp"
#include "language/errors.hpp"
#include "language/limits.hpp"
#include "support/files.hpp"

namespace hedgerow::core::tables {
namespace {

using Kind = TomlValue::Kind;

char character(const TomlPlace& table, std::string_view key,
               const std::vector<std::string>& choices) {
  const auto place = table.find(key);
  return place ? choices[place->choice(choices)][0] : '\0';
}

int line_number(const TomlPlace& place) {
  const double line = place.is(Kind::Number) ? place.value.number : 0;
  if (!(line >= 1 && line <= 1e9) || line != std::floor(line)) {
    place.fail("it must be the number of a line, from 1");
  }
  return static_cast<int>(line);
}

// With decimal commas, commas can part the cells only if the numbers are quoted.
char delimiter_of(const TomlPlace& table, const std::string& text, int first_line) {
  if (table.find("xlsx")) return ',';
  if (table.find("delimiter")) return character(table, "delimiter", {",", ";", "\t", "|", " "});
  const char found = CsvReader(text, "", 0, first_line).delimiter();
  const bool bare = decimal_mark(table) == ',' && text.find('"') == text.npos;
  return bare && found == ',' ? ';' : found;
}

}  // namespace

TomlPlace files_of(const TomlPlace& table) {
  table.allow({"csv", "rows", "columns", "drop_incomplete", "header", "labels", "delimiter",
               "decimal", "dates", "where", "header_row", "first_row", "xlsx", "sheet", "over"});
  const auto workbook = table.find("xlsx");
  if (workbook && table.find("csv")) table.fail("give either `csv` or `xlsx`");
  if (!workbook && table.find("sheet"))
    table.fail("only a workbook, given as `xlsx`, has a `sheet`");
  return workbook
             ? *workbook
             : table.need("csv",
                          R"(a table is written { csv = "file.csv" } or { xlsx = "file.xlsx" })");
}

bool flag(const TomlPlace& table, std::string_view key) {
  const auto place = table.find(key);
  return place && place->boolean();
}

char decimal_mark(const TomlPlace& table) { return character(table, "decimal", {".", ","}); }

std::optional<DateOrder> date_order(const TomlPlace& table) {
  const auto dates = table.find("dates");
  if (!dates) return std::nullopt;
  return static_cast<DateOrder>(dates->choice({"day first", "month first", "year first"}));
}

SheetHints hints_of(const TomlPlace& table) {
  SheetHints hints;
  if (const auto header = table.find("header")) hints.header = header->boolean();
  if (const auto columns = table.find("columns")) {
    const TomlValue& first =
        columns->value.items.empty() ? columns->value : columns->value.items[0];
    hints.heading = first.text;
  }
  if (const auto rows = table.find("rows")) {
    for (const TomlValue& row : rows->value.elements()) {
      if (row.kind == Kind::Text) hints.row_names.push_back(row.text);
    }
  }
  if (const auto lines = table.find("header_row")) {
    for (const TomlValue& line : lines->value.elements()) {
      hints.header_lines.push_back(line_number({line, lines->source, lines->path}));
    }
    std::ranges::sort(hints.header_lines);
    if (!hints.header.value_or(true)) lines->fail("it contradicts header = false");
  }
  if (const auto first = table.find("first_row")) {
    hints.first_line = line_number(*first);
    if (!hints.header_lines.empty() && hints.first_line <= hints.header_lines.back()) {
      first->fail("the data must begin below `header_row`");
    }
  }
  return hints;
}

std::string text_of(const TomlPlace& table, std::string& file) {
  std::string bytes = read_file(file, kMaxModelBytes);
  if (!table.find("xlsx")) {
    if (is_workbook(bytes)) {
      refuse("{} is a workbook: write `xlsx` in place of `csv`", file);
    }
    return table_text(std::move(bytes), file);
  }
  SheetChoice choice{.decimal_mark = decimal_mark(table) == ',' ? ',' : '.'};
  if (const auto sheet = table.find("sheet")) {
    choice.name = sheet->is(Kind::Number) ? exact_text(sheet->value.number) : sheet->text();
  }
  SheetText sheet = read_workbook_sheet(bytes, file, choice);
  file += "[" + excerpt(sheet.name) + "]";
  return std::move(sheet.text);
}

CsvReader reader_of(const TomlPlace& table, const SheetHints& hints, const std::string& text,
                    const std::string& file) {
  const int top = hints.header_lines.empty() ? 1 : hints.header_lines[0];
  // The data settle the delimiter, where it is known where they begin.
  return {text, file, delimiter_of(table, text, std::max(top, hints.first_line - 1)), top};
}

}  // namespace hedgerow::core::tables

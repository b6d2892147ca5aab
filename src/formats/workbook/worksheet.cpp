#include "formats/workbook/worksheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <compare>
#include <cstdint>

#include "formats/common/text.hpp"
#include "language/errors.hpp"
#include "language/limits.hpp"

namespace hedgerow::core {
namespace {

// Excel's own limits.
constexpr int kSheetRows = 1 << 20;
constexpr int kSheetColumns = 1 << 14;

// Both from 1.
struct Address {
  int row = 0;
  int column = 0;

  auto operator<=>(const Address&) const = default;
};

struct SheetCell {
  Address at;
  bool is_text = false;
  std::string text;
};

// Of "AB12".
Address address_of(std::string_view reference) {
  Address address;
  for (; !reference.empty() && reference[0] >= 'A' && reference[0] <= 'Z';
       reference.remove_prefix(1)) {
    address.column = std::min(26 * address.column + reference[0] - 'A' + 1, kSheetColumns + 1);
  }
  address.row = leading_number(reference);
  return address;
}

class WorksheetReader final : public XmlHandler {
 public:
  WorksheetReader(const Package& package, const WorkbookTables& tables)
      : package_(package), tables_(tables) {}

  void open(std::string_view element, Attributes attributes) override {
    if (element == "row") {
      const int row = attributes["r"].empty() ? at_.row + 1 : leading_number(attributes["r"]);
      at_ = {std::min(row, kSheetRows + 1), 0};
    } else if (element == "c") {
      at_ =
          attributes["r"].empty() ? Address{at_.row, at_.column + 1} : address_of(attributes["r"]);
      check(at_);
      type_ = attributes["t"];
      style_ = leading_number(attributes["s"]);
      value_.clear();
      has_formula_ = false;
    } else if (element == "mergeCell") {
      const std::string_view range = attributes["ref"];
      merge(address_of(range), address_of(range.substr(range.find(':') + 1)));
    }
    has_formula_ = has_formula_ || element == "f";
    phonetic_ = phonetic_ || element == "rPh";
    in_value_ = element == "v" || (element == "t" && !phonetic_);
  }

  void text(std::string_view piece) override {
    if (!in_value_) return;
    spend(piece.size());
    value_ += piece;
  }

  void close(std::string_view element) override {
    in_value_ = false;
    phonetic_ = phonetic_ && element != "rPh";
    if (element != "c") return;
    std::string text = cell_value();
    if (trim(text).empty()) return;
    if (!cells_.empty() && at_ <= cells_.back().at) {
      package_.fail(fmt::format("the workbook is damaged: row {} has cells out of order", at_.row));
    }
    keep(cells_, {at_, !type_.empty() && type_ != "n", std::move(text)});
  }

  // Every row has as many cells as the widest, and the empty columns at the left are left out.
  std::string as_text() && {
    cells_.insert(cells_.end(), merged_.begin(), merged_.end());
    std::ranges::stable_sort(cells_, {}, &SheetCell::at);
    int left = kSheetColumns, right = 0;
    for (const SheetCell& cell : cells_) {
      left = std::min(left, cell.at.column);
      right = std::max(right, cell.at.column);
    }
    std::string text;
    Address end{1, left};
    std::int64_t area = 0;
    for (const SheetCell& cell : cells_) {
      if (!text.empty() && cell.at == end) continue;  // merged over a value of its own
      if (text.empty() || cell.at.row > end.row) {
        area += right - left + 1;
        if (area > 2 * kMaxArrayEntries) too_many_cells();
        if (!text.empty()) text.append(right - end.column, ',');
        text.append(cell.at.row - end.row, '\n');
        end.column = left;
      }
      text.append(cell.at.column - end.column, ',');
      end = cell.at;
      text += '"';
      for (const char c : cell.text)
        text.append(c == '"' ? 2 : 1, c == '\n' || c == '\r' ? ' ' : c);
      text += '"';
    }
    if (!text.empty()) text.append(right - end.column, ',');
    return text;
  }

 private:
  void check(Address at) const {
    if (at.row < 1 || at.row > kSheetRows || at.column < 1 || at.column > kSheetColumns) {
      package_.fail(fmt::format("a cell lies beyond the limit of {} rows and {} columns",
                                kSheetRows, kSheetColumns));
    }
  }

  [[noreturn]] void too_many_cells() const {
    package_.fail(
        fmt::format("the sheet has more than the limit of {} cells", 2 * kMaxArrayEntries));
  }

  // Many cells may refer to one long string.
  void spend(std::size_t bytes) {
    bytes_ += bytes;
    if (bytes_ > kMaxModelBytes) {
      package_.fail(
          fmt::format("the sheet has more than the limit of {} MiB of text", kMaxModelBytes >> 20));
    }
  }

  void keep(std::vector<SheetCell>& cells, SheetCell cell) {
    check(cell.at);
    if (std::ssize(cells_) + std::ssize(merged_) >= 2 * kMaxArrayEntries) too_many_cells();
    cells.push_back(std::move(cell));
  }

  std::string cell_value() {
    // Like an error of the spreadsheet's own, this is neither a number nor a missing value.
    if (value_.empty()) return has_formula_ && type_ != "str" ? "#FORMULA NEVER CALCULATED!" : "";
    if (type_ == "s") {
      const int index = leading_number(value_);
      if (index < 0 || index >= std::ssize(tables_.strings)) {
        package_.fail(fmt::format("the workbook is damaged: a text of row {} is missing", at_.row));
      }
      spend(tables_.strings[index].size());
      return tables_.strings[index];
    }
    double number = 0;
    const char* end = value_.data() + value_.size();
    const auto parsed = std::from_chars(value_.data(), end, number);
    if ((!type_.empty() && type_ != "n") || parsed.ec != std::errc() || parsed.ptr != end)
      return value_;
    const bool styled = style_ >= 0 && style_ < std::ssize(tables_.formats);
    return number_cell(number, styled ? tables_.formats[style_] : CellFormat::Number,
                       tables_.from_1904, tables_.decimal_mark);
  }

  // A label that is merged down several rows belongs to each of them.
  void merge(Address first, Address last) {
    const auto cell = std::ranges::lower_bound(cells_, first, {}, &SheetCell::at);
    if (cell == cells_.end() || cell->at != first || !cell->is_text || last.column != first.column)
      return;
    for (int row = first.row + 1; row <= last.row; ++row) {
      spend(cell->text.size());
      keep(merged_, {{row, first.column}, true, cell->text});
    }
  }

  const Package& package_;
  const WorkbookTables& tables_;
  std::vector<SheetCell> cells_;  // in order
  std::vector<SheetCell> merged_;
  std::size_t bytes_ = 0;

  // Of the cell at hand.
  Address at_;
  std::string type_;
  int style_ = -1;
  std::string value_;
  bool has_formula_ = false;
  bool in_value_ = false;
  bool phonetic_ = false;
};

}  // namespace

int leading_number(std::string_view text) {
  int number = -1;
  if (!text.empty()) std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

std::string worksheet_text(Package& package, const std::string& part,
                           const WorkbookTables& tables) {
  WorksheetReader reader(package, tables);
  if (!package.read(part, reader)) {
    package.fail(fmt::format("the workbook is damaged: {} is missing", excerpt(part)));
  }
  return std::move(reader).as_text();
}

}  // namespace hedgerow::core

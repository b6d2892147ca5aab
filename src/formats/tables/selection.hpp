// Which rows and columns of a sheet are labels, and which of them a table asks for.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/tables/labels.hpp"
#include "formats/tables/sheet.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core::tables {

// The rows or the columns that were picked from one file.
struct TableAxis {
  std::vector<int> positions;      // in the sheet
  std::vector<std::string> keys;   // empty where the file has no labels
  std::vector<std::string> texts;  // the labels as written
  std::vector<LocalTime> times;    // empty where they are unknown or not needed
  bool kept = true;                // as an axis of the result
};

// A sheet whose columns have names. One that has done its work, as a filter or as the labels of a
// set, goes to the end and is no longer free.
struct NamedSheet {
  Sheet sheet;
  std::string file;
  std::vector<std::string> names;
  int free_columns = 0;

  NamedSheet(Sheet cells, std::string source);
  void settle(int column);
  std::vector<std::string> texts_in(int column) const;
  Labels column_labels(const TomlPlace& table) const;
};

// "1", "2", ...
std::vector<std::string> numbered(int count);

// Keeps the rows that `where` asks for.
void filter_rows(const TomlPlace& table, NamedSheet& named, Budget& budget);

// The column of the rows' labels, if there is one among the first `width`.
std::optional<int> label_column(const TomlPlace& table, const Sheet& sheet, const Labels& headings,
                                int width);
LabelColumn describe_labels(const Sheet& sheet, int column);

// The columns that are left out unless they are asked for by name.
std::vector<int> not_data(const TomlPlace& table, const Sheet& sheet, std::optional<int> labels,
                          int width);

// The `excluded`, in ascending order, are picked only by name.
TableAxis pick(const Labels& labels, const std::optional<TomlPlace>& choice,
               const std::vector<int>& excluded, Budget& budget);
TableAxis pick_columns(const TomlPlace& table, const Labels& headings,
                       const std::vector<int>& excluded, const std::string& file, Budget& budget);

// Empty columns at the end can go without moving any other.
void drop_empty_columns(const Sheet& sheet, TableAxis& columns, std::vector<std::string>& notes);

}  // namespace hedgerow::core::tables

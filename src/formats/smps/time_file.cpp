#include <fmt/format.h>

#include <algorithm>

#include "formats/common/limits.hpp"
#include "formats/smps/core_file.hpp"

namespace hedgerow::core::smps {
namespace {

// Each position belongs to the last period that starts at or before it; so of two periods that
// start at one row, the first has no rows.
std::vector<int> periods_from_starts(const std::vector<int>& starts, int size) {
  std::vector<int> period(size);
  for (int i = 0; i < size; ++i) {
    const auto after = std::upper_bound(starts.begin(), starts.end(), i);
    period[i] = static_cast<int>(after - starts.begin()) - 1;
  }
  return period;
}

class TimeParser {
 public:
  TimeParser(Records& records, const Core& core) : record_(records), core_(core) {
    periods_.of_row.assign(core.rows.size(), -1);
    periods_.of_column.assign(core.columns.size(), -1);
  }

  Periods parse(Warnings& warnings) && {
    const std::function<bool()> is_data = [this] {
      return core_.column_index.find_exact(record_[0]) || core_.row_index.find_exact(record_[0]);
    };
    while (record_.next(warnings, is_data)) {
      const std::string& section = record_.section();
      const bool assigns = section == "ROWS" || section == "COLUMNS";
      if (record_.is_header()) {
        if (!assigns && section != "TIME" && section != "NAME" && section != "PERIODS") {
          record_.refuse_section();
        }
      } else if (assigns) {
        read_assignment(section == "ROWS");
      } else {
        read_period();
      }
    }
    if (periods_.count == 0) record_.fail("the time file names no period");
    if (count_of(first_columns_) == periods_.count) fill_from_starts();
    require_all_assigned();
    return std::move(periods_);
  }

 private:
  void read_period() {
    const bool implicit = record_.size() == 3;
    if (!implicit && record_.size() != 1) {
      record_.expected("a column, a row and a period; or a period alone");
    }
    const std::string_view name = record_[record_.size() - 1];
    if (!periods_.index.add(name)) record_.fail(fmt::format("the period {} is named twice", name));
    limits::require(++periods_.count, limits::kStages, record_.where(), "periods");
    if (!implicit) return;
    int column = core_.column(record_, 0);
    int row = core_.row(record_, 1);
    if (first_columns_.empty()) {
      column = row = 0;  // whatever it names: often the objective, which may stand anywhere
    } else if (column < first_columns_.back() || row < first_rows_.back()) {
      record_.fail(fmt::format(
          "the period {} starts before the one above it; where the core file is not in the order "
          "of time, the time file must list the ROWS and COLUMNS of each period",
          name));
    }
    first_columns_.push_back(column);
    first_rows_.push_back(row);
  }

  void read_assignment(bool of_row) {
    if (record_.size() != 2) record_.expected("a name and its period");
    const auto period = periods_.index.find(record_[1]);
    if (!period) record_.fail(fmt::format("PERIODS has no period {}", record_[1]));
    (of_row ? periods_.of_row[core_.row(record_, 0)]
            : periods_.of_column[core_.column(record_, 0)]) = *period;
  }

  void fill_from_starts() {
    const auto fill = [](std::vector<int>& periods, const std::vector<int>& starts) {
      const std::vector<int> implied = periods_from_starts(starts, count_of(periods));
      for (size_t i = 0; i < periods.size(); ++i) {
        if (periods[i] < 0) periods[i] = implied[i];
      }
    };
    fill(periods_.of_row, first_rows_);
    fill(periods_.of_column, first_columns_);
  }

  void require_all_assigned() {
    for (size_t i = 0; i < core_.rows.size(); ++i) {
      // No period needs an ignored row, so it must not make a value known early.
      if (core_.rows[i].type == 'N') periods_.of_row[i] = periods_.count - 1;
      if (periods_.of_row[i] >= 0) continue;
      record_.fail(fmt::format("the row {} is given no period", core_.rows[i].name));
    }
    for (size_t i = 0; i < core_.columns.size(); ++i) {
      if (periods_.of_column[i] >= 0) continue;
      record_.fail(fmt::format("the column {} is given no period", core_.columns[i].name));
    }
  }

  Records& record_;
  const Core& core_;
  Periods periods_;
  std::vector<int> first_columns_, first_rows_;
};

}  // namespace

Periods parse_time(Records& records, const Core& core, Warnings& warnings) {
  return TimeParser(records, core).parse(warnings);
}

}  // namespace hedgerow::core::smps

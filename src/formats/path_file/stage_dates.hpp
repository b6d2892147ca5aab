// From dates to the stages of a model with a calendar.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/tables/cell_dates.hpp"
#include "model/naming.hpp"

namespace hedgerow::core {

class StageDates {
 public:
  explicit StageDates(const Naming& naming);

  // The stage, from 0, that the date falls in: -1 before the first, and the horizon after the last.
  // None if the cell is no date.
  std::optional<int> stage_of(std::string_view cell, DateOrder order) const;

  // The way to read cells such as 01/02/2027: the one that puts most of them at the start of a
  // stage, and then in stages of their own. None if both do as well and disagree.
  std::optional<DateOrder> order_of(const std::vector<std::string_view>& distinct_cells) const;

  // "from 2027-01-01 until 2028-01-01", or "from 2027-01-01 on".
  std::string span() const;
  int stages() const { return size_ - 1; }  // that have a date

 private:
  std::int64_t time(int stage) const {
    return naming_.clock ? naming_.clock->time(stage) : times_[stage];
  }
  int stage_at(std::int64_t when) const;

  const Naming& naming_;
  std::vector<std::int64_t> times_;
  int size_ = 0;  // of all times, with the end of the last stage
};

}  // namespace hedgerow::core

// The rows of a history as steps in time: their order, their seasons, and the holes between them.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/local_time.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

struct TimeGrid {
  // For each step, from the earliest:
  std::vector<int> rows;            // its row of the history
  std::vector<std::int64_t> slots;  // its place in time; modulo the period, its season
  std::vector<int> lags;            // how many steps lead up to it without a hole

  std::string description;         // "steps of 1 day from 2022-03-26 to 2022-04-06", if dated
  std::vector<std::string> notes;  // what is irregular
  std::string start_note;          // if season 1 is not the start of a day or a year

  // The slot of any time, unless the history has none like it. Empty if the slots go by row.
  std::function<std::optional<std::int64_t>(LocalTime)> slot_at;
};

TimeGrid grid_by_row(int rows);

// `values` has a row for each time. `flattened` says that the rows of one time are meant to be its
// successive parts, as the months of a year.
TimeGrid grid_by_date(const std::vector<LocalTime>& times, bool flattened, const Table& values,
                      int period);

// Whether they run on step by step, with no hole or repeat.
bool is_regular(const std::vector<LocalTime>& times);

}  // namespace hedgerow::core

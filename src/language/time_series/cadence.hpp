// How often a series is observed, and which cycle of the calendar its period stands for.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/local_time.hpp"

namespace hedgerow::core {

struct Cadence {
  // `times` are at least two, distinct and ascending.
  Cadence(const std::vector<LocalTime>& times, int period);

  // For each time, the steps since the first, so that its season is this modulo the period. A leap
  // day and a 53rd week have the slots of the day and the week before them.
  std::vector<std::int64_t> slots;
  // The same for any other time, unless none like it is observed. Empty for an Unknown cycle.
  std::function<std::optional<std::int64_t>(LocalTime)> slot_at;
  std::string step;  // "1 hour", "3 months", "1 working day"

  enum class Cycle : std::uint8_t {
    Calendar,  // the period is a whole number of days, weeks or years
    Steps,     // it is only a number of steps
    Unknown,   // it counts working days, of which a month or a year has no fixed number
  };
  Cycle cycle = Cycle::Steps;
  // The steps from the start of a day or a year (`unit`) to the first time, if the period is such.
  std::int64_t offset = 0;
  std::string unit;
};

}  // namespace hedgerow::core

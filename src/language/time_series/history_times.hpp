// Follows the dates of a table through the formula of a history, such as "log(prices[:, 2])".
#pragma once

#include <string>
#include <vector>

#include "language/symbols.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core {

struct HistoryTimes {
  std::vector<LocalTime> times;  // of the rows; empty if they are not known
  bool flattened = false;        // a row of the table has become several, which share its time
  std::string lost;              // a function that dropped dates with holes or repeats
};

// The formula has been resolved.
HistoryTimes history_times(const Expression& data, Symbols& symbols);

}  // namespace hedgerow::core

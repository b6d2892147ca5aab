// When each row of a table was observed: by its date, with the hour from a column of its own, or by
// columns such as the year and the week.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/tables/labels.hpp"
#include "formats/tables/sheet.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core {

struct RowTimes {
  std::vector<std::optional<LocalTime>> times;  // one a row; empty if the table is not dated
  std::vector<int> columns;                     // those that they come from
  bool in_utc = false;                          // they were Unix timestamps

  // The times of these rows. Empty, with a note, if one of the `needed` has none.
  std::vector<LocalTime> of(const std::vector<int>& rows, const std::vector<int>& needed,
                            const Sheet& sheet, std::vector<std::string>& notes) const;
};

// `labels` are those of the column `labelled`, if there is one.
RowTimes row_times(const Sheet& sheet, std::optional<int> labelled, const Labels& labels,
                   std::optional<DateOrder> order);

}  // namespace hedgerow::core

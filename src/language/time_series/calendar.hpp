// The dates of a model's stages.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "support/local_time.hpp"

namespace hedgerow::core {

struct Calendar : StageClock {
  // `step` is such as "1 month" or "15 minutes". Anything else is refused.
  Calendar(LocalTime first, std::string_view step, std::string place);

  // When a stage, counted from 0, begins. One beyond the last year is refused.
  LocalTime time(int stage) const;
  // Of the stages and of the end of the last, all with a time of day or all without.
  std::vector<std::string> dates(int horizon) const;

  std::string where;
};

}  // namespace hedgerow::core

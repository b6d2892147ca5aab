// Limits of the SMPS, StochOptFormat and MSPFormat readers, and of JSON. Each stops a
// short file from asking for a great deal of memory. See docs/reference/limits.md.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string_view>

#include "hedgerow/error.hpp"

namespace hedgerow::core::limits {

inline constexpr int kStages = 10'000;
inline constexpr int kJsonDepth = 64;
inline constexpr int kJsonValues = 100'000'000;
inline constexpr int kQuantitiesPerStage = 200'000;
// Columns, rows and coefficients of all stages, with the copies that carry long lags.
inline constexpr std::int64_t kEntries = 20'000'000;
// Numbers in the tables of a process: nodes or realizations, times the entries that they set.
inline constexpr std::int64_t kTableEntries = 100'000'000;

inline void require(std::int64_t count, std::int64_t limit, std::string_view where,
                    std::string_view what) {
  if (count > limit) {
    throw InputError(fmt::format("{}: more than the limit of {} {}", where, limit, what));
  }
}

}  // namespace hedgerow::core::limits

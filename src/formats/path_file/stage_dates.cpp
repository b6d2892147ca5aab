#include "formats/path_file/stage_dates.hpp"

#include <algorithm>
#include <set>
#include <tuple>

#include "formats/tables/cell_numbers.hpp"
#include "model/cycle.hpp"

namespace hedgerow::core {
namespace {

std::optional<std::int64_t> time_in(std::string_view cell, DateOrder order) {
  const auto number = parse_number(cell, '.');
  const auto date = number ? date_from_number(*number) : parse_date(cell, order);
  return date ? std::optional(date->time()) : std::nullopt;
}

// The first of 0, ..., end that fails a test which only the first few pass; `end` is not tried.
int first_failing(int end, const auto& passes) {
  int low = 0;
  while (low < end) {
    const int middle = low + (end - low) / 2;
    if (passes(middle)) {
      low = middle + 1;
    } else {
      end = middle;
    }
  }
  return low;
}

}  // namespace

StageDates::StageDates(const Naming& naming) : naming_(naming) {
  for (const std::string& date : naming.dates) {
    times_.push_back(parse_date(date, DateOrder::YearFirst).value_or(Date{1970}).time());
  }
  std::ranges::sort(times_);  // they are in order, unless a policy file was damaged
  size_ = naming.clock
              ? first_failing(kLatestStage + 1, [&](int t) { return naming.clock->reaches(t); })
              : count_of(times_);
}

int StageDates::stage_at(std::int64_t when) const {
  return first_failing(size_, [&](int stage) { return time(stage) <= when; }) - 1;
}

std::string StageDates::span() const {
  return "from " + naming_.dates.front() +
         (naming_.clock ? " on" : " until " + naming_.dates.back());
}

std::optional<int> StageDates::stage_of(std::string_view cell, DateOrder order) const {
  const auto time = time_in(cell, order);
  if (!time) return std::nullopt;
  return stage_at(*time);
}

std::optional<DateOrder> StageDates::order_of(
    const std::vector<std::string_view>& distinct_cells) const {
  const auto merit = [&](DateOrder order) {
    int readable = 0, starts = 0;
    std::set<int> stages;
    for (const std::string_view cell : distinct_cells) {
      const auto when = time_in(cell, order);
      if (!when) continue;
      ++readable;
      const int stage = stage_at(*when);
      starts += stage >= 0 && time(stage) == *when ? 1 : 0;
      if (stage >= 0 && stage < size_ - 1) stages.insert(stage);
    }
    // Among equals, successive stages are what a path has.
    const int span = stages.empty() ? 0 : *stages.rbegin() - *stages.begin();
    return std::tuple(readable, starts, stages.size(), -span);
  };
  const auto day_first = merit(DateOrder::DayFirst), month_first = merit(DateOrder::MonthFirst);
  const auto is_plain = [&](std::string_view cell) {
    return stage_of(cell, DateOrder::DayFirst) == stage_of(cell, DateOrder::MonthFirst);
  };
  if (day_first == month_first && !std::ranges::all_of(distinct_cells, is_plain))
    return std::nullopt;
  return month_first > day_first ? DateOrder::MonthFirst : DateOrder::DayFirst;
}

}  // namespace hedgerow::core

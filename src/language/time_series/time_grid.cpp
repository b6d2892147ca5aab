#include "language/time_series/time_grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "language/time_series/cadence.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {
namespace {

// The rows of one time.
struct Moment {
  LocalTime time = 0;
  std::vector<int> rows;
};

// Rows of one kind, for a note.
struct Finding {
  std::int64_t count = 0;
  LocalTime first = 0;

  void add(LocalTime time, std::int64_t more = 1) {
    if (count == 0) first = time;
    count += more;
  }
  std::string text(std::string_view noun) const {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
  }
  std::string where(std::string_view word = "at") const {
    return fmt::format("{}{} {}", count == 1 ? "" : "the first ", word, time_stamp(first));
  }
};

std::vector<Moment> moments_of(const std::vector<LocalTime>& times) {
  std::vector<int> order(times.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int row) { return times[row]; });
  std::vector<Moment> moments;
  for (const int row : order) {
    if (moments.empty() || moments.back().time != times[row]) moments.push_back({times[row]});
    moments.back().rows.push_back(row);
  }
  return moments;
}

std::vector<LocalTime> distinct_times(const std::vector<Moment>& moments) {
  std::vector<LocalTime> times;
  for (const Moment& moment : moments) times.push_back(moment.time);
  return times;
}

// How many rows most times have, or 0 if there is no such number.
int usual_rows(const std::vector<Moment>& moments) {
  std::map<int, int> frequency;
  for (const Moment& moment : moments) ++frequency[count_of(moment.rows)];
  const auto mode =
      std::ranges::max_element(frequency, {}, [](auto& entry) { return entry.second; });
  return 2 * mode->second >= count_of(moments) ? mode->first : 0;
}

// Where most times have one observation, a row that is a copy of another is a slip of copying.
// Otherwise equal rows may well be observations.
Finding drop_copies(std::vector<Moment>& moments, const Table& values) {
  const auto less = [&](int a, int b) {
    return std::lexicographical_compare(values[a], values[a] + values.columns, values[b],
                                        values[b] + values.columns);
  };
  std::vector<Moment> distinct;
  Finding copies;
  for (const Moment& moment : moments) {
    std::set<int, decltype(less)> seen(less);
    distinct.push_back({moment.time});
    for (const int row : moment.rows) {
      if (seen.insert(row).second) {
        distinct.back().rows.push_back(row);
      } else {
        copies.add(moment.time);
      }
    }
  }
  constexpr int kMostCopies = 3;
  if (usual_rows(distinct) != 1 || usual_rows(moments) > kMostCopies) return {};
  moments = std::move(distinct);
  return copies;
}

class GridMaker {
 public:
  GridMaker(std::vector<Moment> moments, int parts, int period)
      : moments_(std::move(moments)),
        parts_(parts),
        period_(period),
        cadence_(distinct_times(moments_), period % parts == 0 ? period / parts : 1) {}

  TimeGrid make() && {
    for (int i = 0; i < count_of(moments_); ++i) add(i);
    // Season 1 is that of the first row, and no slot is negative.
    const std::int64_t first = grid_.slots[0];
    const std::int64_t periods = (first - std::ranges::min(grid_.slots) + period_ - 1) / period_;
    for (std::int64_t& slot : grid_.slots) slot += periods * period_ - first;
    grid_.description = fmt::format(
        "{} {} from {} to {}", parts_ > 1 ? fmt::format("{} steps in", parts_) : "steps of",
        cadence_.step, time_stamp(moments_[0].time), time_stamp(moments_.back().time));
    const std::vector<std::int64_t> dated = grid_.slots;
    if (cadence_.cycle != Cadence::Cycle::Calendar) weigh_row_order();
    if (grid_.slots == dated && !grid_.description.empty()) place_other_times(first);
    add_notes();
    return std::move(grid_);
  }

 private:
  void add(int i) {
    const Moment& moment = moments_[i];
    const int rows = count_of(moment.rows);
    const bool at_edge = i == 0 || i + 1 == count_of(moments_);
    if (parts_ > 1 && rows != parts_ && !(at_edge && rows < parts_)) {
      return unplaced_.add(moment.time, rows);
    }
    const int skipped = parts_ > 1 && i == 0 ? parts_ - rows : 0;
    for (int k = 0; k < rows; ++k) {
      const std::int64_t slot = cadence_.slots[i] * parts_ + (parts_ > 1 ? skipped + k : 0);
      // Between two hours that both come twice, it is not known which row follows which.
      const bool in_doubt = parts_ == 1 && rows > 1 && i > 0 && moments_[i - 1].rows.size() > 1;
      const bool follows = !grid_.slots.empty() && slot == grid_.slots.back() + 1 && !in_doubt;
      if (grid_.slots.empty()) {
        latest_ = slot;
      } else if (slot > latest_ + 1) {
        holes_.add(moments_[i - 1].time);
        absent_ += slot - latest_ - 1;
        holes_end_periods_ = holes_end_periods_ && count_of(grid_.slots) % period_ == 0;
      } else if (slot <= latest_) {
        (parts_ == 1 && k > 0 ? repeats_ : extras_).add(moment.time);
      }
      latest_ = std::max(latest_, slot);
      grid_.rows.push_back(moment.rows[k]);
      grid_.slots.push_back(slot);
      grid_.lags.push_back(follows ? grid_.lags.back() + 1 : 0);
    }
  }

  // The parts of a day are its hours or the like. Those of a year need not begin in January.
  void place_other_times(std::int64_t first) {
    if (!cadence_.slot_at || (parts_ > 1 && (cadence_.step != "1 day" || period_ % parts_ != 0)))
      return;
    grid_.slot_at = [coarse = cadence_.slot_at, parts = parts_, first](LocalTime time) {
      std::optional<std::int64_t> slot = coarse(time);
      if (slot)
        slot = *slot * parts + CivilTime(time).second * LocalTime{parts} / kSecondsPerDay - first;
      return slot;
    };
  }

  // Where the period is no cycle of the calendar, the order of the rows may say more than the
  // dates.
  void weigh_row_order() {
    const int rows = count_of(grid_.rows);
    const bool erratic = 2 * std::ranges::count(grid_.lags, 0) > rows + 1;
    const bool whole_periods = holes_end_periods_ && repeats_.count + extras_.count == 0;
    const bool unknown = cadence_.cycle == Cadence::Cycle::Unknown;
    if (erratic) {
      grid_.notes.emplace_back("the dates have no regular step, so each row is taken as one step");
      std::iota(grid_.lags.begin(), grid_.lags.end(), 0);
      grid_.description.clear();
      holes_ = repeats_ = extras_ = {};
    } else if (unknown && !whole_periods) {
      grid_.notes.push_back(
          fmt::format("a period of {} on working days is no cycle of the calendar, so the seasons "
                      "go by the order of the rows",
                      period_));
    }
    if (erratic || (period_ > 1 && (unknown || whole_periods))) {
      std::iota(grid_.slots.begin(), grid_.slots.end(), 0);
    }
  }

  void add_notes() {
    std::vector<std::string>& notes = grid_.notes;
    if (cadence_.offset > 0) {
      grid_.start_note = fmt::format(
          "season 1 is that of the first row, {}, which is not the start of a {}; start = {} would "
          "begin the plan there",
          time_stamp(moments_[0].time), cadence_.unit,
          period_ - cadence_.offset * parts_ % period_ + 1);
    }
    if (holes_.count > 0) {
      notes.push_back(fmt::format("the history lacks {} in {}, {}; no lag is fitted across a hole",
                                  Finding{absent_}.text("step"), holes_.text("hole"),
                                  holes_.where("after")));
    }
    if (repeats_.count > 0) {
      notes.push_back(fmt::format(
          "the history has {} with the time of another and other values, {}; each counts in that "
          "season. Unless the clocks went back, pick one series with `where`",
          repeats_.text("row"), repeats_.where()));
    }
    if (extras_.count > 0) {
      notes.push_back(
          fmt::format("the history has {} beyond the regular steps, as on a leap day or in a 53rd "
                      "week, {}; each "
                      "counts in the season of the step before",
                      extras_.text("row"), extras_.where()));
    }
    if (unplaced_.count > 0) {
      notes.push_back(fmt::format(
          "the fit leaves out {} of dates that have not the usual {} rows, {}; a column `hour` "
          "would place them",
          unplaced_.text("row"), parts_, unplaced_.where()));
    }
  }

  std::vector<Moment> moments_;
  int parts_;  // the rows of each time, which are successive steps if there are several
  int period_;
  Cadence cadence_;
  TimeGrid grid_;
  std::int64_t latest_ = 0;
  std::int64_t absent_ = 0;
  bool holes_end_periods_ = true;
  Finding holes_, repeats_, extras_, unplaced_;
};

}  // namespace

TimeGrid grid_by_row(int rows) {
  TimeGrid grid{std::vector<int>(rows)};
  std::iota(grid.rows.begin(), grid.rows.end(), 0);
  grid.slots.assign(grid.rows.begin(), grid.rows.end());
  grid.lags = grid.rows;
  return grid;
}

TimeGrid grid_by_date(const std::vector<LocalTime>& times, bool flattened, const Table& values,
                      int period) {
  std::vector<Moment> moments = moments_of(times);
  const Finding copies = flattened ? Finding() : drop_copies(moments, values);
  const int parts = usual_rows(moments);
  if (moments.size() < 2) return grid_by_row(values.rows);
  if (parts == 0 || (period % parts != 0 && parts % period != 0)) {
    TimeGrid grid = grid_by_row(values.rows);
    if (flattened && is_regular(distinct_times(moments))) return grid;
    grid.notes.emplace_back(
        "the dates come on several rows each, in a way that does not fit the period, so the steps "
        "go by the order of the rows; if the table holds several series, pick one with `where`");
    return grid;
  }
  const bool has_hours =
      std::ranges::any_of(times, [](LocalTime t) { return t % kSecondsPerDay != 0; });
  TimeGrid grid = GridMaker(std::move(moments), parts, period).make();
  if (parts > 1 && !flattened && (has_hours || period != parts)) {
    grid.notes.push_back(fmt::format(
        "each date comes on {} rows, which are taken as successive steps; if they are several "
        "series, pick one with `where`",
        parts));
  }
  if (copies.count > 0) {
    grid.notes.push_back(
        fmt::format("the fit leaves out {} with the time and the values of another, {}",
                    copies.text("row"), copies.where()));
  }
  return grid;
}

bool is_regular(const std::vector<LocalTime>& times) {
  const std::vector<Moment> moments = moments_of(times);
  if (moments.size() < 2) return true;
  const auto is_usual = [&](const Moment& moment) {
    return moment.rows.size() == moments[0].rows.size();
  };
  return std::ranges::all_of(moments, is_usual) &&
         Cadence(distinct_times(moments), 1).slots.back() + 1 == count_of(moments);
}

}  // namespace hedgerow::core

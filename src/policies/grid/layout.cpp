#include "policies/grid/layout.hpp"

#include <algorithm>
#include <cmath>

#include "policies/grid/projection.hpp"

namespace hedgerow::core {
namespace {

// Joint values of a stage's enumerated integers. Each costs a projection at every decision.
constexpr int kMostAssignments = 256;
constexpr int kWidestRange = 64;
constexpr double kParallel = 1e-12;  // rounding, in the test of proportional rows

bool is_mode(const GridLayout& layout, int state) {
  return std::ranges::count(layout.incoming_modes, state, &WholeRange::index) > 0;
}

// The states that are no modes: their number, and the last.
std::pair<int, int> plain_states(const GridLayout& layout, int incoming) {
  int last = incoming - 1;
  while (last >= 0 && is_mode(layout, last)) --last;
  return {incoming - count_of(layout.incoming_modes), last};
}

// Until `visit` returns false.
bool each_reading(const Stage& stage, const auto& visit) {
  return std::ranges::all_of(stage.rows, visit, &Row::state_terms) && visit(stage.state_costs);
}

// The narrowest first, for as long as their joint values are few. A bound that is a formula is
// taken for a switch where it is typically within 0 and 1; a path on which it is not is unsuited.
std::vector<WholeRange> integers_to_enumerate(const Stage& stage, const StageProfile& profile) {
  std::vector<WholeRange> ranges;
  for (int j = 0; j < count_of(stage.columns); ++j) {
    const Column& column = stage.columns[j];
    double lowest = std::ceil(column.lower.at(profile.values.data()) - kWholeTolerance);
    double highest = std::floor(column.upper.at(profile.values.data()) + kWholeTolerance);
    if (!column.lower.is_constant() || !column.upper.is_constant()) {
      if (!(lowest >= 0 && column.upper.at(profile.values.data()) <= 1)) continue;
      lowest = 0;
      highest = 1;
    }
    if (column.integer && lowest <= highest && highest - lowest < kWidestRange &&
        std::abs(lowest) < 1e9)
      ranges.push_back({j, static_cast<int>(lowest), static_cast<int>(highest - lowest) + 1});
  }
  std::ranges::stable_sort(ranges, {}, &WholeRange::count);
  int kept = 0;
  for (int values = 1; kept < count_of(ranges); ++kept) {
    if ((values *= ranges[kept].count) > kMostAssignments) break;
  }
  ranges.resize(kept);
  return ranges;
}

// Makes modes of the enumerated states, the narrowest first, until few enough levels are left.
// Switches are always modes, since a level that takes two values only is no saving.
bool choose_modes(const Program& program, int t, int levels, const StageProfile& profile,
                  GridLayout& before, GridLayout& layout) {
  const std::vector<int>& states = program.stages[t - 1].states;
  const auto fits = [&] {
    const Stage& stage = program.stages[t];
    return levels == 1
               ? level_direction(stage, layout, count_of(states), profile.values.data()).has_value()
               : level_axes(stage, layout, count_of(states)).has_value();
  };
  for (WholeRange range : before.enumerated) {
    range.index = static_cast<int>(std::ranges::find(states, range.index) - states.begin());
    if (range.index < count_of(states) && (range.count <= 2 || !fits()))
      layout.incoming_modes.push_back(range);
  }
  before.outgoing_modes = layout.incoming_modes;
  return fits();
}

}  // namespace

int count_values(std::span<const WholeRange> ranges) {
  int count = 1;
  for (const WholeRange& range : ranges) count *= range.count;
  return count;
}

void write_values(std::span<const WholeRange> ranges, int number, double* values) {
  for (const WholeRange& range : ranges) {
    values[range.index] = range.lowest + number % range.count;
    number /= range.count;
  }
}

int number_of(std::span<const WholeRange> ranges, const double* values) {
  int number = 0, unit = 1;
  for (const WholeRange& range : ranges) {
    const double digit = values[range.index] - range.lowest;
    if (!(digit >= 0 && digit < range.count) || digit != std::floor(digit)) return -1;
    number += unit * static_cast<int>(digit);
    unit *= range.count;
  }
  return number;
}

std::optional<std::vector<double>> level_direction(const Stage& stage, const GridLayout& layout,
                                                   int incoming, const double* values) {
  std::vector<double> direction(incoming);
  const auto [plain, last] = plain_states(layout, incoming);
  if (plain == 1) direction[last] = 1;
  if (plain <= 1) return direction;
  int pivot = -1;
  std::vector<double> reading;
  const bool is_one = each_reading(stage, [&](const std::vector<Term>& terms) {
    reading.assign(incoming, 0);
    for (const Term& term : terms) {
      if (!is_mode(layout, term.index)) reading[term.index] = term.coefficient.at(values);
    }
    if (pivot < 0) {
      const auto largest = std::ranges::max_element(reading, {}, [](double x) { return x * x; });
      if (*largest == 0) return true;
      pivot = static_cast<int>(largest - reading.begin());
      for (int i = 0; i < incoming; ++i) direction[i] = *largest > 0 ? reading[i] : -reading[i];
    }
    const double factor = reading[pivot] / direction[pivot];
    for (int i = 0; i < incoming; ++i) {
      if (!(std::abs(reading[i] - factor * direction[i]) <= kParallel * std::abs(reading[i])))
        return false;
    }
    return true;
  });
  return is_one ? std::optional(std::move(direction)) : std::nullopt;
}

bool has_fixed_direction(const Stage& stage, const GridLayout& layout, int incoming) {
  return plain_states(layout, incoming).first <= 1 ||
         each_reading(stage, [&](const std::vector<Term>& terms) {
           return std::ranges::all_of(terms, [&](const Term& term) {
             return term.coefficient.is_constant() || is_mode(layout, term.index);
           });
         });
}

// By Gauss-Jordan elimination on the rows' readings.
std::optional<Table> level_axes(const Stage& stage, const GridLayout& layout, int incoming) {
  Table axes(2, incoming);
  int found = 0;
  if (plain_states(layout, incoming).first <= axes.rows) {
    for (int i = 0; i < incoming; ++i) {
      if (!is_mode(layout, i)) axes[found++][i] = 1;
    }
    return axes;
  }
  if (!has_fixed_direction(stage, layout, incoming)) return std::nullopt;
  int pivots[2] = {};
  const auto clear = [&](double* row, int axis) {
    const double factor = row[pivots[axis]];
    for (int i = 0; i < incoming; ++i) {
      const double rest = row[i] - factor * axes[axis][i];
      row[i] = std::abs(rest) <= kParallel * std::abs(row[i]) ? 0 : rest;
    }
  };
  const bool are_two = each_reading(stage, [&](const std::vector<Term>& terms) {
    std::vector<double> reading(incoming);
    for (const Term& term : terms) {
      if (!is_mode(layout, term.index)) reading[term.index] = term.coefficient.constant;
    }
    for (int axis = 0; axis < found; ++axis) clear(reading.data(), axis);
    const auto largest = std::ranges::max_element(reading, {}, [](double x) { return x * x; });
    if (*largest == 0 || found == axes.rows) return *largest == 0;
    pivots[found] = static_cast<int>(largest - reading.begin());
    for (int i = 0; i < incoming; ++i) axes[found][i] = reading[i] / *largest;
    if (++found == 2) clear(axes[0], 1);
    return true;
  });
  return are_two ? std::optional(std::move(axes)) : std::nullopt;
}

std::optional<std::vector<GridLayout>> find_layouts(const Program& program,
                                                    std::span<const StageProfile* const> profiles,
                                                    int levels) {
  if (program.initial_states > 0 || program.has_convex_terms()) return std::nullopt;
  std::vector<GridLayout> layouts(program.horizon());
  double scale = 0;
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    const StageProfile& profile = *profiles[t];
    layouts[t].enumerated = integers_to_enumerate(stage, profile);
    if (!Projector::is_small(stage, layouts[t])) return std::nullopt;
    if (t == 0) continue;
    if (!choose_modes(program, t, levels, profile, layouts[t - 1], layouts[t])) return std::nullopt;
    const auto direction =
        level_direction(stage, layouts[t], program.incoming(t), profile.values.data());
    double size = 0;
    for (int i = 0; direction && i < program.incoming(t); ++i)
      size += std::abs((*direction)[i] * profile.incoming[i]);
    scale = std::max(scale, size);
  }
  if (program.cycle) layouts.back().outgoing_modes = layouts[program.cycle->first].incoming_modes;
  for (GridLayout& layout : layouts) layout.scale = scale > 0 && scale < kInfinity ? scale : 1;
  return layouts;
}

}  // namespace hedgerow::core

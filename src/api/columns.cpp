#include "api/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <unordered_map>

#include "hedgerow/error.hpp"
#include "model/naming.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

// For a program that does not remember its arrays: the shape whose entries have these names in
// this order. None where they are anything else.
std::vector<int> array_shape(std::span<const Column> columns) {
  const std::string& last = columns.back().name;
  const std::string base = base_name(last);
  std::vector<int> shape;
  for (const char* at = last.data() + base.size(); *at == '[' || *at == ',';) {
    at = std::from_chars(at + 1, last.data() + last.size(), shape.emplace_back()).ptr;
  }
  if (shape.empty() || shape.size() > 2 || shape.back() < 1) return {};
  for (int i = 0; i < count_of(columns); ++i) {
    const std::string expected =
        shape.size() == 1 ? fmt::format("{}[{}]", base, i + 1)
                          : fmt::format("{}[{},{}]", base, i / shape[1] + 1, i % shape[1] + 1);
    if (columns[i].name != expected) return {};
  }
  return shape;
}

// Without sets, an array of three axes or more is listed entry by entry.
bool is_gathered(const NamedArray& array, int entries) {
  double size = 1;
  for (const int length : array.shape) size *= length;
  return size == entries && (array.shape.size() <= 2 || !array.sets.empty());
}

}  // namespace

TableLayout table_layout(const Program& program, std::vector<std::string> leading) {
  TableLayout layout{std::move(leading)};
  std::unordered_map<std::string, int> known;
  const auto place = [&](const std::string& name) {
    const auto [found, is_new] = known.try_emplace(name, count_of(layout.names));
    if (is_new) layout.names.push_back(name);
    return found->second;
  };
  for (const Stage& stage : program.stages) {
    auto& places = layout.variables.emplace_back();
    for (const Column& column : stage.columns) {
      places.push_back(column.is_shown() ? place(column.name) : -1);
    }
  }
  known.clear();
  layout.first_quantity = count_of(layout.names);
  for (const Stage& stage : program.stages) {
    auto& places = layout.quantities.emplace_back();
    for (const Quantity& quantity : stage.quantities) places.push_back(place(quantity.name));
  }
  return layout;
}

std::vector<Set> sets_of(const Naming& naming, const std::string& name) {
  std::vector<Set> sets;
  const NamedArray* array = naming.array_of(name);
  for (const NamedArray& constraint : naming.constraints) {
    if (name == "constraints." + constraint.name && !constraint.sets.empty()) array = &constraint;
  }
  if (array == nullptr || name != base_name(name)) return sets;
  for (const int place : array->sets)
    sets.push_back({naming.sets[place].name, naming.sets[place].labels});
  return sets;
}

Decision decision_of(const Program& program, int stage, std::span<const double> x) {
  const std::span<const Column> columns = program.stages[stage].columns;
  const Naming& naming = program.names();
  std::unordered_map<std::string, int> entries;
  for (const Column& column : columns) entries[base_name(column.name)] += column.is_shown() ? 1 : 0;

  Decision decision;
  for (int first = 0, size = 1; first < count_of(columns); first += size) {
    size = 1;
    if (!columns[first].is_shown()) continue;
    const std::string base = base_name(columns[first].name);
    const int count = std::exchange(entries[base], 0);  // only its first entry may start an array
    std::vector<int> shape;
    if (const NamedArray* array = naming.array_of(base); array == nullptr && count > 0) {
      shape = array_shape(columns.subspan(first, count));
    } else if (array != nullptr && is_gathered(*array, count)) {
      shape = array->shape;
    }
    if (!shape.empty()) size = count;
    NamedValues& named = decision.emplace_back();
    named.name = shape.empty() ? columns[first].name : base;
    named.shape = shape;
    for (int i = 0; i < size; ++i) named.values.push_back(x[first + i] + 0.0);  // never -0
    if (!shape.empty()) named.sets = sets_of(naming, base);
    named.unit = naming.unit_of(base);
  }
  return decision;
}

std::vector<std::string> state_names(const Stage& stage) {
  std::vector<std::string> names;
  names.reserve(stage.states.size());
  for (const int column : stage.states) names.push_back(stage.columns[column].name);
  return names;
}

}  // namespace hedgerow::core

double hedgerow::NamedValues::at(const std::vector<std::string>& labels) const {
  std::size_t position = 0;
  bool exists = labels.size() == sets.size() && sets.size() == shape.size();
  for (std::size_t axis = 0; exists && axis < sets.size(); ++axis) {
    const std::vector<std::string>& known = sets[axis].labels;
    const auto found = std::ranges::find(known, labels[axis]);
    exists = found != known.end();
    position = position * known.size() + (found - known.begin());
  }
  if (!exists) throw InputError(fmt::format("'{}' has no entry [{}]", name, core::joined(labels)));
  return values[position];
}

#include "model/naming.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace hedgerow::core {

const NamedArray* Naming::array_of(std::string_view entry) const {
  const std::string_view base = entry.substr(0, entry.find('['));  // no name has a bracket
  const auto found = std::ranges::find(arrays, base, &NamedArray::name);
  return found == arrays.end() ? nullptr : &*found;
}

std::string Naming::unit_of(std::string_view entry) const {
  const NamedArray* array = array_of(entry);
  return array != nullptr ? array->unit : "";
}

std::string Naming::date(int stage) const {
  if (stage < count_of(dates)) return dates[stage];
  return clock && clock->reaches(stage) ? clock->text(stage) : "";
}

std::string Naming::stage_text(int stage) const {
  const std::string day = date(stage);
  return day.empty() ? std::to_string(stage + 1) : fmt::format("{} ({})", stage + 1, day);
}

std::string entry_name(const std::string& name, const std::vector<int>& shape, int position,
                       std::span<const LabelSet* const> sets) {
  if (shape.empty()) return name;
  std::string indices;
  for (int axis = count_of(shape) - 1; axis >= 0; --axis) {
    const int index = position % shape[axis];
    const LabelSet* set = sets.empty() ? nullptr : sets[axis];
    indices.insert(0, set != nullptr ? set->labels[index] : std::to_string(index + 1));
    indices.insert(0, axis > 0 ? "," : "[");
    position /= shape[axis];
  }
  return name + indices + "]";
}

}  // namespace hedgerow::core

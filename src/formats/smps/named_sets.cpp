#include "formats/smps/named_sets.hpp"

#include <fmt/format.h>

namespace hedgerow::core::smps {

void NamedSets::note(std::string_view set, std::optional<int> entry, bool upper) {
  const std::string name = upper_case(set);
  if (!entry || set_of_entry_.try_emplace({*entry, upper}, name).first->second != name) {
    alternatives_ = true;
  }
}

bool NamedSets::uses(std::string_view set, const Records& record, Warnings& warnings) {
  if (first_.empty()) first_ = set;
  if (set.empty() || upper_case(set) == upper_case(first_)) return true;
  if (!others_.emplace(set).second) return joined_;
  if (!joined_) {
    warnings.push_back(fmt::format("{}: the set {} is ignored: {} uses its first, {}",
                                   record.where(), set, record.section(), first_));
  } else if (others_.size() == 1) {
    warnings.push_back(fmt::format(
        "{}: the sets of {}, such as {} and {}, are all used, since no two give the same entry",
        record.where(), record.section(), first_, set));
  }
  return joined_;
}

bool NamedSets::join_if_disjoint() {
  joined_ = !others_.empty() && !alternatives_;
  others_.clear();
  return joined_;
}

}  // namespace hedgerow::core::smps

#include "formats/policy_file/needs.hpp"

#include <algorithm>

namespace hedgerow::core {
namespace {

struct Need {
  std::string_view name;
  bool (*is_had_by)(const Program&);
};

constexpr Need kNeeds[] = {
    {"convex terms", [](const Program& program) { return program.has_convex_terms(); }},
    {"cycle", [](const Program& program) { return program.cycle.has_value(); }},
    {"nested risk", [](const Program& program) { return program.risk.is_nested(); }},
};

}  // namespace

std::vector<std::string> needs_of(const Program& program) {
  std::vector<std::string> names;
  for (const Need& need : kNeeds) {
    if (need.is_had_by(program)) names.emplace_back(need.name);
  }
  return names;
}

bool is_known_need(std::string_view name) {
  return std::ranges::count(kNeeds, name, &Need::name) > 0;
}

}  // namespace hedgerow::core

// What a policy file asks of its reader beyond the first form of version 2.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "model/program.hpp"

namespace hedgerow::core {

std::vector<std::string> needs_of(const Program& program);
bool is_known_need(std::string_view name);

}  // namespace hedgerow::core

// Improves a priced policy on the true process, by Adam on smoothed pathwise gradients.
#pragma once

#include <optional>
#include <string>

#include "search/study.hpp"

namespace hedgerow::core {

// Why the study's policies cannot be refined, if they cannot.
std::optional<std::string> refinement_obstacle(const Study& study);

Rules refine(const Study& study, Rules rules, Workers& workers);

}  // namespace hedgerow::core

// A small finite model is simply solved: on the tree of all its outcomes.
#pragma once

#include <memory>
#include <optional>

#include "search/effort.hpp"
#include "search/search.hpp"

namespace hedgerow::core {

// Nothing if the model is not finite or too large. The policy follows the tree, and from a history
// that is not in it steers for the nearest node's states. `guarded` has the look-ahead rows.
std::optional<SearchResult> solve_exactly(const Job& job,
                                          const std::shared_ptr<const Program>& guarded,
                                          const Effort& effort, Workers& workers);

}  // namespace hedgerow::core

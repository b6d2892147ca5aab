#pragma once

#include "arguments.hpp"
#include "ranks.hpp"

namespace hedgerow::cli {

inline constexpr int kDone = 0, kUnsolved = 1, kBadInput = 2;

// Returns the exit status, or throws. `ranks` is null in a single process.
int run_command(const Invocation& in, const std::shared_ptr<Ranks>& ranks);

}  // namespace hedgerow::cli

// StochOptFormat 1 and 0.x: a policy graph whose nodes hold subproblems in MathOptFormat.
#pragma once

#include <optional>

#include "formats/common/source_file.hpp"
#include "formats/read_model.hpp"

namespace hedgerow::core {

// A graph with a cycle needs a `horizon`; any graph is cut there.
LoadedModel parse_stoch_opt_format(const SourceFile& file, std::optional<int> horizon = {});

}  // namespace hedgerow::core

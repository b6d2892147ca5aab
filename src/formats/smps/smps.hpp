// SMPS: a linear program in a core file, its periods in a time file, and the entries that are
// random in a stoch file.
#pragma once

#include "formats/common/source_file.hpp"
#include "formats/read_model.hpp"

namespace hedgerow::core {

LoadedModel parse_smps(const SourceFile& core, const SourceFile& time, const SourceFile& stoch);

}  // namespace hedgerow::core

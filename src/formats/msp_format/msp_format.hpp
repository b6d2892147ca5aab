// MSPFormat, the format of MSPLib: a problem whose entries are formulas of a lattice's values.
#pragma once

#include "formats/common/source_file.hpp"
#include "formats/read_model.hpp"

namespace hedgerow::core {

LoadedModel parse_msp_format(const SourceFile& problem, const SourceFile& lattice);

}  // namespace hedgerow::core

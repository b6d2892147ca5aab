// `--horizon` on a model file.
#pragma once

#include "formats/model_file/model_file.hpp"

namespace hedgerow::core {

// Makes a finite model of an endless one's first stages. It has no text, which could not say so.
void cut_to_horizon(ModelFile& file, int horizon, const std::string& source);

}  // namespace hedgerow::core

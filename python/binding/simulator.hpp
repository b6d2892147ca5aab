// Random quantities whose next value a user's function computes.
//
// The model file has no words for that. So the package writes a stand-in formula that reads the
// quantity's last value and makes its draws, and each entry's last operation is replaced here.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "hedgerow/model.hpp"
#include "support/table.hpp"

namespace hedgerow::python {

struct SimulatedQuantity {
  std::string name;
  // All three tables have a row per path. `previous` has no columns where there is no last value.
  std::function<std::vector<double>(int stage, core::Table previous, core::Table noise)> step;
};

// The result has no text, since the stand-ins must never be taken for the process.
Model with_simulators(const Model& model, std::vector<SimulatedQuantity> quantities);

}  // namespace hedgerow::python

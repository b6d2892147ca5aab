// Finite stand-ins for the law of one stage's draws, given what the process has carried so far.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "model/program.hpp"
#include "support/random.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

// A stage without draws has one outcome.
struct Outcomes {
  Table uniforms;  // [outcome][draw]
  std::vector<double> probability;
};

// Every outcome of positive probability; nothing if a draw is continuous or there are over `limit`.
std::optional<Outcomes> all_outcomes(const Program& program, int stage,
                                     std::span<const double> carried, int limit);

// At most `count` outcomes by optimal quadratic quantization; all of them if there are no more.
Outcomes quantized_outcomes(const Program& program, int stage, std::span<const double> carried,
                            int count);

// At most `count` outcomes for computing expectations; all of them if there are no more. They are
// evenly spread, and their normal draws have the true mean and, count permitting, covariance.
Outcomes matched_outcomes(const Program& program, int stage, std::span<const double> carried,
                          int count, Stream stream);

// `count` equally likely outcomes, stratified, each with the true law: a mean over them is
// unbiased.
Outcomes stratified_outcomes(const Program& program, int stage, int count, Stream stream);

}  // namespace hedgerow::core

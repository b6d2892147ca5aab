#include "model/paths.hpp"

#include <fmt/format.h>

#include <string_view>
#include <unordered_map>

namespace hedgerow::core {

void Paths::step(const Program& program, int stage, std::int64_t first, int count,
                 Process& process) const {
  if (stage > 0) process.advance(stage - 1);
  fill(program, stage, first, count, process);
  try {
    process.evaluate(stage, count);
  } catch (const MissingQuantity& missing) {
    throw InputError(fmt::format("{}: {}", name(first + missing.lane), missing.what()));
  }
}

void SampledPaths::fill(const Program& program, int stage, std::int64_t first, int count,
                        Process& process) const {
  const int draws = count_of(program.at(stage).tape.draws);
  process.uniforms.resize(draws);
  process.given.resize(0);
  // Sobol coordinates go to the draws in order of time; far down the list they gain nothing.
  constexpr int kSobolStages = 128;
  const bool sobol = sampling_ == Sampling::Sobol && stage < kSobolStages;
  int dimension = 0;
  for (int t = 0; sobol && t < stage; ++t) dimension += count_of(program.at(t).tape.draws);
  for (int draw = 0; draw < draws; ++draw) {
    if (sobol) {
      stream_.sobol(first, count, dimension + draw, process.uniforms[draw]);
    } else {
      stream_.uniforms(first, count, stage, draw, process.uniforms[draw]);
    }
  }
}

std::string GivenPaths::name(std::int64_t path) const {
  return fmt::format("{}{}path {}", source, source.empty() ? "" : ": ", labels[path]);
}

void GivenPaths::fill(const Program& program, int stage, std::int64_t first, int count,
                      Process& process) const {
  const Stage& at = program.at(stage);
  process.uniforms.resize(count_of(at.tape.draws));
  for (int draw = 0; draw < process.uniforms.rows(); ++draw) process.uniforms.fill(draw, kNaN);

  process.skipped = skipped;
  if (skipped > 0 && stage == program.horizon()) {  // nothing is known across the missing laps
    for (int row = 0; row < process.carried.rows(); ++row) process.carried.fill(row, kNaN);
  }

  std::unordered_map<std::string_view, int> column_of;
  for (int column = 0; column < count_of(names); ++column) column_of[names[column]] = column;
  process.given.resize(count_of(at.quantities));
  for (int row = 0; row < process.given.rows(); ++row) {
    process.given.fill(row, kNaN);
    const auto found = column_of.find(at.quantities[row].name);
    if (found == column_of.end() || stage >= count_of(stages)) continue;
    for (int i = 0; i < count; ++i) {
      process.given[row][i] = stages[stage][static_cast<int>(first) + i][found->second];
    }
  }
}

}  // namespace hedgerow::core

// Prints seeded random priced stages with the dense back end's solutions, one JSON object a line,
// for test_clarabel.py.
#include <fmt/format.h>

#include <algorithm>
#include <string>

#include "testing/random_stage.hpp"

namespace hedgerow::test {
namespace {

using namespace core;

// JSON has no infinity, so it is written as 1e300.
std::string list(int size, const auto& entry) {
  std::string text = "[";
  for (int k = 0; k < size; ++k) {
    text += fmt::format("{}{}", k > 0 ? ", " : "", std::clamp<double>(entry(k), -1e300, 1e300));
  }
  return text + "]";
}

std::string list(const auto& entries) {
  return list(count_of(entries), [&](int k) { return entries[k]; });
}

void print(int seed, const RandomStage& stage, int lane) {
  const Solved solved = stage.solve(CostToGo::Kind::Priced, BackEnd::Dense, {.only_path = lane});
  const LinearProgram lp = stage.program(lane);
  const int states = count_of(stage.stage().states);
  fmt::print(R"({{"seed": {}, "solved": {}, "dense": {})", seed, solved.feasible[lane],
             solved.back_end == BackEnd::Dense && solved.passed_on == 0);
  const auto add = [](const char* key, const std::string& entries) {
    fmt::print(R"(, "{}": {})", key, entries);
  };
  add("cost", list(lp.cost));
  add("lower", list(lp.lower));
  add("upper", list(lp.upper));
  add("row_lower", list(lp.row_lower));
  add("row_upper", list(lp.row_upper));
  add("start", list(lp.start));
  add("index", list(lp.index));
  add("value", list(lp.value));
  add("column_unit", list(stage.column_units()));
  add("row_unit", list(stage.row_units()));
  add("states", list(stage.stage().states));
  add("weight", list(states, [&](int k) { return stage.weight(k); }));
  add("target", list(states, [&](int k) { return stage.target(k, lane); }));
  add("x",
      list(solved.feasible[lane] ? lp.columns() : 0, [&](int j) { return solved.x[j][lane]; }));
  fmt::print("}}\n");
}

}  // namespace
}  // namespace hedgerow::test

int main() {
  using hedgerow::test::RandomStage;
  for (int seed = 0; seed < 600; ++seed) {
    const RandomStage stage(
        seed,
        {.degenerate = seed % 2 == 0, .badly_scaled = seed % 3 == 0, .bounded = seed % 5 == 0});
    hedgerow::test::print(seed, stage, seed % RandomStage::kPaths);
  }
}

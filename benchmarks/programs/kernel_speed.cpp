// Prints, as JSON, the speed of the kernel sum and this core's peak in single precision.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "learning/regressor.hpp"
#include "programs/timing.hpp"
#include "support/random.hpp"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "programs/kernel_speed.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace hedgerow::benchmark::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Multiply-adds in registers, on enough independent chains to hide their latency. Returns the
// number of operations; `result` keeps the compiler from dropping them.
double MultiplyAdd(int steps, float* result) {
  constexpr hn::CappedTag<float, 16> s;
  constexpr int kChains = 12;
  const auto factor = hn::Set(s, 0.999F);
  const auto term = hn::Set(s, 0.001F);
  decltype(hn::Zero(s)) chains[kChains];
#pragma GCC unroll 12
  for (int c = 0; c < kChains; ++c) chains[c] = hn::Set(s, *result + static_cast<float>(c));
  for (int step = 0; step < steps; ++step) {
#pragma GCC unroll 12
    for (auto& chain : chains) chain = hn::MulAdd(chain, factor, term);
  }
  auto sum = hn::Zero(s);
#pragma GCC unroll 12
  for (const auto& chain : chains) sum = hn::Add(sum, chain);
  *result = hn::GetLane(sum);
  return 2.0 * steps * kChains * static_cast<double>(hn::Lanes(s));
}

const char* InstructionSet() { return hwy::TargetName(HWY_TARGET); }

}  // namespace hedgerow::benchmark::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hedgerow::benchmark {

HWY_EXPORT(MultiplyAdd);
HWY_EXPORT(InstructionSet);

namespace {

using core::kLanes;

constexpr int kRuns = 3, kRounds = 100;

struct Shape {
  int points, features, outputs;

  // Of one kernel in learning/kernel_simd.cpp: the squared distance, the exponential (three
  // subtractions and five multiply-adds), and the weighted sums.
  int flops() const { return 3 * features + 13 + 2 * outputs; }
};

double peak_flops() {
  float result = 0;
  double flops = 0;
  const double seconds =
      least_seconds(kRuns, [&] { flops = HWY_DYNAMIC_DISPATCH(MultiplyAdd)(5'000'000, &result); });
  return flops / seconds;
}

double kernels_per_second(const Shape& shape) {
  std::int64_t drawn = 0;
  const auto normal = [&] { return core::normal_quantile(core::Stream{}.uniform(drawn++, 0, 0)); };
  core::Regressor regressor{.points = {shape.points, shape.features},
                            .weights = {shape.outputs, shape.points},
                            .linear = {shape.outputs, shape.features + 1}};
  std::ranges::generate(regressor.points.data, normal);
  std::ranges::generate(regressor.weights.data, normal);
  core::Lanes features(shape.features);
  for (int f = 0; f < shape.features; ++f) std::generate_n(features[f], kLanes, normal);

  core::Lanes outputs;
  const int blocks = 200'000 / shape.points;
  const double seconds = least_seconds(kRuns, [&] {
    for (int block = 0; block < blocks; ++block) regressor.predict(features, kLanes, outputs);
  });
  return static_cast<double>(blocks) * kLanes * shape.points / seconds;
}

// The peak and the sums take turns, so that each meets the core at its fastest.
void print_speeds() {
  constexpr std::array kShapes = {Shape{48, 2, 1}, Shape{260, 2, 1}, Shape{128, 8, 4}};
  double peak = 0;
  std::array<double, kShapes.size()> rates{};
  for (int round = 0; round < kRounds; ++round) {
    peak = std::max(peak, peak_flops());
    for (std::size_t i = 0; i < kShapes.size(); ++i)
      rates[i] = std::max(rates[i], kernels_per_second(kShapes[i]));
  }
  fmt::print(R"({{"instruction_set": "{}", "peak_flops": {}, "sums": [)",
             HWY_DYNAMIC_DISPATCH(InstructionSet)(), peak);
  for (std::size_t i = 0; i < kShapes.size(); ++i) {
    const Shape& shape = kShapes[i];
    fmt::print(R"({}{{"points": {}, "features": {}, "outputs": {}, "flops": {}, "rate": {}}})",
               i == 0 ? "" : ", ", shape.points, shape.features, shape.outputs, shape.flops(),
               rates[i]);
  }
  fmt::print("]}}\n");
}

}  // namespace
}  // namespace hedgerow::benchmark

int main() { hedgerow::benchmark::print_speeds(); }
#endif

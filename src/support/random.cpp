#include "support/random.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <boost/math/special_functions/erf.hpp>
#include <boost/random/sobol.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "support/philox.hpp"

namespace hedgerow::core {
namespace {

constexpr int kSobolDimensions = boost::random::default_sobol_table::max_dimension;
constexpr int kScrambleStage = -1;  // a counter that no stage uses

// The finaliser of SplitMix64: a bijection that spreads every bit.
std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31);
}

PhiloxKey key_of(const Stream& stream) {
  const std::uint64_t key = mix(mix(stream.seed) + stream.index);
  return {{static_cast<std::uint32_t>(key), static_cast<std::uint32_t>(key >> 32)}};
}

// The purpose is part of the counter, so different purposes never share a number.
PhiloxWords words(const Stream& stream, PhiloxKey key, std::uint64_t group, int stage, int draw) {
  const auto high =
      static_cast<std::uint32_t>(group >> 32 << 8) | static_cast<std::uint32_t>(stream.purpose);
  return philox({{static_cast<std::uint32_t>(group), high, static_cast<std::uint32_t>(stage),
                  static_cast<std::uint32_t>(draw)}},
                key);
}

double to_unit(std::uint32_t word) { return (word + 0.5) * 0x1p-32; }

std::uint32_t reverse_bits(std::uint32_t x) {
  x = ((x >> 1) & 0x55555555U) | ((x & 0x55555555U) << 1);
  x = ((x >> 2) & 0x33333333U) | ((x & 0x33333333U) << 2);
  x = ((x >> 4) & 0x0f0f0f0fU) | ((x & 0x0f0f0f0fU) << 4);
  return __builtin_bswap32(x);
}

using Directions = std::array<std::uint32_t, 32>;

// Bit-reversed direction numbers, by the recurrence of each dimension's primitive polynomial.
std::vector<Directions> sobol_directions() {
  using Source = boost::random::default_sobol_table;
  std::vector<Directions> all(kSobolDimensions);
  for (int dimension = 0; dimension < kSobolDimensions; ++dimension) {
    Directions m;
    m.fill(1);
    if (dimension > 0) {
      const unsigned polynomial = Source::polynomial(dimension - 1);
      const int degree = static_cast<int>(std::bit_width(polynomial)) - 1;
      for (int k = 0; k < degree; ++k) m[k] = Source::minit(dimension - 1, k);
      for (int k = degree; k < 32; ++k) {
        m[k] = m[k - degree];
        for (int j = 1; j <= degree; ++j) {
          if ((polynomial >> (degree - j) & 1U) != 0) m[k] ^= m[k - j] << j;
        }
      }
    }
    for (int k = 0; k < 32; ++k) all[dimension][k] = reverse_bits(m[k] << (31 - k));
  }
  return all;
}

// Owen's scrambling by hashing (Laine and Karras). On the reversed digits, adding, multiplying by
// an odd number and x ^= x * even each let a digit depend on the more significant digits only.
std::uint32_t scramble(std::uint32_t x, const PhiloxWords& key) {
  x += key[0];
  x ^= x * (key[1] << 1);
  x *= key[2] | 1U;
  x ^= x * 0x6c50b47cU;
  x += key[3];
  x ^= x * 0xb82f1e52U;
  return reverse_bits(x);
}

}  // namespace

Stream Stream::child(std::uint64_t number) const {
  return {seed, purpose, mix(index + 0x9e3779b97f4a7c15ULL) + number};
}

void Stream::uniforms(std::int64_t first, int count, int stage, int draw, double* out) const {
  const auto key = key_of(*this);
  for (int i = 0; i < count;) {
    const auto four = words(*this, key, (first + i) / 4, stage, draw);
    for (auto k = (first + i) % 4; k < 4 && i < count; ++k) out[i++] = to_unit(four[k]);
  }
}

double Stream::uniform(std::int64_t path, int stage, int draw) const {
  double value = 0;
  uniforms(path, 1, stage, draw, &value);
  return value;
}

void Stream::sobol(std::int64_t first, int count, int dimension, double* out) const {
  if (dimension >= kSobolDimensions) return uniforms(first, count, kScrambleStage, dimension, out);
  static const std::vector<Directions> table = sobol_directions();
  const Directions& directions = table[dimension];
  const auto key = words(*this, key_of(*this), 0, kScrambleStage, dimension);
  auto position = static_cast<std::uint32_t>(first);
  std::uint32_t point = 0;  // in Gray-code order, consecutive points differ by one direction
  for (std::uint32_t gray = position ^ (position >> 1); gray != 0; gray &= gray - 1) {
    point ^= directions[std::countr_zero(gray)];
  }
  for (int i = 0; i < count; ++i) {
    out[i] = to_unit(scramble(point, key));
    point ^= directions[std::countr_zero(++position) % 32];
  }
}

std::vector<int> Stream::permutation(int size, int stage, int draw) const {
  std::vector<double> numbers(size);
  uniforms(0, size, stage, draw, numbers.data());
  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  for (int i = size - 1; i > 0; --i) {
    std::swap(order[i], order[static_cast<int>(numbers[i] * (i + 1))]);
  }
  return order;
}

double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

double normal_quantile(double probability) {
  if (std::isnan(probability)) return probability;
  if (probability <= 0) return -HUGE_VAL;
  if (probability >= 1) return HUGE_VAL;
  using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, InDouble());
}

}  // namespace hedgerow::core

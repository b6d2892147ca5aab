#include "formats/common/sha256.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

namespace hedgerow::core {
namespace {

using Word = std::uint32_t;
using State = std::array<Word, 8>;

// The first 32 bits of the fractional parts of the square or cube roots of the first primes.
template <size_t kCount>
std::array<Word, kCount> root_fractions(double power) {
  std::array<Word, kCount> words{};
  std::vector<int> primes;
  for (int n = 2; primes.size() < kCount; ++n) {
    if (std::any_of(primes.begin(), primes.end(), [&](int p) { return n % p == 0; })) continue;
    const double root = std::pow(n, power);
    words[primes.size()] = static_cast<Word>(0x1p32 * (root - std::floor(root)));
    primes.push_back(n);
  }
  return words;
}

void compress(State& state, std::string_view block) {
  using std::rotr;
  static const auto kRoundConstants = root_fractions<64>(1.0 / 3);
  std::array<Word, 64> w{};
  for (int i = 0; i < 64; ++i) w[i / 4] = w[i / 4] << 8 | static_cast<unsigned char>(block[i]);
  for (int i = 16; i < 64; ++i) {
    w[i] = w[i - 16] + (rotr(w[i - 15], 7) ^ rotr(w[i - 15], 18) ^ w[i - 15] >> 3) + w[i - 7] +
           (rotr(w[i - 2], 17) ^ rotr(w[i - 2], 19) ^ w[i - 2] >> 10);
  }
  State working = state;
  for (int i = 0; i < 64; ++i) {
    const auto [a, b, c, d, e, f, g, h] = working;
    const Word first = h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + ((e & f) ^ (~e & g)) +
                       kRoundConstants[i] + w[i];
    const Word second = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    working = {first + second, a, b, c, d + first, e, f, g};
  }
  for (int i = 0; i < 8; ++i) state[i] += working[i];
}

}  // namespace

std::string sha256(std::string_view bytes) {
  State state = root_fractions<8>(0.5);
  const std::uint64_t bits = std::uint64_t{bytes.size()} * 8;
  for (; bytes.size() >= 64; bytes.remove_prefix(64)) compress(state, bytes);
  std::string tail = std::string(bytes) + '\x80';
  tail.resize(tail.size() <= 56 ? 56 : 120);
  for (int shift = 56; shift >= 0; shift -= 8) tail += static_cast<char>(bits >> shift);
  for (size_t at = 0; at < tail.size(); at += 64)
    compress(state, std::string_view(tail).substr(at));
  std::string digits;
  for (const Word word : state) digits += fmt::format("{:08x}", word);
  return digits;
}

}  // namespace hedgerow::core

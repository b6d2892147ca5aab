// Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw. Its authors' library
// is not on conda-forge, and the standard one has it only from C++26.
#pragma once

#include <array>
#include <cstdint>

namespace hedgerow::core {

using PhiloxWords = std::array<std::uint32_t, 4>;
using PhiloxKey = std::array<std::uint32_t, 2>;

inline PhiloxWords philox(PhiloxWords counter, PhiloxKey key) {
  constexpr int kRounds = 10;
  constexpr std::uint64_t kMultipliers[] = {0xD2511F53, 0xCD9E8D57};
  constexpr std::uint32_t kKeySteps[] = {0x9E3779B9, 0xBB67AE85};
#pragma GCC unroll 10
  for (int round = 0; round < kRounds; ++round) {
    const std::uint64_t first = kMultipliers[0] * counter[0], second = kMultipliers[1] * counter[2];
    counter = {static_cast<std::uint32_t>(second >> 32) ^ counter[1] ^ key[0],
               static_cast<std::uint32_t>(second),
               static_cast<std::uint32_t>(first >> 32) ^ counter[3] ^ key[1],
               static_cast<std::uint32_t>(first)};
    key = {key[0] + kKeySteps[0], key[1] + kKeySteps[1]};
  }
  return counter;
}

}  // namespace hedgerow::core

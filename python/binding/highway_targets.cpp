// All that we use of Highway's shared library: which instruction sets this processor has. With
// this, the portable wheel does without conda-forge's build, which needs a newer libgcc than
// manylinux has.
#include <hwy/targets.h>

namespace hwy {

int64_t SupportedTargets() {  // NOLINT(readability-identifier-naming)
  int64_t targets = HWY_STATIC_TARGET;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("aes")) {
    targets |= HWY_AVX2;
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw"))
      targets |= HWY_AVX3;
  }
  return targets;
}

ChosenTarget& GetChosenTarget() {  // NOLINT(readability-identifier-naming)
  static ChosenTarget chosen;
  return chosen;
}

}  // namespace hwy

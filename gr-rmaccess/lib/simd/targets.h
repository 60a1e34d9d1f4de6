// The instruction sets to compile for. Include it before Highway.
#pragma once

// No loop is wider than 256 bits, so AVX-512 would only repeat AVX2; and vectors are kept in
// arrays, which rules out those of unknown size.
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS \
  ((HWY_AVX2 - 1) | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

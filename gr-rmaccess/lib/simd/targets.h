// The instruction sets to compile for. Include it before Highway.
#pragma once

// No loop is wider than 256 bits, so AVX-512 would only repeat AVX2; and vectors are kept in
// arrays, which rules out those of unknown size.
#define HWY_DISABLED_TARGETS \
  ((HWY_AVX2 - 1) | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// Only x86 has a choice to make: every 64-bit ARM has NEON.
#if defined(__x86_64__) || defined(__i386__)
#define HWY_COMPILE_ALL_ATTAINABLE
#else
#define HWY_COMPILE_ONLY_STATIC
// Or Highway would compile NEON with GCC's "+crypto", for a choice at run time.
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif

// The copy of `function` that was compiled for `target`. Highway's own dispatch needs its shared
// library, and in 1.0.3 denies NEON to a CPU without AES, such as a Raspberry Pi 4's.
#define RMACCESS_ON_TARGET(target, function)          \
  ((target) == HWY_AVX2   ? HWY_CHOOSE_AVX2(function) \
   : (target) == HWY_SSE4 ? HWY_CHOOSE_SSE4(function) \
                          : &HWY_STATIC_DISPATCH(function))

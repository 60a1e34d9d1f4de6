#include "simd/simd.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <limits>
#include <stdexcept>

#include "code/walsh.h"
#include "model/delay_window.h"
#include "rmaccess/simd_target.h"
#include "simd/payload_loops.h"
#include "simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/simd.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmaccess::HWY_NAMESPACE {
namespace {

using namespace hwy::HWY_NAMESPACE;

// These parts are included once for each target, so they have no include guards.
#include "simd/signal_loops-inl.h"
#include "simd/transform-inl.h"

#include "simd/layer_by_layer-inl.h"
#include "simd/looks-inl.h"
#include "simd/scan_loop-inl.h"

#include "simd/delay_loops-inl.h"
#include "simd/filter_loops-inl.h"

const Simd* loops() {
  static constexpr Simd kLoops = {
      load,
      energy,
      sum_of_squares,
      correlate,
      add_chips,
      despread,
      overlaps,
      transform,
      layer_by_layer,
      project_phases,
      descend_looks,
      project_steered,
      correlate_words,
      make_ramp,
      multiply,
      multiply_conjugate,
      add_scaled,
      scale,
      weigh,
      inner_product,
      match,
      add_power,
      add_product,
      score_patterns,
      largest,
      filter,
      resample,
  };
  return &kLoops;
}

}  // namespace
}  // namespace rmaccess::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmaccess {
namespace {

// Best first. The last is what the compiler assumes of every CPU.
std::vector<int64_t> available_targets() {
  std::vector<int64_t> targets;
#if HWY_ARCH_X86
  __builtin_cpu_init();
  const bool sse4 = __builtin_cpu_supports("sse4.2") && __builtin_cpu_supports("pclmul") &&
                    __builtin_cpu_supports("aes");
  const bool avx2 = sse4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  constexpr int64_t kOptional = HWY_TARGETS & (HWY_STATIC_TARGET - 1);
  if (avx2 && (kOptional & HWY_AVX2) != 0) targets.push_back(HWY_AVX2);
  if (sse4 && (kOptional & HWY_SSE4) != 0) targets.push_back(HWY_SSE4);
#endif
  targets.push_back(HWY_STATIC_TARGET);
  return targets;
}

struct Choice {
  const Simd* loops;
  const PayloadLoops* payload_loops;
  int64_t target;
};

Choice choose(int64_t target) {
  return {RMACCESS_ON_TARGET(target, loops)(), payload_loops_on(target), target};
}

const std::vector<int64_t> kAvailable = available_targets();
Choice chosen = choose(kAvailable.front());

}  // namespace

const Simd& simd() { return *chosen.loops; }
const PayloadLoops& payload_loops() { return *chosen.payload_loops; }

std::string simd_target() { return hwy::TargetName(chosen.target); }

std::vector<std::string> simd_targets() {
  std::vector<std::string> names;
  for (int64_t target : kAvailable) names.emplace_back(hwy::TargetName(target));
  return names;
}

void force_simd_target(const std::optional<std::string>& name) {
  for (int64_t target : kAvailable) {
    if (name && *name != hwy::TargetName(target)) continue;
    chosen = choose(target);
    return;
  }
  throw std::invalid_argument("this CPU has no SIMD target " + *name);
}

}  // namespace rmaccess
#endif

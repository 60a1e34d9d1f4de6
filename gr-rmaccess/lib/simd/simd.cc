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

int64_t target() { return HWY_TARGET; }

}  // namespace
}  // namespace rmaccess::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmaccess {
namespace {

HWY_EXPORT(loops);
HWY_EXPORT(target);

struct Choice {
  const Simd* loops;
  const PayloadLoops* payload_loops;
  int64_t target;
};

Choice choose() {
  return {HWY_DYNAMIC_DISPATCH(loops)(), dispatch_payload_loops(), HWY_DYNAMIC_DISPATCH(target)()};
}

Choice chosen = choose();
const std::vector<int64_t> kAvailable = hwy::SupportedAndGeneratedTargets();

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
  int64_t forced = 0;
  for (int64_t target : kAvailable) {
    if (name == hwy::TargetName(target)) forced = target;
  }
  if (name && forced == 0) throw std::invalid_argument("this CPU has no SIMD target " + *name);
  hwy::SetSupportedTargetsForTest(forced);
  chosen = choose();
  // Other libraries in the process share Highway's choice.
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace rmaccess
#endif

#include "simd/payload_loops.h"

#include <algorithm>
#include <cmath>

#include "payload/convolutional_code.h"
#include "simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/payload_loops.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmaccess::HWY_NAMESPACE {
namespace {

using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, 8>;
using FloatVec = Vec<Floats>;
constexpr Floats df;
constexpr int kFloats = MaxLanes(df);

// These parts are included once for each target, so they have no include guards.
#include "simd/packet_loops-inl.h"
#include "simd/trellis-inl.h"

const PayloadLoops* loops() {
  static constexpr PayloadLoops kLoops = {
      combine, correlate, cancel, demap, gather_copies, spread_copies, decode_trellis,
  };
  return &kLoops;
}

}  // namespace
}  // namespace rmaccess::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmaccess {

const PayloadLoops* payload_loops_on(int64_t target) { return RMACCESS_ON_TARGET(target, loops)(); }

}  // namespace rmaccess
#endif

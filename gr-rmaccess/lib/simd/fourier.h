// The transform of 2N points that takes chips to delays in half chips, or to an OFDM symbol's
// samples: out[n] = sum of in[j] exp(i pi k_j n / N).
#pragma once

#include "simd/simd.h"

namespace rmaccess {

// For N chips, k_j being their subcarriers.
const FourierPlan& chips_plan(int m);
// For 2N samples, k_j being j.
const FourierPlan& samples_plan(int m);

}  // namespace rmaccess

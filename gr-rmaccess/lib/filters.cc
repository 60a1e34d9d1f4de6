#include "rmaccess/filters.h"

#include "simd/simd.h"

namespace rmaccess {

void filter(const std::complex<float>* in, const float* taps, int tap_count, size_t count,
            std::complex<float>* out) {
  simd().filter(reinterpret_cast<const float*>(in), taps, tap_count, 2 * count,
                reinterpret_cast<float*>(out));
}

void resample(const std::complex<float>* in, const Polyphase& polyphase, int first_phase,
              size_t count, std::complex<float>* out) {
  simd().resample(reinterpret_cast<const float*>(in), polyphase, first_phase, count,
                  reinterpret_cast<float*>(out));
}

}  // namespace rmaccess

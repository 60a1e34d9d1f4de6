// FIR filters for a radio's stream. An output depends on its own inputs alone, to the last bit, so
// a stream may be cut anywhere.
#pragma once

#include <complex>
#include <cstddef>

namespace rmaccess {

// out[n] = sum of taps[i] in[n + i], for `count` outputs.
void filter(const std::complex<float>* in, const float* taps, int tap_count, size_t count,
            std::complex<float>* out);

// A rational resampler with complex taps.
struct Polyphase {
  // For each of `up` phases, two rows of 2 * `width` values: their dot products with `width`
  // interleaved samples are I and Q. `width` is a multiple of kWidthStep.
  const float* bank;
  int up, down, width;

  static constexpr int kWidthStep = 8;
};

// Output n has phase (first_phase + n down) % up, and reads from (first_phase + n down) / up on.
void resample(const std::complex<float>* in, const Polyphase& polyphase, int first_phase,
              size_t count, std::complex<float>* out);

}  // namespace rmaccess

#include "model/multipath/frequency_offset.h"

#include <algorithm>

namespace rmaccess {

FrequencyOffset::FrequencyOffset(int m, int antennas)
    : subcarriers_(1 << m),
      samples_(2 << m),
      spectrum_(2 << m),
      ramp_(2 << m),
      heard_(antennas, 2 << m) {
  simd().make_ramp(0, ramp_);
}

void FrequencyOffset::to_samples(const Signal& chips, Signal& samples) {
  simd().multiply(chips, *scrambling_, subcarriers_);
  fourier(subcarriers_, samples);
}

// The way back is the same transform, of the conjugate. Between samples and frequency, a ramp is
// that of a delay.
void FrequencyOffset::apply(double offset, Signal& chips) {
  if (offset == 0) return;
  if (offset != ramp_offset_) simd().make_ramp(ramp_offset_ = offset, ramp_);
  to_samples(chips, samples_);
  simd().multiply_conjugate(ramp_, samples_, samples_);
  fourier(samples_, spectrum_);
  const int half = chips.chips() / 2;
  const auto take = [half](const float* bins, float* out, float gain) {
    std::transform(bins + 3 * half, bins + 4 * half, out, [gain](float x) { return gain * x; });
    std::transform(bins + 1, bins + 1 + half, out + half, [gain](float x) { return gain * x; });
  };
  take(spectrum_.re(), chips.re(), 0.25f / half);
  take(spectrum_.im(), chips.im(), -0.25f / half);
  simd().multiply_conjugate(chips, *scrambling_, chips);
}

void FrequencyOffset::listen(const Streams& residual) {
  for (int a = 0; a < residual.count(); ++a) to_samples(residual[a], heard_[a]);
}

double FrequencyOffset::slope(int stream, const Signal& chips) {
  to_samples(chips, samples_);
  const double samples = samples_.chips();
  return 2 * kPi * simd().match(heard_[stream], samples_).moment.imag() / (samples * samples);
}

}  // namespace rmaccess

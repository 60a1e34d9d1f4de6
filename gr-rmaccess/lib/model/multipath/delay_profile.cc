#include "model/multipath/delay_profile.h"

#include <cmath>

namespace rmaccess {
namespace {

int cell_from(double delay) { return static_cast<int>(std::ceil(2 * delay)); }

}  // namespace

DelayProfile::DelayProfile(int m, const DelayWindow& window)
    : chips_(1 << m),
      window_(window),
      despread_(chips_),
      matches_(2 * chips_),
      power_(2 * chips_) {}

void DelayProfile::measure(const Streams& streams, const uint64_t* packed,
                           const ChipWeights* weights) {
  std::fill(power_.begin(), power_.end(), 0.0f);
  for (int a = 0; a < streams.count(); ++a) {
    if (packed) simd().despread(streams[a], packed, despread_);
    if (weights) weights->apply(despread_);
    fourier(packed ? despread_ : streams[a], matches_);
    simd().add_power(matches_, power_.data());
  }
}

DelayProfile::Peak DelayProfile::peak() const {
  return window_.open() ? peak_at(simd().largest(power_.data(), 2 * chips_)) : peak_in_window();
}

DelayProfile::Peak DelayProfile::peak_in_window() const {
  if (!window_.open()) return {0, energy_at(0)};
  int best = cell_from(window_.first);
  for (int cell = best; cell <= 2 * window_.last; ++cell) {
    if (power_[cell & (2 * chips_ - 1)] > power_[best & (2 * chips_ - 1)]) best = cell;
  }
  return peak_at(best);
}

// A parabola through three magnitudes places the peak between the cells.
DelayProfile::Peak DelayProfile::peak_at(int cell) const {
  const double before = std::sqrt(energy_at(cell - 1)), after = std::sqrt(energy_at(cell + 1));
  const double middle = std::sqrt(energy_at(cell)), bend = 2 * middle - before - after;
  const double shift = bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
  const double height = middle + (after - before) * shift / 4;
  const int signed_cell = ((cell + chips_) & (2 * chips_ - 1)) - chips_;
  return {(signed_cell + shift) / 2, height * height};
}

}  // namespace rmaccess

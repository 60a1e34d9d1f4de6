#include "sync/first_path.h"

#include <cmath>

#include "simd/simd.h"

namespace rmaccess {
namespace {

// A first path must stand out of the noise, and out of a stronger path's sidelobes.
constexpr double kOverNoise = 14;
constexpr double kSidelobeAmplitude = 0.0562;  // -25 dB
constexpr double kNotchSidelobeAmplitude = 8;  // times the notched share
// Of an antenna's energy: the least noise that whitening assumes, so that paths keep their order.
constexpr double kLoading = 1e-7;

// Where the parabola through three points peaks, relative to the middle one.
double vertex(double left, double middle, double right) {
  const double offset = 0.5 * (left - right) / (left - 2 * middle + right);
  return std::abs(offset) <= 1 ? offset : 0;
}

}  // namespace

void PowerProfile::add(const Signal& taps) { simd().add_power(taps, power_.data()); }

int PowerProfile::strongest(int reach) const {
  int best = -reach;
  for (int lag = -reach; lag <= reach; ++lag) best = (*this)[lag] > (*this)[best] ? lag : best;
  return best;
}

float PowerProfile::median() {
  sorted_ = power_;
  const auto middle = sorted_.begin() + sorted_.size() / 2;
  std::nth_element(sorted_.begin(), middle, sorted_.end());
  return *middle;
}

FirstPath::FirstPath(int size, int antennas, int spread)
    : size_(size),
      spread_(spread),
      near_(spread + kSlackSamples),
      far_(near_ + 2 * kSlackSamples),
      fft_(size),
      hann_(size),
      taps_(antennas, size),
      power_(size) {
  for (int k = -size / 4; k <= size / 4; ++k) {
    hann_[k & (size - 1)] = static_cast<float>(std::pow(std::cos(2 * kPi * k / size), 2));
  }
}

FirstPath::Found FirstPath::find(Streams& responses, double notched) {
  power_.clear();
  const double noise_bar =
      responses.antennas() == 1 ? measure_one(responses[0]) : measure_several(responses);
  const int strongest = power_.strongest(near_);
  const double sidelobes = std::pow(kSidelobeAmplitude + kNotchSidelobeAmplitude * notched, 2);
  const double least = std::max(noise_bar, sidelobes * power_[strongest]);
  const auto is_path = [&](int lag) {
    return power_[lag] > least && power_[lag] > power_[lag - 1] && power_[lag] >= power_[lag + 1];
  };
  int lag = strongest - spread_;
  while (lag < strongest && !is_path(lag)) ++lag;
  const auto level = [&](int offset) { return std::log(double(power_[lag + offset])); };
  return {lag + vertex(level(-1), level(0), level(1)), power_[strongest]};
}

// Fills `power_`, and returns the least power that is no noise.
double FirstPath::measure_one(Signal& response) {
  simd().weigh(response, hann_.data());
  fft_.backward(response, taps_[0]);
  power_.add(taps_[0]);
  return kOverNoise * power_.median() / std::log(2.0);
}

// Likewise for all antennas: the beam to one path may have nulled an earlier one.
double FirstPath::measure_several(Streams& responses) {
  for (int a = 0; a < responses.antennas(); ++a) {
    Signal& response = responses[a];
    simd().weigh(response, hann_.data());
    response.set(0, (response[1] + response[size_ - 1]) / 2.0);  // its hole would spread each path
    fft_.backward(response, taps_[a]);
  }
  whiten_taps();
  for (const Signal& taps : taps_) power_.add(taps);
  double noise = 0;
  for (int lag = far_; lag < size_ - far_; ++lag) noise += power_[lag] / (size_ - 2.0 * far_);
  const int streams = std::clamp<long>(std::lround(noise), 1, taps_.antennas());
  return streams * bar_for_streams(kOverNoise, streams);
}

// By the Cholesky factor of the covariance at the delays that no path of this burst has.
void FirstPath::whiten_taps() {
  const int antennas = taps_.antennas();
  std::array<Taps, kMaxAntennas> factor;
  for (int a = 0; a < antennas; ++a) {
    const double energy = simd().energy(taps_[a]);
    const double loading = energy > 0 ? kLoading * energy : 1;
    for (int b = 0; b <= a; ++b) {
      Complex sum;
      for (int lag = far_; lag < size_ - far_; ++lag) {
        sum += taps_[a][lag] * std::conj(taps_[b][lag]);
      }
      sum /= size_ - 2.0 * far_;
      for (int k = 0; k < b; ++k) sum -= factor[a][k] * std::conj(factor[b][k]);
      factor[a][b] = b < a ? sum / factor[b][b] : std::sqrt(std::max(sum.real(), 0.0) + loading);
    }
  }
  for (int a = 0; a < antennas; ++a) {
    for (int b = 0; b < a; ++b) simd().add_scaled(taps_[a], taps_[b], -factor[a][b]);
    simd().scale(taps_[a], 1 / factor[a][a].real());
  }
}

}  // namespace rmaccess

#include "streams.h"

#include <cmath>
#include <utility>

#include "simd/simd.h"

namespace rmaccess {

void Mixing::apply(Taps& taps) const {
  for (int a = 1; a < count_; ++a) {
    for (int b = 0; b < a; ++b) taps[a] -= overlaps_[a][b] * taps[b];
  }
  for (int a = 0; a < count_; ++a) taps[a] *= scales_[a];
}

void Streams::take_antennas() {
  count_ = antennas();
  for (int a = 0; a < count_; ++a) {
    for (int b = 0; b < count_; ++b) columns_[a][b] = a == b;
    energies_[a] = simd().energy(signals_[a]);
    roundings_[a] = kPrecision * energies_[a];
  }
}

void Streams::start(Streams* follower) {
  take_antennas();
  if (follower) follower->take_antennas();
  if (count_ > 1) {
    Mixing mixing = orthogonalise();
    for (int a = 1; follower && a < count_; ++a) {
      for (int b = 0; b < a; ++b) follower->subtract(a, b, mixing.overlaps_[a][b]);
    }
    for (int a = count_ - 1; a >= 0 && count_ > 1; --a) {
      if (energies_[a] > roundings_[a]) continue;
      drop(a);
      if (follower) follower->drop(a);
    }
    equalise(mixing);
    for (int a = 0; follower && a < count_; ++a) follower->scale(a, mixing.scales_[a]);
  }
  average();
  if (follower) follower->measure();
}

void Streams::measure() {
  for (int a = 0; a < count_; ++a) energies_[a] = simd().energy(signals_[a]);
  average();
}

void Streams::average() {
  energy_ = rounding_ = 0;
  for (int a = 0; a < count_; ++a) {
    energy_ += (energies_[a] + roundings_[a]) / count_;
    rounding_ += roundings_[a] / count_;
  }
}

Mixing Streams::decorrelate() {
  Mixing mixing;
  if (count_ == 1) return mixing;
  mixing = orthogonalise();
  equalise(mixing);
  average();
  return mixing;
}

// Gram and Schmidt's method on the signals themselves, as a covariance in single precision would
// not hold an interferer and the noise beside it.
Mixing Streams::orthogonalise() {
  Mixing mixing;
  mixing.count_ = count_;
  for (int a = 0; a < count_; ++a) {
    for (int b = 0; b < a; ++b) {
      Complex& overlap = mixing.overlaps_[a][b] = 0;
      if (energies_[b] <= roundings_[b]) continue;
      overlap = simd().match(signals_[a], signals_[b]).sum / energies_[b];
      subtract(a, b, overlap);
    }
    energies_[a] = simd().energy(signals_[a]);
  }
  return mixing;
}

void Streams::equalise(Mixing& mixing) {
  // A stream of exact zeros has no rounding either.
  constexpr double kLeastEnergy = 1e-30;
  Powers levels;
  double product = 1;
  for (int a = 0; a < count_; ++a) {
    product *= levels[a] = energies_[a] + roundings_[a] + kLeastEnergy;
  }
  const double level = std::pow(product, 1.0 / count_);
  for (int a = 0; a < count_; ++a) scale(a, mixing.scales_[a] = std::sqrt(level / levels[a]));
}

void Streams::subtract(int stream, int other, Complex gain) {
  simd().add_scaled(signals_[stream], signals_[other], -gain);
  for (int antenna = 0; antenna < antennas(); ++antenna) {
    columns_[other][antenna] += gain * columns_[stream][antenna];
  }
}

void Streams::scale(int stream, double factor) {
  simd().scale(signals_[stream], factor);
  energies_[stream] *= factor * factor;
  roundings_[stream] *= factor * factor;
  for (int antenna = 0; antenna < antennas(); ++antenna) columns_[stream][antenna] /= factor;
}

void Streams::drop(int stream) {
  --count_;
  std::swap(signals_[stream], signals_[count_]);
  energies_[stream] = energies_[count_];
  roundings_[stream] = roundings_[count_];
  columns_[stream] = columns_[count_];
}

Taps Streams::at_antennas(const Taps& taps) const {
  Taps mixed{};
  for (int a = 0; a < count_; ++a) {
    for (int i = 0; i < antennas(); ++i) mixed[i] += columns_[a][i] * taps[a];
  }
  return mixed;
}

Powers Streams::at_antennas(double power) const {
  Powers mixed{};
  for (int a = 0; a < count_; ++a) {
    for (int i = 0; i < antennas(); ++i) mixed[i] += std::norm(columns_[a][i]) * power;
  }
  return mixed;
}

}  // namespace rmaccess

#include "search/focus.h"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "code/equal_chips.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

using Matrix =
    Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, 0, kMaxAntennas, kMaxAntennas>;

// A direction in which noise has more than this share of the energy is not worth a crowd's looks.
constexpr double kNoiseShare = 0.4;

// By antenna and stream.
Matrix gains_of(const Streams& streams) {
  Matrix gains(streams.antennas(), streams.count());
  for (int stream = 0; stream < streams.count(); ++stream) {
    Taps unit{};
    unit[stream] = 1;
    const Taps column = streams.at_antennas(unit);
    for (int a = 0; a < streams.antennas(); ++a) gains(a, stream) = column[a];
  }
  return gains;
}

// By stream and antenna.
Matrix unmixing_of(const Streams& streams) {
  const Matrix identity = Matrix::Identity(streams.antennas(), streams.antennas());
  return gains_of(streams).householderQr().solve(identity);
}

// Each gives the noise's covariance in a slot's streams, as energy.
Matrix noise_in_silence(const Streams& slot, const Streams& silence) {
  const Matrix gains = unmixing_of(slot).lazyProduct(gains_of(silence));
  return silence.energy() * gains.lazyProduct(gains.adjoint());
}

Matrix noise_in_equal_chips(const Streams& slot, int m) {
  Matrix noise = Matrix::Zero(slot.count(), slot.count()), deviations(slot.count(), 1);
  Taps means;
  for (int a = 0; a < slot.count(); ++a) means[a] = mean_of_equal_chips(slot[a], m);
  for (int bits = 1; bits <= m; ++bits) {
    for (int a = 0; a < slot.count(); ++a) deviations(a, 0) = slot[a][(1 << bits) - 1] - means[a];
    noise += deviations.lazyProduct(deviations.adjoint());
  }
  return noise * (slot.chips() / (m - 1.0));
}

}  // namespace

Focus::Focus(const Settings& settings) : m_(settings.m), has_equal_chips_(settings.max_delay == 0) {
  beams_.reserve(settings.antennas);
  for (int count = 1; count < settings.antennas; ++count) focused_.emplace_back(count, 1 << m_);
}

void Focus::aim(const Slot& slot) {
  beams_.clear();
  noise_energy_ = 0;
  const Streams& streams = slot.streams;
  const int count = streams.count();
  const double dof = slot.silence ? slot.silence_dof : has_equal_chips_ ? m_ - 1 : 0;
  if (count == 1 || dof <= count) return;
  const Matrix noise =
      slot.silence ? noise_in_silence(streams, *slot.silence) : noise_in_equal_chips(streams, m_);
  // Noise alone, so measured, has eigenvalues down to this share (Marchenko and Pastur).
  const double by_chance = std::pow(1 - std::sqrt(count / dof), 2);
  const double most_noise = std::min(kNoiseShare, by_chance) * streams.energy();
  if (!(noise.trace().real() > most_noise)) return;
  const Eigen::SelfAdjointEigenSolver<Matrix> directions(noise);
  const auto& levels = directions.eigenvalues();  // ascending
  const bool has_crowd = levels[0] < kNoiseShare * by_chance * streams.energy();
  if (!(has_crowd && levels[count - 1] > most_noise)) return;
  const Matrix beams = directions.eigenvectors().adjoint().lazyProduct(unmixing_of(streams));
  for (int beam = 0; levels[beam] <= most_noise; ++beam) {
    Taps& weights = beams_.emplace_back();
    for (int a = 0; a < streams.antennas(); ++a) weights[a] = beams(beam, a);
    noise_energy_ += levels[beam];
  }
}

const Streams& Focus::on_users(const Streams& residual) {
  if (beams_.empty()) return residual;
  const Matrix gains = gains_of(residual);
  Streams& focused = focused_[beams_.size() - 1];
  double energy = 0;
  for (int beam = 0; beam < focused.antennas(); ++beam) {
    simd().scale(focused[beam], 0);
    for (int stream = 0; stream < residual.count(); ++stream) {
      Complex gain;
      for (int a = 0; a < residual.antennas(); ++a) gain += beams_[beam][a] * gains(a, stream);
      simd().add_scaled(focused[beam], residual[stream], gain);
    }
    energy += simd().energy(focused[beam]);
  }
  if (!(kNoiseShare * energy > noise_energy_)) return residual;
  focused.start();
  return focused;
}

}  // namespace rmaccess

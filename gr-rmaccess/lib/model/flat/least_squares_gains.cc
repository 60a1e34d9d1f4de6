#include "model/flat/least_squares_gains.h"

#include <algorithm>

#include "code/equal_chips.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

// A sequence with less than this share of its energy outside the others' span is a combination.
constexpr double kLeastNewShare = 1e-4;

}  // namespace

LeastSquaresGains::LeastSquaresGains(const Settings& settings, int capacity)
    : threshold_(settings),
      m_(settings.m),
      blocks_(packed_blocks(m_)),
      capacity_(capacity),
      packed_((capacity + 1) * blocks_),
      gains_(capacity),
      inverse_(capacity, capacity),
      overlaps_(capacity),
      weights_(capacity),
      charges_(capacity),
      residual_(settings.antennas, 1 << m_) {
  words_.reserve(capacity);
}

void LeastSquaresGains::reset(const Slot& slot, EqualChips equal_chips) {
  words_.clear();
  residual_ = slot.streams;
  dropped_chips_ = equal_chips == EqualChips::kMerged ? m_ - 1 : 0;
  for (int a = 0; dropped_chips_ && a < residual_.count(); ++a) merge_equal_chips(residual_[a], m_);
  measure_residual();
}

int LeastSquaresGains::index_of(Word word) const {
  const auto place = std::find(words_.begin(), words_.end(), word);
  return place == words_.end() ? -1 : static_cast<int>(place - words_.begin());
}

double LeastSquaresGains::try_word(Word word) {
  const int k = size(), chip_count = residual_.chips() - dropped_chips_;
  uint64_t* packed = &packed_[k * blocks_];
  pack_chips(word, m_, packed);

  double new_energy = chip_count;
  if (k > 0) {
    simd().overlaps(packed, packed_.data(), k, m_, overlaps_.data());
    for (int user = 0; user < k; ++user) {
      const bool differ_in_chip_1 = (packed[0] ^ chips(user)[0]) & 2;
      overlaps_[user] += differ_in_chip_1 ? dropped_chips_ : -dropped_chips_;
    }
    weights_.head(k).noalias() = -inverse_.topLeftCorner(k, k) * overlaps_.head(k);
    new_energy += weights_.head(k).dot(overlaps_.head(k));
  }
  trial_.new_energy = 0;
  if (new_energy < kLeastNewShare * chip_count) return 0;

  const int streams = residual_.count();
  trial_.new_energy = new_energy;
  trial_.charge = threshold_.charge(word);
  for (int a = 0; a < streams; ++a)
    trial_.gains[a] = simd().correlate(residual_[a], packed) / new_energy;
  const double gained = energy_of(trial_.gains, streams) * new_energy;
  const double left = std::max(residual_.energy() - gained, residual_.rounding());
  const Complex gain = trial_.gains[0];
  return evidence(log_likelihood(gained, left, dof() - 1, streams) /
                          excess(gain, squares_ - new_energy * gain * gain, left) -
                      trial_.charge,
                  streams);
}

// Several streams have no one phase to keep to.
double LeastSquaresGains::excess(Complex gain, Complex squares, double energy) const {
  return residual_.count() == 1 ? excess_along(gain, squares, energy, residual_.chips()) : 1;
}

bool LeastSquaresGains::add(Word word, double least_evidence) {
  if (full() || try_word(word) < least_evidence || trial_.new_energy == 0) return false;
  const int k = size();
  weights_[k] = 1;
  for (int column = 0; column <= k; ++column) {
    const double scale = weights_[column] / trial_.new_energy;
    if (column < k) inverse_.col(column).head(k) += scale * weights_.head(k);
    inverse_(k, column) = inverse_(column, k) = scale;
  }
  words_.push_back(word);
  charges_[k] = trial_.charge;
  gains_[k] = {};
  shift_gains(trial_.gains);
  return true;
}

void LeastSquaresGains::remove(int user) {
  const int k = size(), last = k - 1;
  auto weights = weights_.head(k);
  weights = inverse_.col(user).head(k);
  const double pivot = weights[user];
  Taps change = gains_[user];
  for (Complex& gain : change) gain /= -pivot;
  shift_gains(change);
  for (int column = 0; column < k; ++column) {
    inverse_.col(column).head(k) -= weights[column] / pivot * weights;
  }

  if (user != last) {
    inverse_.col(user).head(k) = inverse_.col(last).head(k);
    inverse_.row(user).head(k) = inverse_.row(last).head(k);
    std::copy_n(chips(last), blocks_, &packed_[user * blocks_]);
    words_[user] = words_[last];
    charges_[user] = charges_[last];
    gains_[user] = gains_[last];
  }
  words_.pop_back();
}

void LeastSquaresGains::shift_gains(const Taps& change) {
  const Simd& loops = simd();
  for (int a = 0; a < residual_.count(); ++a) {
    for (int user = 0; user < size(); ++user) {
      const Complex step = change[a] * weights_[user];
      gains_[user][a] += step;
      loops.add_chips(residual_[a], chips(user), -step);
    }
    if (dropped_chips_) clear_repeats(residual_[a], m_);
  }
  measure_residual();
}

void LeastSquaresGains::measure_residual() {
  if (residual_.count() == 1) {
    residual_.measure();
    squares_ = simd().sum_of_squares(residual_[0]);
    return;
  }
  const Mixing mixing = residual_.decorrelate();
  for (int user = 0; user < size(); ++user) mixing.apply(gains_[user]);
}

double LeastSquaresGains::evidence_for(int user) const {
  const int streams = residual_.count();
  const double energy = residual_.energy();
  return evidence(log_likelihood(explained(user), energy, dof(), streams) /
                          excess(gains_[user][0], squares_, energy) -
                      charges_[user],
                  streams);
}

bool LeastSquaresGains::has_neighbour(int user) {
  simd().overlaps(chips(user), packed_.data(), size(), m_, overlaps_.data());
  return (overlaps_.head(size()).array().abs() == residual_.chips() / 2).any();
}

void LeastSquaresGains::prune(double least_evidence) {
  while (size() > 0) {
    // Whoever explains this much passes even a one-phase residual, and needs no logarithm.
    const double safe =
        residual_.energy() *
        std::expm1(2 * log_likelihood_for(least_evidence, residual_.count()) / dof());
    int weakest = -1;
    double lowest = least_evidence;
    for (int user = 0; user < size(); ++user) {
      if (explained(user) > safe && charges_[user] == 0) continue;
      const double level = evidence_for(user);
      if (level < lowest) weakest = user, lowest = level;
    }
    if (weakest < 0) return;
    remove(weakest);
  }
}

void LeastSquaresGains::report(Findings& findings) {
  if (threshold_.enforced) prune(threshold_.level);
  for (int user = 0; user < size(); ++user) {
    findings.add(words_[user], residual_.at_antennas(gains_[user]),
                 evidence_for(user) / threshold_.level);
  }
  findings.set_residual(residual_, residual_.energy(), dof());
}

}  // namespace rmaccess

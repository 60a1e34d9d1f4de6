#include "fit.h"

#include <algorithm>

#include "simd/simd.h"

namespace rmaccess {
namespace {

// A sequence with less than this share of its energy outside the others' span is a combination.
constexpr double kLeastNewShare = 1e-4;

}  // namespace

Fit::Fit(int m, int capacity)
    : m_(m),
      blocks_(packed_blocks(m)),
      capacity_(capacity),
      packed_(capacity * blocks_),
      gains_(capacity),
      inverse_(capacity, capacity),
      overlaps_(capacity),
      weights_(capacity),
      residual_(1 << m) {
  words_.reserve(capacity);
}

void Fit::reset(const Slot& slot) {
  words_.clear();
  residual_ = slot.signal;
  least_energy_ = kPrecision * slot.energy;
  energy_ = slot.energy + least_energy_;
}

int Fit::index_of(Word word) const {
  const auto place = std::find(words_.begin(), words_.end(), word);
  return place == words_.end() ? -1 : static_cast<int>(place - words_.begin());
}

bool Fit::add(Word word, double least_evidence) {
  if (full()) return false;
  const int k = size(), chip_count = residual_.chips();
  uint64_t* packed = &packed_[k * blocks_];
  pack_chips(word, m_, packed);

  auto weights = weights_.head(k);
  double new_energy = chip_count;
  if (k > 0) {
    simd().overlaps(packed, packed_.data(), k, m_, overlaps_.data());
    weights.noalias() = -inverse_.topLeftCorner(k, k) * overlaps_.head(k);
    new_energy += weights.dot(overlaps_.head(k));
  }
  if (new_energy < kLeastNewShare * chip_count) return false;

  const Complex gain = simd().correlate(residual_, packed) / new_energy;
  if (least_evidence > 0) {
    const double gained = std::norm(gain) * new_energy;
    const double left = std::max(energy_ - gained, least_energy_);
    if (evidence(gained, left, dof() - 1) < least_evidence) return false;
  }

  weights_[k] = 1;
  for (int column = 0; column <= k; ++column) {
    const double scale = weights_[column] / new_energy;
    if (column < k) inverse_.col(column).head(k) += scale * weights;
    inverse_(k, column) = inverse_(column, k) = scale;
  }
  words_.push_back(word);
  gains_[k] = 0;
  shift_gains(gain);
  return true;
}

void Fit::remove(int user) {
  const int k = size(), last = k - 1;
  auto weights = weights_.head(k);
  weights = inverse_.col(user).head(k);
  const double pivot = weights[user];
  shift_gains(-gains_[user] / pivot);
  for (int column = 0; column < k; ++column) {
    inverse_.col(column).head(k) -= weights[column] / pivot * weights;
  }

  if (user != last) {
    inverse_.col(user).head(k) = inverse_.col(last).head(k);
    inverse_.row(user).head(k) = inverse_.row(last).head(k);
    std::copy_n(chips(last), blocks_, &packed_[user * blocks_]);
    words_[user] = words_[last];
    gains_[user] = gains_[last];
  }
  words_.pop_back();
}

void Fit::shift_gains(Complex change) {
  const Simd& loops = simd();
  for (int user = 0; user < size(); ++user) {
    const Complex step = change * weights_[user];
    gains_[user] += step;
    loops.add_chips(residual_, chips(user), -step);
  }
  energy_ = loops.energy(residual_) + least_energy_;
}

void Fit::prune(double least_evidence) {
  while (size() > 0) {
    int weakest = 0;
    for (int user = 1; user < size(); ++user) {
      if (explained(user) < explained(weakest)) weakest = user;
    }
    if (evidence_for(weakest) >= least_evidence) return;
    remove(weakest);
  }
}

double Fit::tested_evidence(int user, Complex residual_squares) const {
  return evidence_for(user) /
         excess_along(gains_[user], residual_squares, energy_, residual_.chips());
}

// Columns searched out of the same noise shrink the residual and so vouch for each other. Hence
// the weakest that fails goes first, and the rest are tested again.
void Fit::report(const Threshold& threshold, Findings& findings) {
  while (size() > 0) {
    const Complex squares = simd().sum_of_squares(residual_);
    int weakest = 0;
    for (int user = 0; user < size(); ++user) {
      const double margin = tested_evidence(user, squares) / threshold.level;
      findings.users.push_back({words_[user], std::norm(gains_[user]), margin, user, 1});
      if (margin < findings.users[weakest].margin) weakest = user;
    }
    if (!threshold.enforced || findings.users[weakest].margin > 1) break;
    findings.users.clear();
    remove(weakest);
  }
  for (int user = 0; user < size(); ++user) findings.paths.push_back({gains_[user]});
  findings.residual_energy = energy_;
  findings.residual_dof = dof();
}

}  // namespace rmaccess

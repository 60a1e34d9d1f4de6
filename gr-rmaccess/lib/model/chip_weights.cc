#include "model/chip_weights.h"

#include <algorithm>
#include <cmath>

#include "simd/simd.h"

namespace rmaccess {
namespace {

// Levels up to this many times the quiet one are chance, and are not turned down.
constexpr float kChance = 1.3f;
// Single precision holds no wider range of weights.
constexpr float kLeastWeight = 1e-9f;
// New weights must gain this much log-likelihood over the old to be worth fitting everyone anew.
constexpr double kWorthRefitting = 12;

}  // namespace

ChipWeights::ChipWeights(int chips)
    : chips_(chips),
      reach_(std::clamp(chips / 64, 2, 8)),
      roots_(chips),
      inverse_roots_(chips),
      power_(chips),
      level_(chips),
      scratch_(chips) {}

void ChipWeights::apply(Signal& signal) const {
  if (!uniform_) simd().weigh(signal, roots_.data());
}

void ChipWeights::undo(Signal& signal) const {
  if (!uniform_) simd().weigh(signal, inverse_roots_.data());
}

// A moving mean, mirrored at the ends.
void ChipWeights::smooth(const AlignedVector<float>& values, AlignedVector<float>& means) const {
  const auto at = [&](int j) { return values[j < 0 ? ~j : std::min(j, 2 * chips_ - 1 - j)]; };
  const float share = 1.0f / (2 * reach_ + 1);
  std::fill(means.begin(), means.end(), 0.0f);
  for (int offset = -reach_; offset <= reach_; ++offset) {
    for (int j = reach_; j < chips_ - reach_; ++j) means[j] += share * values[j + offset];
    for (int j = 0; j < reach_; ++j) {
      means[j] += share * at(j + offset);
      means[chips_ - 1 - j] += share * at(chips_ - 1 - j + offset);
    }
  }
}

// The lower quartile, which holds with three quarters of the band taken.
double ChipWeights::quiet_level() {
  const int count = chips_ / reach_;
  for (int i = 0; i < count; ++i) scratch_[i] = level_[i * reach_];
  std::nth_element(&scratch_[0], &scratch_[count / 4], &scratch_[0] + count);
  return scratch_[count / 4];
}

bool ChipWeights::fits_better(float quiet) const {
  double old_energy = 0, new_energy = 0, new_log_sum = 0;
  for (int j = 0; j < chips_; ++j) {
    const float weight = std::clamp(quiet / level_[j], kLeastWeight, 1.0f);
    old_energy += power_[j] * roots_[j] * roots_[j];
    new_energy += power_[j] * weight;
    new_log_sum += std::log(weight);
  }
  return chips_ * std::log(old_energy / new_energy) + new_log_sum - log_sum_ > kWorthRefitting;
}

bool ChipWeights::update(const Streams& residual, double least_power, double independent) {
  std::fill(power_.begin(), power_.end(), residual.rounding() / chips_);
  for (const Signal& stream : residual) simd().add_power(stream, power_.data());
  for (int j = 0; !uniform_ && j < chips_; ++j) power_[j] *= inverse_roots_[j] * inverse_roots_[j];
  smooth(power_, scratch_);
  smooth(scratch_, level_);

  // A level is then Gamma distributed. These are its lower quartile and, once in about a thousand
  // slots, its largest value, over its mean.
  const double dof = std::max(1.5 * (2 * reach_ + 1) * independent, 1.0);
  const double quartile = 1 - 0.72 / std::sqrt(dof), largest = 1 + 7 / std::sqrt(dof) + 14 / dof;
  const double mean = quiet_level() / quartile;
  if (!(level_[simd().largest(level_.data(), chips_)] >
        std::max(largest * mean, least_power * residual.count()))) {
    const bool changed = !uniform_;
    clear();
    return changed;
  }

  const float quiet = kChance * mean;
  if (!uniform_ && !fits_better(quiet)) return false;
  uniform_ = false;
  log_sum_ = mean_ = 0;
  for (int j = 0; j < chips_; ++j) {
    const float weight = std::clamp(quiet / level_[j], kLeastWeight, 1.0f);
    roots_[j] = std::sqrt(weight);
    inverse_roots_[j] = 1 / roots_[j];
    log_sum_ += std::log(weight);
    mean_ += weight / chips_;
  }
  return true;
}

}  // namespace rmaccess

#include "search/in_phase_users.h"

#include <algorithm>
#include <cmath>

namespace rmaccess {
namespace {

// The share of the slot's power that must keep to one axis.
constexpr double kLeastAlignment = 0.8;
// Mean fourth power over squared mean power: 1 for a lone user, 2 to 3 for several in phase.
constexpr double kLeastKurtosis = 1.8;
// Rounding in that estimate of the noise.
constexpr double kLeastNoiseShare = 1e-5;

}  // namespace

InPhaseUsers::InPhaseUsers(const Settings& settings, std::unique_ptr<SlotAlgorithm> flat)
    : m_(settings.m),
      flat_(std::move(flat)),
      profile_(m_, DelayWindow(settings)),
      scratch_(1 << m_),
      ramp_(1 << m_),
      findings_(1 << m_) {
  words_.reserve(1 << m_);
}

const std::vector<Word>& InPhaseUsers::find(const Slot& slot) {
  words_.clear();
  const int chips = slot.signal.chips();
  for (int chip = 0; chip < chips; ++chip)
    scratch_.set(chip, slot.signal[chip] * slot.signal[chip]);
  if (chips * simd().energy(scratch_) < kLeastKurtosis * slot.energy * slot.energy) return words_;
  profile_.measure(scratch_);
  const DelayProfile::Peak peak = profile_.peak();
  if (std::sqrt(chips * peak.energy) < kLeastAlignment * slot.energy) return words_;

  simd().make_ramp(peak.delay / 2, ramp_);
  simd().remove_ramp(slot.signal, ramp_, scratch_);
  findings_.clear();
  // What lies across the users' axis is half of the noise.
  const double noise = slot.energy - std::abs(simd().sum_of_squares(scratch_));
  const auto floor = NoiseFloor::given(std::max(noise, kLeastNoiseShare * slot.energy) / chips);
  flat_->find({scratch_, slot.energy, floor}, findings_);
  for (const FoundUser& user : findings_.users) words_.push_back(user.word);
  return words_;
}

}  // namespace rmaccess

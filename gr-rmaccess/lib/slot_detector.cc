#include "slot_detector.h"

#include <algorithm>
#include <cmath>

#include "decision/threshold.h"
#include "paper/paper_algorithms.h"
#include "search/ensemble.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

std::unique_ptr<SlotAlgorithm> make_algorithm(const Settings& settings) {
  if (settings.method != Method::kEnsemble) return make_paper_algorithm(settings);
  return make_ensemble(settings);
}

// Bounded, so that a gain of exactly 0 still gives a number.
float decibels(double ratio) {
  return 3.0103f * std::log2(static_cast<float>(std::clamp(ratio, 1e-30, 1e30)));
}

void append_slot(double noise_power, bool overloaded, bool invalid, Results& results) {
  results.noise_power.push_back(noise_power);
  results.overloaded.push_back(overloaded);
  results.invalid.push_back(invalid);
  results.user_offsets.push_back(results.user_ids.size());
}

}  // namespace

SlotDetector::SlotDetector(const Settings& settings)
    : settings_(settings),
      algorithm_(make_algorithm(settings)),
      signal_(1 << settings.m),
      findings_(1 << settings.m) {}

void SlotDetector::detect(const std::complex<float>* samples, Results& results) {
  const double scale = simd().load(samples, signal_);
  if (std::isnan(scale) || scale == 0) {
    return append_slot(settings_.noise_power.value_or(0), false, std::isnan(scale), results);
  }
  const double energy = simd().energy(signal_);
  const Slot slot = {signal_, energy, noise_floor(scale, kPrecision * energy / signal_.chips())};

  findings_.clear();
  algorithm_->find(slot, findings_);

  // The residual is the better estimate of the noise, unless it still holds users.
  const double residual_power = findings_.residual_energy / findings_.residual_dof;
  const bool above_floor = slot.floor.exceeded_by(residual_power, findings_.residual_dof);
  const double noise = settings_.noise_power || above_floor ? *slot.floor.power() : residual_power;
  append_users(scale, noise, results);
  append_slot(settings_.noise_power.value_or(noise / (scale * scale)),
              above_floor || findings_.full, false, results);
}

NoiseFloor SlotDetector::noise_floor(double scale, double least_power) const {
  if (settings_.noise_power) {
    // Rounding leaves a little more than the least power even in a noiseless slot.
    return NoiseFloor::given(std::max(*settings_.noise_power * scale * scale, 2 * least_power));
  }
  if (settings_.max_delay > 0) return {};
  return NoiseFloor::from_equal_chips(signal_, settings_.m, least_power);
}

void SlotDetector::append_users(double scale, double noise_power, Results& results) {
  std::sort(findings_.users.begin(), findings_.users.end(), [](const auto& a, const auto& b) {
    return a.power != b.power ? a.power > b.power : a.word < b.word;
  });
  for (const FoundUser& user : findings_.users) {
    results.user_ids.push_back(settings_.spread_ids ? unspread(user.word, settings_.m) : user.word);
    results.snr_db.push_back(decibels(user.power / noise_power));
    results.margin_db.push_back(decibels(user.margin));
    for (int i = 0; i < user.path_count; ++i) {
      const Path& path = findings_.paths[user.first_path + i];
      results.taps.emplace_back(path.tap / scale);
      results.delays.push_back(static_cast<float>(path.delay));
    }
    results.path_offsets.push_back(results.taps.size());
  }
}

}  // namespace rmaccess

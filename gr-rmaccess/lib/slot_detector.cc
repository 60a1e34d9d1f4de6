#include "slot_detector.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "decision/threshold.h"
#include "paper/paper_algorithms.h"
#include "search/ensemble.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

// Measuring a slot and reporting on it cost about this many rounds of looks.
constexpr double kWorkAroundSearch = 10;

std::unique_ptr<SlotAlgorithm> make_algorithm(const Settings& settings) {
  if (settings.method != Method::kEnsemble) return make_paper_algorithm(settings);
  return make_ensemble(settings);
}

// Bounded, so that a gain of exactly 0 still gives a number.
float decibels(double ratio) {
  return 3.0103f * std::log2(static_cast<float>(std::clamp(ratio, 1e-30, 1e30)));
}

void append_slot(double noise_power, bool overloaded, bool invalid, bool hurried,
                 Results& results) {
  results.noise_power.push_back(noise_power);
  results.overloaded.push_back(overloaded);
  results.invalid.push_back(invalid);
  results.hurried.push_back(hurried);
  results.user_offsets.push_back(results.user_ids.size());
}

double mean(const Powers& values, int count) {
  return std::accumulate(values.begin(), values.begin() + count, 0.0) / count;
}

}  // namespace

SlotDetector::SlotDetector(const Settings& settings)
    : settings_(settings),
      codebook_(settings.codebook()),
      algorithm_(make_algorithm(settings)),
      streams_(settings.antennas, 1 << settings.m),
      silence_(streams_),
      scratch_(streams_),
      scrambling_(1 << settings.m),
      weights_(1 << settings.m),
      findings_(1 << settings.m) {}

// Returns the scale that suits the loudest antenna.
double SlotDetector::load(const std::complex<float>* chips, Streams& streams) const {
  double scale = HUGE_VAL;
  for (int antenna = 0; antenna < settings_.antennas; ++antenna, chips += streams.chips()) {
    const double own = simd().load(chips, streams[antenna]);
    if (std::isnan(own) || own < scale) scale = own;
  }
  return scale;
}

// A silence that is far louder than its slot, or holds NaN, says nothing about the slot's noise.
bool SlotDetector::load_silence(const Input& input, size_t slot, double scale) {
  constexpr double kLoudest = 1e6;
  if (!input.silence || !(input.silence_length[slot] > 0)) return false;
  const size_t values = settings_.antennas * silence_.chips();
  if (!(load(input.silence + slot * values, silence_) * kLoudest > scale)) return false;
  for (int a = 0; a < settings_.antennas; ++a) simd().scale(silence_[a], scale);
  return true;
}

// The level between any narrow interferers, as in a weighted residual.
void SlotDetector::measure_silence(double length, Slot& slot) {
  // The filters' tails of a slot lie further below it than this.
  constexpr double kLeastInterference = 1e-4;
  const double independent = std::min(length, 1.0), chips = silence_.chips();
  weights_.clear();
  slot.interfered =
      weights_.update(silence_, kLeastInterference * streams_.energy() / chips, independent);
  const auto weighted_level = [&](Streams& silence) {
    for (Signal& stream : silence) weights_.apply(stream);
    silence.measure();
    silence.decorrelate();
    const double power = std::max(silence.energy(), 2 * streams_.rounding()) / chips;
    return NoiseFloor::measured(power, independent * chips * silence.count());
  };
  if (slot.interfered) scratch_ = silence_;
  slot.measured = weighted_level(silence_);
  if (slot.interfered) {
    weights_.clear();
    weights_.update(streams_, 0);
    slot.sweeping = weighted_level(scratch_);
  }
  slot.silence = &silence_, slot.silence_dof = independent * chips;
}

void SlotDetector::detect(const Input& input, size_t index, double most_work, Results& results) {
  const int antennas = settings_.antennas, chips = streams_.chips();
  const double scale = load(input.chips + index * antennas * chips, streams_);
  if (!std::isfinite(scale)) {
    return append_slot(settings_.noise_power.value_or(0), false, std::isnan(scale), false, results);
  }
  for (int a = 0; a < antennas; ++a) simd().scale(streams_[a], scale);
  const bool heard_silence = load_silence(input, index, scale);
  streams_.start(heard_silence ? &silence_ : nullptr);

  Slot slot = {streams_, {}, {}};
  if (heard_silence) {
    measure_silence(input.silence_length[index], slot);
  } else if (settings_.max_delay == 0) {
    slot.measured = NoiseFloor::from_equal_chips(streams_, settings_.m);
  }
  slot.floor = slot.measured;
  if (settings_.noise_power) {
    // Rounding leaves a little more than its least power even in a noiseless slot.
    const double least_power = 2 * streams_.rounding() / chips;
    slot.floor = NoiseFloor::given(std::max(*settings_.noise_power * scale * scale, least_power));
  }
  if (input.scrambling &&
      std::isfinite(simd().load(input.scrambling + index * chips, scrambling_))) {
    slot.scrambling = &scrambling_;
    slot.floor.allow_for_radios(streams_.energy() / chips);
  }

  findings_.clear();
  slot.most_work = most_work;
  if (most_work > 0) {
    algorithm_->find(slot, findings_);
    results.work += kWorkAroundSearch + findings_.work;
  } else {
    findings_.set_residual(streams_, streams_.energy(), chips);
    findings_.hurried = true;
  }

  // The residual is the better estimate of the noise, unless it still holds users or what
  // their fit leaves over.
  const auto exceeds = [this](const NoiseFloor& floor) {
    return floor.exceeded_by(findings_.residual_power, findings_.residual_dof);
  };
  const bool above_floor = exceeds(slot.floor) && (!slot.interfered || exceeds(slot.sweeping));
  Powers noise = findings_.residual_at_antennas;
  if (settings_.noise_power) {
    noise.fill(*slot.floor.power());
  } else if (above_floor ||
             (heard_silence && slot.floor.is_likely_below(findings_.residual_power))) {
    noise = (heard_silence ? silence_ : streams_).at_antennas(*slot.floor.power());
  }
  append_users(scale, noise, results);
  append_slot(settings_.noise_power.value_or(mean(noise, antennas) / (scale * scale)),
              above_floor || findings_.full, false, findings_.hurried, results);
}

void SlotDetector::append_users(double scale, const Powers& noise, Results& results) {
  const int antennas = settings_.antennas;
  std::sort(findings_.users.begin(), findings_.users.end(), [&](const auto& a, const auto& b) {
    const double first = mean(a.power, antennas), second = mean(b.power, antennas);
    return first != second ? first > second : a.word < b.word;
  });
  for (const FoundUser& user : findings_.users) {
    Powers snr;
    for (int a = 0; a < antennas; ++a) snr[a] = noise[a] > 0 ? user.power[a] / noise[a] : 0;
    results.user_ids.push_back(codebook_.id(user.word));
    results.strangers.push_back(!codebook_.holds(user.word));
    results.snr_db.push_back(decibels(mean(snr, antennas)));
    results.margin_db.push_back(decibels(user.margin));
    results.power_db.push_back(decibels(mean(user.power, antennas)) - 6.0206f * std::ilogb(scale));
    results.frequency_offsets.push_back(static_cast<float>(user.frequency_offset));
    for (int i = 0; i < user.path_count; ++i) {
      const Path& path = findings_.paths[user.first_path + i];
      for (int a = 0; a < antennas; ++a) results.taps.emplace_back(path.taps[a] / scale);
      results.delays.push_back(static_cast<float>(path.delay));
    }
    results.path_offsets.push_back(results.delays.size());
  }
}

}  // namespace rmaccess

#include "search/word_proposer.h"

#include <algorithm>
#include <cmath>

#include "code/once_per_m.h"
#include "model/slot_model.h"

namespace rmaccess {
namespace {

// Keeps the scale of an all-zero residual finite.
constexpr double kSilence = 1e-30;
// Filling the table costs about as much as a round, so without delays a few rounds share one.
constexpr int kRoundsATable = 8;
// In chips, between lane groups. A guess a quarter of a chip off loses 0.9 dB.
constexpr double kDelayStep = 0.5;
constexpr double kDelaysARound = kLaneGroups * kDelayStep;
// A wrong delay mostly changes b, not P. So with delays a word this many times stronger than the
// least is proposed whatever its b, which also finds strong users outside the window.
constexpr double kStrongWithoutRule = 2.2;

std::vector<Steering> make_steering(int m) {
  const int chips = 1 << m;
  std::vector<Steering> steering(chips);
  for (int chip = 0; chip < chips; ++chip) {
    for (int lane = 0; lane < kLanes; ++lane) {
      const double delay = lane / kPhases * kDelayStep, phase = lane % kPhases * kPi / kPhases;
      const double angle = phase - 2 * kPi * subcarrier(chip, chips) * delay / chips;
      steering[chip].cos[lane] = static_cast<int16_t>(std::lround(32767 * std::cos(angle)));
      steering[chip].sin[lane] = static_cast<int16_t>(std::lround(32767 * std::sin(angle)));
    }
  }
  return steering;
}

}  // namespace

WordProposer::WordProposer(const Settings& settings)
    : m_(settings.m),
      maps_(index_maps(m_)),
      table_(1 << m_),
      blind_(m_),
      ramp_(1 << m_),
      undelayed_(1 << m_) {
  if (settings.max_delay > 0) window_.emplace(settings);
  for (auto& units : table_units_) {
    for (int bit = 0; bit < m_; ++bit) units[bit] = 1u << bit;
  }
  candidates_.reserve(kMostCandidates);
  words_.reserve(kMostCandidates);
}

void WordProposer::restart() {
  random_ = {};
  rounds_run_ = next_stretch_ = 0;
}

int WordProposer::rounds_a_pass() const {
  return window_ ? static_cast<int>(std::ceil(window_->width() / kDelaysARound)) : 1;
}

std::vector<Word>& WordProposer::propose(const Signal& signal, int rounds, double least_share) {
  candidates_.clear();
  const double energy = simd().energy(signal) + kSilence;
  // Phases count from the signal's own axis, so that turning a slot changes nothing.
  const double axis = std::arg(simd().sum_of_squares(signal)) / 2;
  const auto draw_turn = [&] {
    return std::polar(kLookNorm / std::sqrt(energy), -axis - random_.fraction() * kPi / kPhases);
  };

  for (int round = 0; round < rounds; ++round, ++rounds_run_) {
    if (window_ && round == 0) {
      const Estimate blind = blind_.strongest(signal);
      const float share = std::norm(blind.gain) * signal.chips() / energy;
      if (share > least_share) note(blind.word, share);
      continue;
    }
    if (window_) {
      fill_with_delays(signal, draw_turn());
    } else if (round % kRoundsATable == 0) {
      fill_with_phases(signal, draw_turn());
    }
    descend(least_share);
  }
  std::sort(candidates_.begin(), candidates_.end(), [](const auto& a, const auto& b) {
    return a.share != b.share ? a.share > b.share : a.word < b.word;
  });
  words_.clear();
  for (const Candidate& candidate : candidates_) words_.push_back(candidate.word);
  return words_;
}

void WordProposer::fill_with_phases(const Signal& signal, Complex turn) {
  std::array<const IndexMap*, kLaneGroups> maps;
  for (int group = 0; group < kLaneGroups; ++group) {
    maps[group] = &draw_map();
    for (int bit = 0; bit < m_; ++bit) table_units_[group][bit] = maps[group]->inverse(1u << bit);
  }
  simd().project_phases(signal, turn, maps, table_.data());
}

// Successive rounds step through the window.
void WordProposer::fill_with_delays(const Signal& signal, Complex turn) {
  const double stretch = next_stretch_++ % rounds_a_pass() * kDelaysARound;
  simd().make_ramp(window_->first + stretch + random_.fraction() * kDelayStep, ramp_);
  simd().remove_ramp(signal, ramp_, undelayed_);
  simd().project_delays(undelayed_, turn, once_per_m<make_steering>(m_).data(), table_.data());
}

void WordProposer::descend(double least_share) {
  const IndexMap& map = draw_map();
  LaneRow units[kMaxM];
  for (int bit = 0; bit < m_; ++bit) {
    for (int group = 0; group < kLaneGroups; ++group) {
      std::fill_n(&units[bit][group * kPhases], kPhases, map.inverse(table_units_[group][bit]));
    }
  }
  Descents found;
  simd().descend_looks(table_.data(), m_, map.forward, units, found);

  for (int lane = 0; lane < kLanes; ++lane) {
    const bool breaks_rule = found.breaks_rule[lane];
    if (breaks_rule && !window_) continue;
    const float correlation = found.correlation[lane] / kLookNorm,
                share = correlation * correlation;
    if (share < least_share * (breaks_rule ? kStrongWithoutRule : 1)) continue;
    Word word = 0;
    for (int bit = 1; bit < m_; ++bit) word |= as_layer(found.layers[bit][lane], bit);
    note(word, share);
  }
}

void WordProposer::note(Word word, float share) {
  for (Candidate& known : candidates_) {
    if (known.word != word) continue;
    known.share = std::max(known.share, share);
    return;
  }
  if (candidates_.size() < kMostCandidates) {
    candidates_.push_back({word, share});
    return;
  }
  const auto by_share = [](const Candidate& a, const Candidate& b) { return a.share < b.share; };
  Candidate& weakest = *std::min_element(candidates_.begin(), candidates_.end(), by_share);
  if (share > weakest.share) weakest = {word, share};
}

}  // namespace rmaccess

#include "search/word_proposer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/slot_model.h"

namespace rmaccess {
namespace {

// Keeps the scale of an all-zero residual finite.
constexpr double kSilence = 1e-30;
// Filling the table costs about as much as a round, so a few rounds share one.
constexpr int kRoundsATable = 8;
constexpr int kRoundsASteering = 4;
// A delay of N/2 chips flips b_1, and squaring cannot tell the two apart. So a word this many times
// stronger than the least is proposed whatever its b_1, which finds strong users at any delay.
constexpr double kStrongWithoutRule = 2.2;
// A scan sees every phase, so it sees this much more of a word than a look.
constexpr double kScanGain = 1.25;

}  // namespace

WordProposer::WordProposer(const Settings& settings, int scan_rounds)
    : m_(settings.m),
      window_(settings),
      codebook_(settings.codebook()),
      maps_(index_maps(m_)),
      table_(1 << m_),
      blind_(m_),
      scan_(settings, scan_rounds),
      steerer_(settings) {
  candidates_.reserve(kMostCandidates);
  words_.reserve(kMostCandidates);
}

void WordProposer::restart() {
  random_ = {};
  rounds_run_ = 0;
  surveyed_energy_ = -1;
}

std::vector<Word>& WordProposer::propose(const Streams& signal, int rounds, LeastShare least,
                                         bool blind) {
  candidates_.clear();
  const double energy = signal.energy() + kSilence;
  // After a fruitless look the signal is the same.
  if (steers(signal) && std::exchange(surveyed_energy_, energy) != energy) steerer_.survey(signal);
  // Whitening leaves a dominant user in the first stream alone, where a drawn beam seldom points.
  if (steers(signal) && blind) {
    const Estimate found = blind_.strongest(signal[0]);
    const float share = std::norm(found.gain) * signal.chips() / energy;
    if (share > (codebook_.holds(found.word) ? least.known : least.stranger))
      note(found.word, share);
  }
  if (scans() && blind) scan(signal, kScanGain * least.known);
  for (int round = 0; round < rounds; ++round, ++rounds_run_) {
    if (round % (steers(signal) ? kRoundsASteering : kRoundsATable) == 0)
      fill_table(signal, energy);
    descend(least);
  }
  std::sort(candidates_.begin(), candidates_.end(), [](const auto& a, const auto& b) {
    return a.share != b.share ? a.share > b.share : a.word < b.word;
  });
  words_.clear();
  for (const Candidate& candidate : candidates_) words_.push_back(candidate.word);
  return words_;
}

void WordProposer::fill_table(const Streams& signal, double energy) {
  const double phase = random_.fraction() * kPi / kPhases;
  GroupMaps maps;
  for (int group = 0; group < kLaneGroups; ++group) {
    maps[group] = &draw_map();
    for (int bit = 0; bit < m_; ++bit) table_units_[group][bit] = maps[group]->inverse(1u << bit);
  }
  if (steers(signal)) {
    Steering steering;
    steerer_.draw(random_, steering);
    return simd().project_steered(signal.begin(), signal.count(), steering, maps, table_.data());
  }
  // Phases count from the signal's own axis, so that turning a slot changes nothing.
  const double axis = std::arg(simd().sum_of_squares(signal[0])) / 2;
  const Complex turn = std::polar(kLookNorm / std::sqrt(energy), -axis - phase);
  simd().project_phases(signal[0], turn, maps, table_.data());
}

void WordProposer::scan(const Streams& signal, double least_share) {
  const std::vector<float>& shares = scan_.shares(signal);
  for (int i = 0; i < scan_.size(); ++i) {
    if (shares[i] > least_share) note(scan_.word(i), shares[i]);
  }
  rounds_run_ += scan_.rounds();
}

void WordProposer::descend(LeastShare least) {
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
    const bool breaks_rule = found.breaks_b1[lane];
    if (found.breaks_rule[lane] || (breaks_rule && !window_.open())) continue;
    const float correlation = found.correlation[lane] / kLookNorm,
                share = correlation * correlation;
    const float counted = breaks_rule ? share / kStrongWithoutRule : share;
    if (counted < least.known) continue;
    Word word = 0;
    for (int bit = 1; bit < m_; ++bit) word |= as_layer(found.layers[bit][lane], bit);
    if (counted >= least.stranger || codebook_.holds(word)) note(word, share);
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

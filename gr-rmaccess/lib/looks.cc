#include "looks.h"

#include <algorithm>
#include <cmath>

namespace rmaccess {
namespace {

constexpr size_t kMostCandidates = 256;
// Filling the table costs about as much as a round, so a few rounds share one.
constexpr int kRoundsATable = 8;

}  // namespace

Looks::Looks(int m) : m_(m), maps_(index_maps(m)), table_(1 << m) {
  candidates_.reserve(kMostCandidates);
}

void Looks::restart() {
  random_ = {};
  rounds_run_ = 0;
}

const std::vector<Candidate>& Looks::propose(const Signal& signal, int rounds, double least_share) {
  candidates_.clear();
  const double energy = simd().energy(signal);
  if (energy == 0) return candidates_;
  // Phases count from the signal's own axis, so that turning a slot changes nothing.
  const double axis = std::arg(simd().sum_of_squares(signal)) / 2;

  for (int round = 0; round < rounds; ++round) {
    if (round % kRoundsATable == 0) {
      for (const IndexMap*& map : table_maps_) map = &draw_map();
      const double phase = axis + random_.fraction() * kPi / kPhases;
      const Complex turn = std::polar(kLookNorm / std::sqrt(energy), -phase);
      simd().project_phases(signal, turn, table_maps_, table_.data());
    }
    descend(least_share);
  }
  std::sort(candidates_.begin(), candidates_.end(), [](const auto& a, const auto& b) {
    return a.share != b.share ? a.share > b.share : a.word < b.word;
  });
  return candidates_;
}

void Looks::descend(double least_share) {
  ++rounds_run_;
  const IndexMap& map = draw_map();
  LaneRow units[kMaxM];
  for (int bit = 0; bit < m_; ++bit) {
    for (int group = 0; group < kLaneGroups; ++group) {
      const unsigned unit = map.inverse(table_maps_[group]->inverse(1u << bit));
      std::fill_n(&units[bit][group * kPhases], kPhases, unit);
    }
  }
  Descents found;
  simd().descend_looks(table_.data(), m_, map.forward, units, found);

  for (int lane = 0; lane < kLanes; ++lane) {
    if (found.breaks_rule[lane]) continue;
    const float correlation = found.correlation[lane] / kLookNorm;
    if (correlation * correlation < least_share) continue;
    Word word = 0;
    for (int bit = 1; bit < m_; ++bit) word |= as_layer(found.layers[bit][lane], bit);
    note(word, correlation * correlation);
  }
}

void Looks::note(Word word, float share) {
  for (Candidate& known : candidates_) {
    if (known.word != word) continue;
    known.share = std::max(known.share, share);
    return;
  }
  if (candidates_.size() < kMostCandidates) candidates_.push_back({word, share});
}

}  // namespace rmaccess

#include "search/codebook_scan.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/delay_window.h"

namespace rmaccess {
namespace {

// Measured: a round of looks costs as much as this many words, and a table as this many.
constexpr int kWordsARound = 100;
constexpr int kWordsATable = 150;
// Each thread keeps the chips of every word.
constexpr uint64_t kMostWords = 1 << 15;
// No sum can exceed this by more than the chips' rounding.
constexpr float kFullScale = 30000;
// A cell has one lane for its real part, and kCells further on one for its imaginary part.
constexpr int kCells = kLanes / 2;
static_assert(kCells >= kMaxAntennas);

int best_delay(const LaneRow& sums, int delays, int streams) {
  int powers[kCells], best = 0;
  for (int cell = 0; cell < kCells; ++cell) {
    powers[cell] = sums[cell] * sums[cell] + sums[kCells + cell] * sums[kCells + cell];
  }
  if (streams == 1) return *std::max_element(powers, powers + kCells);
  for (const int* first = powers; first < powers + delays * streams; first += streams) {
    best = std::max(best, std::accumulate(first, first + streams, 0));
  }
  return best;
}

}  // namespace

CodebookScan::CodebookScan(const Settings& settings, int most_rounds) : m_(settings.m) {
  const Codebook codebook = settings.codebook();
  if (codebook.complete() || codebook.size() > kMostWords) return;
  const DelayWindow window(settings);
  const int first = std::ceil(2 * window.first), delays = std::floor(2 * window.last) - first + 1;
  const int tables = (delays - 1) / (kCells / settings.antennas) + 1;
  const int rounds = tables * (codebook.size() + kWordsATable) / kWordsARound;
  if (rounds > most_rounds) return;

  rounds_ = rounds;
  const int chips = 1 << m_, blocks = packed_blocks(m_);
  for (int i = 0; i < delays; ++i) simd().make_ramp((first + i) / 2.0, ramps_.emplace_back(chips));
  packed_.resize(codebook.size() * blocks);
  for (uint64_t i = 0; i < codebook.size(); ++i) {
    pack_chips(words_.emplace_back(codebook[i]), m_, &packed_[i * blocks]);
  }
  chips_.resize(chips);
  sums_.resize(words_.size());
  aligned_ = Signal(chips);
  shares_.resize(words_.size());
}

void CodebookScan::fill_cells(const Streams& signal, int first_delay, int delays) {
  const int chips = signal.chips(), streams = signal.count();
  const float scale = kFullScale / std::sqrt(chips * streams * signal.energy() + 1e-30);
  std::fill(chips_.begin(), chips_.end(), LaneRow{});
  for (int cell = 0; cell < delays * streams; ++cell) {
    const Signal& ramp = ramps_[first_delay + cell / streams];
    simd().multiply_conjugate(signal[cell % streams], ramp, aligned_);
    for (int j = 0; j < chips; ++j) {
      chips_[j][cell] = std::lrint(scale * aligned_.re()[j]);
      chips_[j][kCells + cell] = std::lrint(scale * aligned_.im()[j]);
    }
  }
}

const std::vector<float>& CodebookScan::shares(const Streams& signal) {
  const int streams = signal.count(), all = ramps_.size();
  const float unit = streams / (kFullScale * kFullScale);
  std::fill(shares_.begin(), shares_.end(), 0.0f);
  for (int first = 0; first < all; first += kCells / streams) {
    const int delays = std::min(kCells / streams, all - first);
    fill_cells(signal, first, delays);
    simd().correlate_words(chips_.data(), m_, packed_.data(), size(), sums_.data());
    for (int word = 0; word < size(); ++word) {
      shares_[word] = std::max(shares_[word], unit * best_delay(sums_[word], delays, streams));
    }
  }
  return shares_;
}

}  // namespace rmaccess

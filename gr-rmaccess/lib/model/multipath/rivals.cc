#include "model/multipath/rivals.h"

#include <algorithm>

namespace rmaccess {
namespace {

constexpr int kSmoothBits = 4;
// A cell counts towards the energy in the window from this many times the noise.
constexpr double kCellLevel = 3;
// A rival comes near if it lacks no more than this share of the score, plus some noise.
constexpr double kNearShare = 0.03;
constexpr double kNearNoise = 12;

// The words that depend on the top index bits alone. They change so slowly from chip to chip that
// echoes can mimic them.
std::vector<Word> list_smooth_steps(int m) {
  const int bits = std::min(kSmoothBits, m - 1), lowest = m - bits;
  std::vector<Word> steps;
  for (Word top = 1; top < Word{1} << word_bits(bits); ++top) {
    Word& step = steps.emplace_back();
    for (int bit = 1; bit < bits; ++bit) {
      step |= as_layer(layer_of(top, bit) << lowest, lowest + bit);
    }
  }
  return steps;
}

// Of the symmetric matrix P, over GF(2).
int rank_of(Word word, int m) {
  std::array<unsigned, kMaxM> rows{};
  for (int bit = 1; bit < m; ++bit) {
    rows[bit] |= layer_of(word, bit);
    for (int lower = 0; lower < bit; ++lower) rows[lower] |= ((rows[bit] >> lower) & 1) << bit;
  }
  int rank = 0;
  for (int i = 0; i < m; ++i) {
    const unsigned pivot = rows[i] & -rows[i];
    rank += pivot != 0;
    for (int k = i + 1; k < m; ++k) rows[k] ^= rows[k] & pivot ? rows[i] : 0;
  }
  return rank;
}

}  // namespace

// A difference of rank 2r gives a correlation of at most 2^-r.
bool related(Word a, Word b, int m) { return rank_of(a ^ b, m) <= (m < 7 ? 2 : 4); }

Rivals::Rivals(const Settings& settings)
    : m_(settings.m),
      profile_(m_, DelayWindow(settings)),
      neighbours_(m_),
      smooth_steps_(list_smooth_steps(m_)),
      ramp_(1 << m_),
      scratch_(1 << m_) {}

Rivals::Score Rivals::score(const Signal& signal, Word word, double noise_power, bool any_delay) {
  uint64_t packed[packed_blocks(kMaxM)];
  pack_chips(word, m_, packed);
  simd().despread(signal, packed, scratch_);
  profile_.measure(scratch_);
  return {profile_.energy_near_window(kCellLevel * noise_power),
          (any_delay ? profile_.peak() : profile_.peak_in_window()).energy};
}

Word Rivals::nearest_neighbour(const Signal& signal, Word word, double delay) {
  uint64_t packed[packed_blocks(kMaxM)];
  pack_chips(word, m_, packed);
  simd().make_ramp(delay, ramp_);
  simd().remove_ramp(signal, ramp_, scratch_);
  return neighbours_.best(word, packed, 0, scratch_);
}

Rivals::Pair Rivals::find(const Signal& signal, Word word, double delay, double noise_power,
                          bool any_delay, const std::vector<Word>& proposed) {
  const Score own = score(signal, word, noise_power, any_delay);
  const auto near = [noise_power](double level) {
    return std::max((1 - kNearShare) * level - kNearNoise * noise_power, 0.0);
  };
  Score best = {near(own.spread), near(own.peak)};
  Pair rivals;
  const auto consider = [&](Word rival) {
    if (rival == word) return;
    const Score found = score(signal, rival, noise_power, any_delay);
    if (found.spread > best.spread) best.spread = found.spread, rivals[0] = rival;
    if (found.peak > best.peak) best.peak = found.peak, rivals[1] = rival;
  };

  consider(nearest_neighbour(signal, word, delay));
  for (Word rival : proposed) consider(rival);
  for (Word step : smooth_steps_) {
    // A step of odd weight also flips b_1, which is the same as a delay of N/2.
    if (any_delay || !__builtin_parityll(step)) consider(word ^ step);
  }
  if (rivals[0] == rivals[1]) rivals[1].reset();
  return rivals;
}

}  // namespace rmaccess

#include "model/multipath/rivals.h"

#include <algorithm>

namespace rmaccess {
namespace {

constexpr int kSmoothBits = 4;
// A neighbour's own channel may win back this much log-likelihood, and this share of the user's.
constexpr double kNearLead = 15;
constexpr double kNearShare = 0.1;
// A cell of a delay profile counts as far as it exceeds this many times the noise.
constexpr double kCellLevel = 4;
// In chips, beside the window.
constexpr double kSkirt = 2;
// A word comes near if it lacks no more than this share of the score, and this much noise.
constexpr double kNearScoreShare = 0.02;
constexpr double kNearScore = 12;
constexpr int kMostSimplerWords = 2;
// A word of rank 4 from a true one has a sixteenth of its energy at each of a few delays.
constexpr double kOverlapShare = 0.15;
// With this much evidence, a false word would need more than one path and this many terms.
constexpr double kClearEvidence = 100;
constexpr int kFewTerms = 3;
// Users whose energies differ by more than this factor cancel too little.
constexpr double kLikeEnergy = 3;

// A word on the top index bits alone. Those change so slowly from chip to chip that echoes can
// mimic them.
Word smooth_step(Word top, int bits, int m) {
  Word step = 0;
  for (int bit = 1; bit < bits; ++bit)
    step |= as_layer(layer_of(top, bit) << (m - bits), m - bits + bit);
  return step;
}

}  // namespace

bool could_be_part_of(const FittedUser& user, const Form& form, double energy) {
  const int rank = rank_between(user.form, form);
  return rank == 2 ||
         (rank == 4 && user.energy < (is_overgrown(user) ? 1 : kOverlapShare) * energy);
}

Rivals::Rivals(const Settings& settings)
    : m_(settings.m),
      threshold_(settings),
      neighbours_(m_),
      blind_(m_),
      own_(settings.antennas, 1 << m_),
      whole_(own_),
      agreement_(1 << m_) {
  words_.reserve(1 << m_);

  const int chips = 1 << m_, bits = std::min(kSmoothBits, m_ - 1), length = chips >> bits;
  top_bits_ = smooth_step(~Word{0}, bits, m_);
  odd_step_ = smooth_step(1, bits, m_);
  // A step of odd weight also flips b_1, which is far from smooth.
  for (Word top = 0; top < Word{1} << word_bits(bits); ++top) {
    if (__builtin_parityll(top)) continue;
    write_chips(steps_.emplace_back(smooth_step(top, bits, m_)), m_, agreement_.data());
    for (int block = 0; block < 1 << bits; ++block)
      patterns_.signs[steps_.size() - 1][block] = agreement_[block * length];
  }
  patterns_.blocks = 1 << bits;
  patterns_.count = steps_.size();
  const DelayWindow window(settings);
  const int cells = std::min<int>(8 * std::ceil((window.width() + 2 * kSkirt) / 4), 2 * chips);
  patterns_.turns = patterns_.block_turns = Signal(cells);
  for (int cell = 0; cell < cells; ++cell) {
    const double angle = kPi * (window.first + window.last + cell - (cells - 1) / 2.0) / chips;
    patterns_.turns.set(cell, std::polar(1.0, angle));
    patterns_.block_turns.set(cell, std::polar(1.0, angle * length));
  }
}

const std::vector<Word>& Rivals::find(const Backfitting& fit, int index) {
  const FittedUser& user = fit.user(index);
  words_.clear();
  lead_ = HUGE_VAL;
  if (!fit.state().weights.uniform()) weigh_joint_steps(fit, index);
  take_signals(fit, {index});
  if (const Word rival = best_neighbour(fit, user.word, user.energy); rival != user.word)
    add_word(rival);

  // False words tend to share a true one between them.
  bool simple = user.paths == 1 && user.count <= kFewTerms && !user.strays;
  for (int i = 0; i < fit.size(); ++i) {
    if (!could_be_part_of(fit.user(i), user.form, user.energy)) continue;
    fit.add_signal(i, whole_);
    if (rank_between(fit.user(i).form, user.form) == 2) add_word(fit.user(i).word), simple = false;
  }
  if (simple && fit.evidence_for(index) > kClearEvidence) return words_;
  for (Signal& stream : whole_) fit.state().weights.apply(stream);
  add_simpler_words(user, fit.residual().energy() / fit.dof() * fit.state().weights.mean());
  return words_;
}

void Rivals::add_word(Word word) {
  if (!std::count(words_.begin(), words_.end(), word)) words_.push_back(word);
}

void Rivals::take_signals(const Backfitting& fit, std::initializer_list<int> users) {
  for (int a = 0; a < own_.antennas(); ++a) simd().scale(own_[a], 0);
  for (int user : users) fit.add_signal(user, own_);
  whole_ = fit.residual();
  for (int a = 0; a < whole_.count(); ++a) simd().add_scaled(whole_[a], own_[a], 1);
}

// The word itself, unless a step from the signals taken comes near. It lowers the lead.
Word Rivals::best_neighbour(const Backfitting& fit, Word word, double energy) {
  std::fill(agreement_.begin(), agreement_.end(), 0.0f);
  for (int a = 0; a < whole_.count(); ++a)
    simd().add_product(whole_[a], own_[a], agreement_.data());
  const double noise = fit.residual().energy() / fit.dof();
  const double charge = threshold_.charge(word);
  const double near = (1 - kNearShare) * energy - (kNearLead + charge) * noise;
  const auto [rival, power] =
      neighbours_.best(word, agreement_.data(), threshold_.codebook,
                       threshold_.stranger_charge * noise * energy, near * energy);
  lead_ = std::min(lead_, (energy - power / energy) / noise - charge);
  return rival;
}

// Two users of like gains cancel on half of the chips. If an interferer hides enough of the others,
// both can take the same step unnoticed, though neither could alone.
void Rivals::weigh_joint_steps(const Backfitting& fit, int user) {
  for (int other = 0; other < fit.size(); ++other) {
    const double ratio = fit.user(other).energy / fit.user(user).energy;
    if (other == user || ratio > kLikeEnergy || ratio < 1 / kLikeEnergy) continue;
    take_signals(fit, {user, other});
    double energy = 0;
    for (int a = 0; a < whole_.count(); ++a) energy += simd().energy(own_[a]);
    best_neighbour(fit, fit.user(user).word, energy);
  }
}

// The two that would need the fewest paths. A blind descent settles the word's low bits whatever
// the channel, and every smooth step from there is tried.
void Rivals::add_simpler_words(const FittedUser& user, double noise) {
  const int chips = whole_.chips(), streams = whole_.count();
  std::array<std::pair<double, Word>, 4 * BlockPatterns::kMostPatterns> scored;
  auto end = scored.begin();
  const auto score_steps_from = [&](Word start) {
    uint64_t packed[packed_blocks(kMaxM)];
    pack_chips(start, m_, packed);
    for (int a = 0; a < streams; ++a) simd().despread(whole_[a], packed, own_[a]);
    PatternScores scores;
    simd().score_patterns(own_.begin(), streams, patterns_,
                          (kCellLevel + streams - 1) * noise * chips, scores);
    for (size_t i = 0; i < steps_.size(); ++i) {
      const Word word = start ^ steps_[i];
      *end++ = {scores[i] / (2 * chips) - threshold_.charge(word) * noise, word};
    }
  };
  score_steps_from(user.word);
  const double near = (1 - kNearScoreShare) * scored[0].first - kNearScore * noise;
  if (user.strays) score_steps_from(user.word ^ odd_step_);

  const auto louder = [](const Signal& a, const Signal& b) {
    return simd().energy(a) < simd().energy(b);
  };
  const Word blind = blind_.strongest(*std::max_element(whole_.begin(), whole_.end(), louder)).word;
  if (rank_between(form_of(blind, m_), user.form) <= 4 && (blind ^ user.word) & ~top_bits_) {
    score_steps_from(blind);
    score_steps_from(blind ^ odd_step_);
  }
  if (user.strays && blind != user.word) add_word(blind);
  const auto others = scored.begin() + 1;
  std::partial_sort(others, others + kMostSimplerWords, end, std::greater());
  for (auto rival = others; rival != others + kMostSimplerWords && rival->first > near; ++rival)
    add_word(rival->second);
}

}  // namespace rmaccess

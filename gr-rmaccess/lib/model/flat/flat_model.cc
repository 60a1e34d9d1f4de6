#include "model/flat/flat_model.h"

#include <algorithm>
#include <cmath>

#include "simd/simd.h"

namespace rmaccess {

using EqualChips = LeastSquaresGains::EqualChips;

// Each antenna more lets the search separate more users, up to two thirds of the chips.
FlatModel::FlatModel(const Settings& settings)
    : threshold_(settings),
      fit_(settings, (settings.antennas > 1 ? 2 : 1) * (1 << settings.m) / 3),
      neighbours_(settings.m),
      own_(1 << settings.m),
      agreement_(1 << settings.m) {
  remembered_.reserve(1 << settings.m);
}

void FlatModel::reset(const Slot& slot) {
  slot_ = &slot;
  merged_ = true;
  fit_.reset(slot, EqualChips::kMerged);
}

void FlatModel::recall(bool crowded) {
  if (crowded == merged_ && remembered_ == fit_.words()) return;
  merged_ = crowded;
  fit_.reset(*slot_, crowded ? EqualChips::kMerged : EqualChips::kCounted);
  for (Word word : remembered_) fit_.add(word);
}

bool FlatModel::admit(const std::vector<Word>& words, double least_evidence) {
  bool admitted = false;
  for (Word word : words) admitted |= fit_.add(word, least_evidence);
  return admitted;
}

void FlatModel::add_signal(int user, Streams& sum) const {
  for (int a = 0; a < residual().count(); ++a) {
    simd().add_chips(sum[a], fit_.chips(user), fit_.gains(user)[a]);
  }
}

double FlatModel::cost() const {
  return residual().count() * residual().chips() * std::log(residual().energy()) +
         fit_.total_charge();
}

double FlatModel::challenge(Word& word) {
  const int user = index_of(word);
  if (evidence_for(user) > kDoubtfulMargin * threshold_.level) return HUGE_VAL;
  const Taps& gains = fit_.gains(user);
  std::fill(agreement_.begin(), agreement_.end(), energy_of(gains, residual().count()));
  for (int a = 0; a < residual().count(); ++a) {
    simd().scale(own_, 0);
    simd().add_chips(own_, fit_.chips(user), gains[a]);
    simd().add_product(residual()[a], own_, agreement_.data());
  }
  const double energy = energy_of(gains, residual().count()) * residual().chips();
  const double handicap = threshold_.stranger_charge * energy * residual().energy() / dof();
  const Word rival = neighbours_.best(word, agreement_.data(), threshold_.codebook, handicap).word;
  fit_.remove(user);
  const double lead = fit_.try_word(word) - fit_.try_word(rival);
  if (lead < 0) word = rival;
  fit_.add(word);
  return std::abs(lead);
}

void FlatModel::describe(int user, double margin, Findings& findings) {
  findings.add(word(user), residual().at_antennas(fit_.gains(user)), margin);
}

}  // namespace rmaccess

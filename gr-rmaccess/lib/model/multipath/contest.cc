#include "model/multipath/contest.h"

#include <algorithm>
#include <cmath>

namespace rmaccess {
namespace {

constexpr int kMostRounds = 4;

}  // namespace

Contest::Contest(const Settings& settings, Backfitting& fit)
    : m_(settings.m),
      threshold_(settings),
      fit_(fit),
      best_(settings),
      without_(settings),
      rivals_(settings) {
  aside_.reserve(1 << m_);
}

double Contest::challenge(Word& word) {
  for (int round = 0; round < kMostRounds; ++round) {
    const FittedUser& user = fit_.user(fit_.index_of(word));
    if (user.lead >= 0 && !fit_.is_stale(user.challenged_at)) return user.lead;
    const Word holder = word;
    const double lead = hold_round(word);
    if (word != holder) continue;
    fit_.set_lead(fit_.index_of(word), lead);
    return lead;
  }
  return 0;
}

double Contest::cost() const {
  return fit_.cost() +
         fit_.size() * log_likelihood_for(threshold_.best_on_noise, fit_.residual().count());
}

// Each account leaves the user out. In one its relatives take up its signal, and in each of the
// others a rival does.
double Contest::hold_round(Word& word) {
  const FittedUser user = fit_.user(fit_.index_of(word));
  const std::vector<Word>& rivals = rivals_.find(fit_, fit_.index_of(word));
  fit_.count_work(3);
  const auto& users = fit_.state().users;
  const bool has_relatives = std::any_of(users.begin(), users.end(), [&](const FittedUser& other) {
    return could_be_part_of(user, other.form, other.energy);
  });

  double lowest = cost(), next = HUGE_VAL;
  if (has_relatives || !rivals.empty()) {
    const auto consider = [&](Word winner) {
      next = std::min(next, std::max(cost(), lowest));
      if (cost() < lowest) lowest = cost(), word = winner, best_ = fit_.state();
    };
    const Backfitting::Bar bar = {user.charge + kClearLead, fit_.residual().energy()};
    best_ = fit_.state();
    fit_.remove(fit_.index_of(word));
    without_ = fit_.state();
    if (Word other; let_others_absorb(user, other)) consider(other), fit_.restore(without_);
    for (Word rival : rivals) {
      fit_rival(rival, user, bar);
      if (fit_.index_of(rival) >= 0) consider(rival);
      fit_.restore(without_);
    }
    fit_.restore(best_);
  }
  const double lead = next - lowest;
  return std::max(std::min(lead, rivals_.lead_over_neighbour()), 0.0);
}

// Refits those of whom this user might have been a part. A neighbour is among the rivals instead.
bool Contest::let_others_absorb(const FittedUser& user, Word& winner) {
  bool any = false;
  for (const FittedUser& other : fit_.state().users) {
    if (rank_between(user.form, other.form) == 2 ||
        !could_be_part_of(user, other.form, other.energy))
      continue;
    fit_.fit_afresh(winner = other.word, other.offset);
    any = true;
  }
  return any;
}

// The users that might be parts of the rival step aside, and come back if they are still needed.
void Contest::fit_rival(Word rival, const FittedUser& user, Backfitting::Bar bar) {
  const Form form = form_of(rival, m_);
  aside_.clear();
  for (int i = fit_.size() - 1; i >= 0; --i) {
    if (!could_be_part_of(fit_.user(i), form, user.energy)) continue;
    aside_.push_back(fit_.user(i).word);
    fit_.remove(i);
  }
  const bool one_for_one = aside_.empty() && fit_.index_of(rival) < 0;
  fit_.fit_afresh(rival, user.offset, one_for_one ? bar : Backfitting::kNoBar);
  for (Word word : aside_) {
    if (fit_.try_word(word).evidence > threshold_.best_on_noise) fit_.fit_afresh(word, 0);
  }
  if (!aside_.empty()) fit_.converge();
}

}  // namespace rmaccess

// Finds the other words that might explain what a user with echoes seems to have sent.
#pragma once

#include <vector>

#include "code/neighbours.h"
#include "model/multipath/backfitting.h"
#include "search/blind_descent.h"

namespace rmaccess {

// More terms than the standard channels need at 20 dB.
inline bool is_overgrown(const FittedUser& user) { return user.paths >= 5 || user.count >= 9; }

// Whether a fitted user might be no more than a part of another, whose word has this form.
bool could_be_part_of(const FittedUser& user, const Form& form, double energy);

class Rivals {
 public:
  explicit Rivals(const Settings& settings);

  // The words that come near enough to this user to be worth fitting in its place.
  const std::vector<Word>& find(const Backfitting& fit, int user);
  // That user's log-likelihood over its best neighbour's, on the user's own channel.
  double lead_over_neighbour() const { return lead_; }

 private:
  void take_signals(const Backfitting& fit, std::initializer_list<int> users);
  void weigh_joint_steps(const Backfitting& fit, int user);
  Word best_neighbour(const Backfitting& fit, Word word, double energy);
  void add_simpler_words(const FittedUser& user, double noise);
  void add_word(Word word);

  int m_;
  Threshold threshold_;
  Neighbours neighbours_;
  BlindDescent blind_;
  std::vector<Word> steps_, words_;
  double lead_ = 0;
  Streams own_, whole_;
  BlockPatterns patterns_;
  Word top_bits_, odd_step_;
  AlignedVector<float> agreement_;
};

}  // namespace rmaccess

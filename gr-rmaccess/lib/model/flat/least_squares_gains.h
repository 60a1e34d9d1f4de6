// Least-squares gains for a changing set of words, each with one tap at delay 0.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "chip_signal.h"
#include "decision/threshold.h"
#include "slot_algorithm.h"

namespace rmaccess {

// Keeps the inverse of the Gram matrix up to date, so adding or removing one of k users costs
// O(k^2) and tells at once how much each is needed.
class LeastSquaresGains {
 public:
  // Merging the equal chips suits a residual of users, and counting each suits one of noise.
  enum class EqualChips { kCounted, kMerged };

  LeastSquaresGains(const Settings& settings, int capacity);

  // Starts with no users.
  void reset(const Slot& slot, EqualChips equal_chips = EqualChips::kCounted);

  // The evidence that a word would have if added; 0 for a combination of the fitted words.
  double try_word(Word word);
  // Adds a word if there is room, it is no such combination, and it has this much evidence.
  bool add(Word word, double least_evidence = -HUGE_VAL);
  // The last user takes the removed one's index.
  void remove(int user);
  // Columns searched out of the same noise shrink the residual and so vouch for each other. Hence
  // this removes only the weakest, refits, and repeats until all have the evidence.
  void prune(double least_evidence);

  int size() const { return static_cast<int>(words_.size()); }
  bool full() const { return size() == capacity_; }
  const std::vector<Word>& words() const { return words_; }
  int index_of(Word word) const;  // -1 if absent
  const uint64_t* chips(int user) const { return &packed_[user * blocks_]; }
  const Taps& gains(int user) const { return gains_[user]; }
  // With all other users fitted.
  double evidence_for(int user) const;
  double explained(int user) const {
    return energy_of(gains_[user], residual_.count()) / inverse_(user, user);
  }
  double charge(int user) const { return charges_[user]; }
  double total_charge() const { return charges_.head(size()).sum(); }
  bool has_neighbour(int user);

  const Streams& residual() const { return residual_; }
  int dof() const { return residual_.chips() - dropped_chips_ - size(); }
  // Only rounding is left.
  bool exact() const { return residual_.only_rounding_left(); }

  // Applies the false-alarm test and lists the users that pass.
  void report(Findings& findings);

 private:
  // The word last tried. Its chips wait in `packed_`, and `weights_` holds how the other gains
  // give way to it.
  struct Trial {
    double new_energy = 0;  // of its sequence outside the others' span
    double charge = 0;
    Taps gains{};
  };

  // Changes each gain by `change` times that user's entry of `weights_`.
  void shift_gains(const Taps& change);
  void measure_residual();
  double excess(Complex gain, Complex squares, double energy) const;

  Threshold threshold_;
  int m_, blocks_, capacity_;
  int dropped_chips_ = 0;
  std::vector<Word> words_;
  std::vector<uint64_t> packed_;
  std::vector<Taps> gains_;
  Eigen::MatrixXd inverse_;
  Eigen::VectorXd overlaps_, weights_, charges_;
  Trial trial_;
  Streams residual_;
  Complex squares_;
};

}  // namespace rmaccess

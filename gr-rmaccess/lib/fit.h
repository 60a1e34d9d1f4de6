// Least-squares gains for a changing set of words, each with one tap at delay 0.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "chip_signal.h"
#include "finder.h"
#include "threshold.h"

namespace rmaccess {

// Keeps the inverse of the Gram matrix up to date, so adding or removing one of k users costs
// O(k^2) and tells at once how much each is needed.
class Fit {
 public:
  Fit(int m, int capacity);

  // Starts with no users. The slot must outlive its use here.
  void reset(const Slot& slot);

  // Adds a word if it would have this much evidence, there is room, and it is no combination of
  // the others.
  bool add(Word word, double least_evidence = 0);
  // The last user takes the removed one's index.
  void remove(int user);
  // Removes the weakest user and refits, until all have this much evidence.
  void prune(double least_evidence);

  int size() const { return static_cast<int>(words_.size()); }
  bool full() const { return size() == capacity_; }
  const std::vector<Word>& words() const { return words_; }
  int index_of(Word word) const;  // -1 if absent
  const uint64_t* chips(int user) const { return &packed_[user * blocks_]; }
  Complex gain(int user) const { return gains_[user]; }
  // With all other users fitted.
  double explained(int user) const { return std::norm(gains_[user]) / inverse_(user, user); }
  double evidence_for(int user) const { return evidence(explained(user), energy_, dof()); }

  const Signal& residual() const { return residual_; }
  double residual_energy() const { return energy_; }
  int dof() const { return residual_.chips() - size(); }
  // Only rounding is left.
  bool exact() const { return energy_ <= 2 * least_energy_; }

  // Applies the false-alarm test and lists the users that pass.
  void report(const Threshold& threshold, Findings& findings);

 private:
  // The residual follows a change of each gain by `change` times that user's entry of `weights_`.
  void shift_gains(Complex change);
  double tested_evidence(int user, Complex residual_squares) const;

  int m_, blocks_, capacity_;
  std::vector<Word> words_;
  std::vector<uint64_t> packed_;
  std::vector<Complex> gains_;
  Eigen::MatrixXd inverse_;
  Eigen::VectorXd overlaps_, weights_;
  Signal residual_;
  double energy_ = 0, least_energy_ = 0;
};

}  // namespace rmaccess

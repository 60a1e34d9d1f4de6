// The ensemble's account of a slot: who is believed to be there, and what they leave unexplained.
#pragma once

#include <cstdint>
#include <vector>

#include "slot_algorithm.h"

namespace rmaccess {

// The most words that one look proposes.
constexpr int kMostCandidates = 256;

class SlotModel {
 public:
  virtual ~SlotModel() = default;

  // The slot must outlive the calls that follow.
  virtual void reset(const Slot& slot) = 0;
  // Adds those of the words, likeliest first, that have this much evidence. True if any had.
  virtual bool admit(const std::vector<Word>& words, double least_evidence) = 0;
  // The last user takes the removed one's index.
  virtual void remove(int user) = 0;
  // Refits, and removes users until all have this much evidence.
  virtual void settle(double least_evidence) = 0;
  // Slower work, for when a look finds nothing. True if it explained clearly more.
  virtual bool refine(double least_evidence) = 0;
  // Puts a rival that fits better in this user's place, and `word` then names that one. Returns
  // the winner's log-likelihood over the next best word's.
  virtual double challenge(Word& word) = 0;

  virtual void remember() = 0;
  // Returns to the users last remembered. `crowded`: they leave more than noise.
  virtual void recall(bool crowded) = 0;

  virtual int size() const = 0;
  virtual Word word(int user) const = 0;
  virtual double evidence_for(int user) const = 0;
  // The energy that only this user explains, and the log-likelihood that the freedom of its
  // channel must be worth beyond that of one path.
  virtual double explained(int user) const = 0;
  virtual double charge(int user) const = 0;
  virtual void add_signal(int user, Streams& sum) const = 0;
  // Whether this user and others may stand in for fewer true ones.
  virtual bool is_tangled(int user) = 0;
  // Adds the user to the findings, unless it arrives outside the window of delays.
  virtual void describe(int user, double margin, Findings& findings) = 0;

  // Each chip has the same noise in it.
  virtual const Streams& residual() const = 0;
  // The residual as a matched filter weighs it.
  virtual const Streams& residual_to_search() { return residual(); }
  virtual double dof() const = 0;
  // The negative log-likelihood, with every user's charge.
  virtual double cost() const = 0;
  virtual bool full() const = 0;
  // The cost of fitting since the reset, in rounds of looks, where it is not small beside theirs.
  virtual int64_t work() const = 0;

  int index_of(Word wanted) const {  // -1 if absent
    int user = size() - 1;
    while (user >= 0 && word(user) != wanted) --user;
    return user;
  }
};

}  // namespace rmaccess

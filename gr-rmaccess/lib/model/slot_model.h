// The ensemble's account of a slot: who is believed to be there, and what they leave unexplained.
#pragma once

#include <cstdint>
#include <vector>

#include "slot_algorithm.h"

namespace rmaccess {

// Users up to this many times the threshold might be a neighbour of the true one.
constexpr double kDoubtfulMargin = 4;
// A user is reported only with this much more evidence than its best rival.
constexpr double kLeadOverRival = 4;
// A residual of users has heavier tails than one of noise, so its threshold is this much higher.
constexpr double kOverloadCaution = 1.5;

// The most words that one look proposes.
constexpr int kMostCandidates = 256;

class SlotModel {
 public:
  virtual ~SlotModel() = default;

  virtual void reset(const Slot& slot) = 0;
  // Adds those of the words, likeliest first, that have this much evidence. True if any had.
  virtual bool admit(const std::vector<Word>& words, double least_evidence) = 0;
  // The last user takes the removed one's index.
  virtual void remove(int user) = 0;
  // Refits, and removes users until all have this much evidence.
  virtual void settle(double least_evidence) = 0;
  // Slower checks for when looking finds no more. True if they changed the users.
  virtual bool mend(double least_evidence) = 0;

  virtual int size() const = 0;
  virtual Word word(int user) const = 0;
  virtual double evidence_for(int user) const = 0;
  // Whether another user's signal has a correlation of 1/2 with this one's.
  virtual bool has_neighbour(int user) = 0;
  virtual const Signal& residual() const = 0;
  virtual double residual_energy() const = 0;
  virtual double dof() const = 0;
  // There is no room for more, or only rounding is left.
  virtual bool finished() const = 0;
  // The cost of fitting since the reset, in rounds of looks, where it is not small beside theirs.
  virtual int64_t work() const = 0;

  virtual void remember() = 0;
  // Reports the users last remembered. `overloaded`: they leave more than noise.
  virtual void report(const Slot& slot, bool overloaded, Findings& findings) = 0;
};

}  // namespace rmaccess

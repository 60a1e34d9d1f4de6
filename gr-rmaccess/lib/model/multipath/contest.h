// Sets a fitted user against the other accounts of its signal.
#pragma once

#include <vector>

#include "model/multipath/backfitting.h"
#include "model/multipath/rivals.h"

namespace rmaccess {

// A user that leads its best rival by this much log-likelihood is beyond doubt.
constexpr double kClearLead = 10;

class Contest {
 public:
  Contest(const Settings& settings, Backfitting& fit);

  // See SlotModel::challenge.
  double challenge(Word& word);

 private:
  double hold_round(Word& word);
  bool let_others_absorb(const FittedUser& user, Word& winner);
  void fit_rival(Word rival, const FittedUser& user, Backfitting::Bar bar);
  double cost() const;

  int m_;
  Threshold threshold_;
  Backfitting& fit_;
  Backfitting::State best_, without_;
  Rivals rivals_;
  std::vector<Word> aside_;
};

}  // namespace rmaccess

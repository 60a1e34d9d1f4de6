// Users that share one delay and one phase, as the IDs summed by one transmitter can.
//
// No look drops any of their interference, and among all delays false words then outscore them.
// But the shared delay shows in the slot's square, and without it the slot is the paper's.
#pragma once

#include <memory>
#include <vector>

#include "model/multipath/delay_profile.h"
#include "slot_algorithm.h"

namespace rmaccess {

class InPhaseUsers {
 public:
  // `flat` finds users at delay 0.
  InPhaseUsers(const Settings& settings, std::unique_ptr<SlotAlgorithm> flat);

  // Empty unless the slot is of that kind.
  const std::vector<Word>& find(const Slot& slot);

 private:
  int m_;
  std::unique_ptr<SlotAlgorithm> flat_;
  DelayProfile profile_;
  Signal scratch_, ramp_;
  Findings findings_;
  std::vector<Word> words_;
};

}  // namespace rmaccess

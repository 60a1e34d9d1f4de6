// Decides who is reported. The search proposes and the model fits; nothing else withholds a user.
#pragma once

#include <vector>

#include "decision/crowd_test.h"
#include "decision/threshold.h"
#include "model/slot_model.h"

namespace rmaccess {

class Verdict {
 public:
  explicit Verdict(const Settings& settings);

  // On the users that the model remembers.
  void decide(const Slot& slot, SlotModel& model, Findings& findings);

 private:
  bool leaves_only_noise(const Slot& slot, const SlotModel& model) const;
  double excess_along_sum(const SlotModel& model);
  double weigh_evidence(const SlotModel& model);
  void drop_unproven(SlotModel& model, double level);
  void withhold_overfit(const SlotModel& model);

  Threshold threshold_;
  CrowdTest crowd_;
  Streams sum_;
  AlignedVector<float> along_;
  std::vector<double> evidence_, excess_;  // by user
  std::vector<Word> words_, withheld_;
};

}  // namespace rmaccess

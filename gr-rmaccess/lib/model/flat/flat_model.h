// The paper's channel: each user has one tap at each antenna, at delay 0, in white noise.
#pragma once

#include <vector>

#include "code/neighbours.h"
#include "model/flat/least_squares_gains.h"
#include "model/slot_model.h"

namespace rmaccess {

class FlatModel : public SlotModel {
 public:
  explicit FlatModel(const Settings& settings);

  void reset(const Slot& slot) override;
  bool admit(const std::vector<Word>& words, double least_evidence) override;
  void remove(int user) override { fit_.remove(user); }
  void settle(double least_evidence) override { fit_.prune(least_evidence); }
  bool refine(double) override { return false; }
  double challenge(Word& word) override;

  void remember() override { remembered_ = fit_.words(); }
  void recall(bool crowded) override;

  int size() const override { return fit_.size(); }
  Word word(int user) const override { return fit_.words()[user]; }
  double evidence_for(int user) const override { return fit_.evidence_for(user); }
  double explained(int user) const override { return fit_.explained(user); }
  double charge(int user) const override { return fit_.charge(user); }
  void add_signal(int user, Streams& sum) const override;
  bool is_tangled(int user) override { return fit_.has_neighbour(user); }
  void describe(int user, double margin, Findings& findings) override;

  const Streams& residual() const override { return fit_.residual(); }
  double dof() const override { return fit_.dof(); }
  double cost() const override;
  bool full() const override { return fit_.full(); }
  int64_t work() const override { return 0; }

 private:
  const Slot* slot_ = nullptr;
  Threshold threshold_;
  LeastSquaresGains fit_;
  bool merged_ = true;
  Neighbours neighbours_;
  Signal own_;
  AlignedVector<float> agreement_;
  std::vector<Word> remembered_;
};

}  // namespace rmaccess

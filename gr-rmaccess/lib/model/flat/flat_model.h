// The paper's channel: each user has one tap, at delay 0.
#pragma once

#include <vector>

#include "code/neighbours.h"
#include "model/flat/least_squares_gains.h"
#include "model/slot_model.h"

namespace rmaccess {

class FlatModel : public SlotModel {
 public:
  explicit FlatModel(const Settings& settings);

  void reset(const Slot& slot) override {
    fit_.reset(slot, LeastSquaresGains::EqualChips::kMerged);
  }
  bool admit(const std::vector<Word>& words, double least_evidence) override;
  void remove(int user) override { fit_.remove(user); }
  void settle(double least_evidence) override { fit_.prune(least_evidence); }
  bool mend(double) override { return false; }

  int size() const override { return fit_.size(); }
  Word word(int user) const override { return fit_.words()[user]; }
  double evidence_for(int user) const override { return fit_.evidence_for(user); }
  bool has_neighbour(int user) override { return fit_.has_neighbour(user); }
  const Signal& residual() const override { return fit_.residual(); }
  double residual_energy() const override { return fit_.residual_energy(); }
  double dof() const override { return fit_.dof(); }
  bool finished() const override { return fit_.full() || fit_.exact(); }
  int64_t work() const override { return 0; }

  void remember() override { remembered_ = fit_.words(); }
  void report(const Slot& slot, bool overloaded, Findings& findings) override;

 private:
  void weigh_neighbours();

  Threshold threshold_;
  LeastSquaresGains fit_;
  Neighbours neighbours_;
  std::vector<Word> remembered_, ambiguous_;
};

}  // namespace rmaccess

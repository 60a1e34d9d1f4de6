// A radio's channel: each user has its own delay, echoes and frequency offset, and each chip its
// own noise.
#pragma once

#include <vector>

#include "model/multipath/backfitting.h"
#include "model/multipath/contest.h"
#include "model/multipath/path_resolver.h"
#include "model/slot_model.h"

namespace rmaccess {

class MultipathModel : public SlotModel {
 public:
  explicit MultipathModel(const Settings& settings);

  void reset(const Slot& slot) override;
  bool admit(const std::vector<Word>& words, double least_evidence) override;
  void remove(int user) override { fit_.remove(user); }
  void settle(double least_evidence) override;
  bool refine(double least_evidence) override;
  double challenge(Word& word) override { return contest_.challenge(word); }

  void remember() override { remembered_ = fit_.state(); }
  void recall(bool) override;

  int size() const override { return fit_.size(); }
  Word word(int user) const override { return fit_.user(user).word; }
  double evidence_for(int user) const override { return fit_.evidence_for(user); }
  double explained(int user) const override { return fit_.explained(user); }
  double charge(int user) const override { return fit_.user(user).charge; }
  void add_signal(int user, Streams& sum) const override { fit_.add_signal(user, sum); }
  bool is_tangled(int user) override;
  void describe(int user, double margin, Findings& findings) override;

  const Streams& residual() const override { return fit_.residual(); }
  const Streams& residual_to_search() override { return fit_.matched_residual(); }
  double dof() const override { return fit_.dof(); }
  double cost() const override { return fit_.cost(); }
  bool full() const override { return fit_.full(); }
  int64_t work() const override { return fit_.work(); }

 private:
  void rank_by_energy();
  bool update_offsets();
  bool grow_stale_users();
  bool challenge_all();

  Threshold threshold_;
  Backfitting fit_;
  Backfitting::State remembered_;
  Contest contest_;
  PathResolver resolver_;
  Streams channel_;
  double refined_at_ = 0;  // the residual's energy
  bool listening_ = false;
  struct Ranked {
    double rank;
    Word word;
    double delay = 0;
    bool operator<(const Ranked& other) const {
      return rank != other.rank ? rank > other.rank : word < other.word;
    }
  };
  std::vector<Ranked> ranked_;
  std::vector<double> offsets_;
};

}  // namespace rmaccess

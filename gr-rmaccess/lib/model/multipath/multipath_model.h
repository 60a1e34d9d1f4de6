// Users with delays and echoes, and the checks that keep one's echoes from passing for another.
#pragma once

#include <vector>

#include "model/multipath/all_users_paths.h"
#include "model/multipath/rivals.h"
#include "model/slot_model.h"
#include "search/word_proposer.h"

namespace rmaccess {

class EchoModel : public SlotModel {
 public:
  explicit EchoModel(const Settings& settings);

  void reset(const Slot& slot) override;
  bool admit(const std::vector<Word>& words, double least_evidence) override;
  void remove(int user) override { fit_.remove(user); }
  void settle(double least_evidence) override;
  bool mend(double least_evidence) override;

  int size() const override { return fit_.size(); }
  Word word(int user) const override { return users()[user].word; }
  double evidence_for(int user) const override;
  // mend() already weighs relatives against each other.
  bool has_neighbour(int) override { return false; }
  const Signal& residual() const override { return fit_.state().residual; }
  double residual_energy() const override { return fit_.state().energy; }
  double dof() const override { return fit_.dof(); }
  bool finished() const override { return fit_.full() || fit_.exact(); }
  int64_t work() const override { return fit_.work() + looks_.rounds_run(); }

  void remember() override { remembered_ = fit_.state(); }
  void report(const Slot& slot, bool overloaded, Findings& findings) override;

 private:
  const std::vector<EchoUser>& users() const { return fit_.state().users; }
  bool is_plausible(int complexity, const Channel& channel) const;
  bool is_doubtful(Word word) const;
  double cost() const;
  bool list_relatives(Word word, double most_energy);
  bool absorb(Word word, double least_evidence);
  bool swap_for_rival(Word word, double least_evidence);
  void propose_relatives(const EchoUser& user, int complexity);
  void try_rival(Word rival, int most_paths, double least_evidence);
  void report_user(const EchoUser& user, double level, Findings& findings) const;

  int m_;
  bool hurried_;  // plausible users meet their rivals only in the end
  DelayWindow window_;
  Threshold threshold_;
  double path_evidence_ = 0;
  EchoFit fit_;
  EchoFit::State remembered_, before_trial_, without_user_, best_trial_;
  WordProposer looks_;
  Rivals rivals_;
  Word winner_ = 0;  // of the last swap
  std::vector<Word> relatives_, proposed_;
  std::vector<std::pair<double, Word>> ranked_;
};

}  // namespace rmaccess

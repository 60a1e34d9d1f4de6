#include "ensemble.h"

#include <algorithm>

#include "fit.h"
#include "looks.h"
#include "neighbours.h"

namespace rmaccess {
namespace {

class Ensemble : public Finder {
 public:
  explicit Ensemble(const Settings& settings)
      : threshold_(settings),
        keep_(0.9 * log_word_count(settings.m)),
        patience_(settings.effort == Effort::kFast ? 8 : 64),
        fit_(settings.m, (1 << settings.m) / 3),
        looks_(settings.m) {}

  void find(const Slot& slot, Findings& findings) override {
    fit_.reset(slot);
    looks_.restart();
    for (int idle = 0; idle < patience_ && !fit_.exact() && looks_.rounds_run() < 4096;) {
      const int rounds = std::clamp(idle, 1, 8);
      idle += rounds;
      for (const Candidate& candidate :
           looks_.propose(fit_.residual(), rounds, 0.6 * keep_ / fit_.dof())) {
        if (fit_.add(candidate.word, keep_)) idle = 0;
      }
      fit_.prune(keep_);
    }
    fit_.report(threshold_, findings);
  }

 private:
  Threshold threshold_;
  double keep_;
  int patience_;
  Fit fit_;
  Looks looks_;
};

}  // namespace

std::unique_ptr<Finder> make_ensemble(const Settings& settings) {
  return std::make_unique<Ensemble>(settings);
}

}  // namespace rmaccess

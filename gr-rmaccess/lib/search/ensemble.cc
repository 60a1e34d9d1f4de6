#include "search/ensemble.h"

#include <algorithm>
#include <cmath>

#include "code/equal_chips.h"
#include "model/flat/flat_model.h"
#include "model/multipath/multipath_model.h"
#include "search/in_phase_users.h"
#include "search/word_proposer.h"

namespace rmaccess {
namespace {

// In rounds of looks.
struct Budget {
  int first_look;  // short while users turn up, as each one removed makes the next easier
  int look;
  int patience;  // fruitless rounds that end a search
  int patience_after_shake;
  int most;                    // a slot
  int most_without_floor = 0;  // for shaking, when nothing tells whether it has worked
};

Budget budget_for(const Settings& settings, int rounds_a_pass) {
  const auto by_effort = [&settings](int fast, int balanced, int thorough) {
    return std::array{fast, balanced, thorough}[static_cast<int>(settings.effort)];
  };
  Budget budget;
  if (settings.max_delay == 0) {
    // A descent succeeds less often the longer the sequence.
    const int scale = std::max(settings.m - 7, 1);
    budget.first_look = 2;
    budget.look = 8;
    budget.patience = scale * by_effort(5, 32, 128);
    budget.patience_after_shake = 10;
    budget.most = by_effort(160 * scale, 2000 * scale, 60000);
    return budget;
  }
  // One round of each look is the blind descent.
  const int pass = std::max(rounds_a_pass, 4) + 1;
  budget.first_look = 1;
  budget.look = pass;
  budget.patience = 1 + pass * by_effort(2, 8, 60);
  budget.patience_after_shake = 1 + pass * 3;
  budget.most = pass * by_effort(200, 1000, 8000);
  budget.most_without_floor = pass * by_effort(0, 200, 2000);
  return budget;
}

// A word joins the model below the threshold for reporting, at this share of the level that the
// best word reaches on noise: a true user that is let in early makes the others stand out.
constexpr double kAdmission = 0.92;
// A look sees only the part of a gain that lies along its phase.
constexpr double kLookLoss = 0.6;

// Each shake lowers the admission level by up to this share, and then removes about
// kShakenShare of the users whose evidence lies below a random level, on average twice that one.
constexpr double kMostLeniency = 0.3;
constexpr double kShakenShare = 0.6;

// Without a noise floor, a search looks stuck when it ends on several users this near the
// threshold.
constexpr double kNarrowMargin = 2;
constexpr int kNarrowUsersWhenStuck = 2;
// Or when its residual is this many times the equal chips' roughness, as 2% of noise slots are.
constexpr double kSmoothnessWhenStuck = 10;

constexpr size_t kMostUntanglings = 12;

// Words that only vouch for each other stay below this many times the threshold. In slots shorter
// than kLeastChipsForWitness, many true users do too.
constexpr double kClearMargin = 3;
constexpr int kLeastChipsForWitness = 256;

std::unique_ptr<SlotModel> make_model(const Settings& settings) {
  if (settings.max_delay > 0) return std::make_unique<EchoModel>(settings);
  return std::make_unique<FlatModel>(settings);
}

class Ensemble : public SlotAlgorithm {
 public:
  explicit Ensemble(const Settings& settings)
      : threshold_(settings),
        middle_delay_(settings.max_delay / 2),
        admission_(kAdmission * threshold_.best_on_noise),
        model_(make_model(settings)),
        looks_(settings),
        budget_(budget_for(settings, looks_.rounds_a_pass())) {
    aside_.reserve(1 << settings.m);
    tangled_.reserve(kMostUntanglings);
    alone_.reserve(1);
    if (settings.max_delay > 0) {
      Settings flat = settings;
      flat.max_delay = 0;
      in_phase_.emplace(settings, make_ensemble(flat));
    }
  }

  void find(const Slot& slot, Findings& findings) override {
    looks_.restart();
    random_ = {};
    model_->reset(slot);
    if (in_phase_ && model_->admit(in_phase_->find(slot), 0)) model_->settle(admission_);
    search_and_mend();
    const bool unexplained = stuck(slot) && !shake_until_free(slot);
    if (!unexplained) untangle();
    model_->report(slot, unexplained && slot.floor.power(), findings);
    if (threshold_.enforced && !findings.users.empty() && !has_witness(slot, findings)) {
      findings.clear();
      findings.residual_energy = slot.energy;
      findings.residual_dof = slot.signal.chips();
    }
  }

 private:
  int64_t work() const { return looks_.rounds_run() + model_->work(); }

  bool set_aside(Word word) const { return std::count(aside_.begin(), aside_.end(), word) > 0; }

  bool stuck(const Slot& slot) const {
    const SlotModel& model = *model_;
    if (slot.floor.power()) {
      return slot.floor.exceeded_by(model.residual_energy() / model.dof(), model.dof());
    }
    const double roughness = roughness_of_equal_chips(slot.signal, middle_delay_);
    const double power = model.residual_energy() / model.dof();
    if (power > kSmoothnessWhenStuck * roughness && !model.finished()) return true;
    int narrow = 0, passing = 0;
    for (int user = 0; user < model.size(); ++user) {
      const double margin = model.evidence_for(user) / threshold_.level;
      narrow += margin < kNarrowMargin;
      passing += margin > 1;
    }
    return passing > 0 && narrow >= kNarrowUsersWhenStuck;
  }

  // Looks at the residual, and admits what it finds except the words set aside. True if that
  // explained more.
  bool look(int rounds, double admission) {
    const double least_share = -kLookLoss * std::expm1(-admission / model_->dof());
    std::vector<Word>& words = looks_.propose(model_->residual(), rounds, least_share);
    const auto is_aside = [this](Word word) { return set_aside(word); };
    words.erase(std::remove_if(words.begin(), words.end(), is_aside), words.end());
    const double before = model_->residual_energy();
    if (!model_->admit(words, admission)) return false;
    model_->settle(admission);
    const double after = model_->residual_energy();
    return evidence(before - after, after, model_->dof()) > 1;
  }

  void search(int patience, double admission) {
    for (int idle = 0; idle < patience && work() < budget_.most && !model_->finished();) {
      const int rounds = std::min(idle == 0 ? budget_.first_look : budget_.look, patience - idle);
      idle = look(rounds, admission) ? 0 : idle + rounds;
    }
  }

  void search_and_mend() {
    do {
      search(budget_.patience, admission_);
    } while (work() < budget_.most && model_->mend(admission_));
    model_->remember();
  }

  // Near capacity the search sticks on false words that stand in for several true ones. A shake
  // sets doubtful users aside, lets others compete for their energy, and then lets them back.
  void shake() {
    const double admission = admission_ * (1 - kMostLeniency * random_.fraction());
    const double doubt = admission * (1 - std::log(1 - random_.fraction()));
    for (int user = model_->size() - 1; user >= 0; --user) {
      if (model_->evidence_for(user) < doubt && random_.fraction() < kShakenShare) {
        aside_.push_back(model_->word(user));
      }
    }
    let_others_compete(admission);
    search(budget_.patience_after_shake, admission);
  }

  void let_others_compete(double admission) {
    for (int user = model_->size() - 1; user >= 0; --user) {
      if (set_aside(model_->word(user))) model_->remove(user);
    }
    look(budget_.look, admission);
    model_->admit(aside_, admission);
    aside_.clear();
    model_->settle(admission);
  }

  // Four neighbours can obey a + x = b + y, so b, x and y may fit perfectly where a and b were
  // sent. Setting one aside lets a in, and then two go.
  void untangle() {
    double lowest_cost = cost();
    tangled_.clear();
    for (int user = 0; user < model_->size() && tangled_.size() < kMostUntanglings; ++user) {
      if (model_->has_neighbour(user)) tangled_.push_back(model_->word(user));
    }
    for (Word word : tangled_) {
      aside_.push_back(word);
      let_others_compete(admission_);
      if (cost() < lowest_cost - 1) lowest_cost = cost(), model_->remember();
    }
  }

  // Leaves the model remembering the users that explain the slot, or those that came closest.
  bool shake_until_free(const Slot& slot) {
    const int most = slot.floor.power() ? budget_.most : budget_.most_without_floor;
    double lowest_cost = cost();
    while (work() < most) {
      shake();
      const bool closest = cost() < lowest_cost;
      if (!stuck(slot) && (closest || slot.floor.power())) {
        model_->settle(admission_);
        search_and_mend();
        if (!stuck(slot)) return true;
        lowest_cost = cost();
      } else if (closest) {
        lowest_cost = cost();
        model_->remember();
      }
    }
    return false;
  }

  // On interference that fills only some of the chips, a few words add up to match it, and each
  // passes only because the others are fitted. So one user must be clear, or pass without them.
  bool has_witness(const Slot& slot, const Findings& findings) {
    if (model_->size() == 1 || slot.signal.chips() < kLeastChipsForWitness) return true;
    for (int user = 0; user < model_->size(); ++user) {
      if (model_->evidence_for(user) > kClearMargin * threshold_.level) return true;
    }
    return std::any_of(findings.users.begin(), findings.users.end(), [&](const FoundUser& user) {
      model_->reset(slot);
      alone_.assign(1, user.word);
      model_->admit(alone_, 0);
      return model_->size() == 1 && model_->evidence_for(0) > threshold_.level;
    });
  }

  // The negative log-likelihood, with each user charged the threshold.
  double cost() const {
    return model_->residual().chips() * std::log(model_->residual_energy()) +
           threshold_.level * model_->size();
  }

  Threshold threshold_;
  double middle_delay_, admission_;
  std::unique_ptr<SlotModel> model_;
  WordProposer looks_;
  Budget budget_;
  std::optional<InPhaseUsers> in_phase_;
  Random random_;
  std::vector<Word> aside_, tangled_, alone_;
};

}  // namespace

std::unique_ptr<SlotAlgorithm> make_ensemble(const Settings& settings) {
  return std::make_unique<Ensemble>(settings);
}

}  // namespace rmaccess

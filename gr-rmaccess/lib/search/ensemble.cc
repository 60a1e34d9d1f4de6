#include "search/ensemble.h"

#include <algorithm>
#include <cmath>

#include "decision/verdict.h"
#include "model/flat/flat_model.h"
#include "model/multipath/multipath_model.h"
#include "search/focus.h"
#include "search/word_proposer.h"

namespace rmaccess {
namespace {

// In rounds of looks.
struct Budget {
  int first_look;  // short while users turn up, as each one removed makes the next easier
  int look;
  int patience;  // fruitless rounds that end a search
  int patience_after_shake;
  int most;  // a slot
};

Budget budget_for(const Settings& settings) {
  const auto by_effort = [&settings](int fast, int balanced, int thorough) {
    return std::array{fast, balanced, thorough}[static_cast<int>(settings.effort)];
  };
  // A descent succeeds less often the longer the sequence.
  const int scale = std::max(settings.m - 7, 1);
  if (!DelayWindow(settings).open()) {
    const int most = by_effort(160 * scale, 2000 * scale, 60000);
    return {2, 8, scale * by_effort(5, 32, 128), 10, settings.antennas * most};
  }
  // Each further antenna adds directions to look in.
  const int most = scale * by_effort(800, 20000, 60000);
  return {2, 8, scale * by_effort(10, 40, 300) * settings.antennas, 10, settings.antennas * most};
}

// A word joins the model below the threshold for reporting, at this share of the level that the
// best word reaches on noise: a true user that is let in early makes the others stand out.
constexpr double kAdmission = 0.92;
// A scan does find that best word. With this much more, noise lets one in once in seven slots.
constexpr double kScanMargin = 2;
// A look sees only the part of a gain that lies along its phase.
constexpr double kLookLoss = 0.6;
// The share of a slot that echoes and frequency offsets leave once its users are found.
constexpr double kMostlyExplained = 0.01;
// A weak user may come from a direction that seems to hold only noise.
constexpr int kLooksAWideOne = 4;
// A codebook is scanned if that costs no more than this many fruitless searches.
constexpr int kScanOverPatience = 2;

// Each shake lowers the admission level by up to `leniency`, and then removes about `share` of the
// users whose evidence lies below a random level, on average twice that one.
struct Shaking {
  double leniency, share;
};
constexpr Shaking kAmongAllWords = {0.3, 0.6};
// Few of the false words that the looks find are in a codebook, so more of the doubtful are true.
constexpr Shaking kWithinCodebook = {0.6, 0.4};

// Without a noise floor, a search looks stuck when it ends on several users this near the
// threshold.
constexpr double kNarrowMargin = 2;
constexpr int kNarrowUsersWhenStuck = 2;
// The log-odds for users at which a stuck slot gets the whole budget.
constexpr double kSureOdds = 3.5;
// In a crowd that can be solved, someone passes the threshold. If nobody does, the odds fall.
constexpr double kMostShortfall = 5;
constexpr int kMostUntanglings = 4;

class Ensemble : public SlotAlgorithm {
 public:
  explicit Ensemble(const Settings& settings)
      : settings_(settings),
        threshold_(settings),
        looks_(settings, kScanOverPatience * budget_for(settings).patience),
        admission_(looks_.scans() ? threshold_.best_on_noise + kScanMargin
                                  : kAdmission * threshold_.best_on_noise),
        focus_(settings),
        budget_(budget_for(settings)),
        weights_(1 << settings.m),
        crowd_(settings),
        verdict_(settings) {
    aside_.reserve(1 << settings.m);
    tangled_.reserve(1 << settings.m);
  }

  void find(const Slot& slot, Findings& findings) override {
    most_work_ = slot.most_work, hurried_ = false;
    slot_energy_ = slot.streams.energy();
    focus_.aim(slot);
    // The paper's model is exact and much quicker, where it holds.
    const bool may_be_flat = !DelayWindow(settings_).open() && !slot.scrambling;
    if (may_be_flat) begin(slot, flat_);
    weights_.clear();
    if (!may_be_flat || weights_.update(model_->residual(), 0)) begin(slot, multipath_);
    if (stuck(slot) && !shake_until_free(slot)) model_->recall(true);
    untangle();
    verdict_.decide(slot, *model_, findings);
    findings.work = work(), findings.hurried = hurried_;
  }

 private:
  // A model is made when the first slot needs it.
  template <class Model>
  void begin(const Slot& slot, std::optional<Model>& model) {
    model_ = model ? &*model : &model.emplace(settings_);
    model_->reset(slot);
    looks_.restart();
    look_count_ = 0;
    random_ = {};
    search(budget_.patience, admission_);
    // Until its channel is fitted in full, a user's neighbour can pass for it.
    if (hurried_) model_->refine(admission_);
    model_->remember();
  }

  bool finished() const { return model_->full() || model_->residual().only_rounding_left(); }

  // Refining early would let false words grow in a crowd, but then none is left.
  bool mostly_explained() const {
    return model_->residual().energy() < kMostlyExplained * slot_energy_;
  }

  int64_t work() const { return looks_.rounds_run() + model_->work(); }

  // Ask it last, when there is more to do: a yes marks the slot.
  bool must_hurry() { return hurried_ = hurried_ || work() >= most_work_; }

  bool set_aside(Word word) const { return std::count(aside_.begin(), aside_.end(), word) > 0; }

  bool stuck(const Slot& slot) const {
    const SlotModel& model = *model_;
    if (slot.floor.power()) {
      return slot.floor.exceeded_by(model.residual().energy() / model.dof(), model.dof());
    }
    if (!finished() && crowd_.finds_users(model.residual())) return true;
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
  bool look(int rounds, double admission, bool blind = false) {
    const double needed = log_likelihood_for(admission, model_->residual().count());
    const auto share = [this](double ratio) {
      return -kLookLoss * std::expm1(-ratio / model_->dof());
    };
    const Streams& all = model_->residual_to_search();
    const Streams& signal = ++look_count_ % kLooksAWideOne ? focus_.on_users(all) : all;
    std::vector<Word>& words = looks_.propose(
        signal, rounds, {share(needed), share(needed + threshold_.stranger_charge)}, blind);
    const auto is_aside = [this](Word word) { return set_aside(word); };
    words.erase(std::remove_if(words.begin(), words.end(), is_aside), words.end());
    if (words.empty()) return false;
    const double before = model_->cost();
    if (!model_->admit(words, admission)) return false;
    model_->settle(admission);
    return model_->cost() < before - 1;
  }

  void search(int patience, double admission, bool blind = true) {
    for (int idle = 0; idle < patience && work() < budget_.most && !finished() && !must_hurry();) {
      const int rounds = std::min(idle == 0 ? budget_.first_look : budget_.look, patience - idle);
      const int64_t before = looks_.rounds_run();
      const bool found = look(rounds, admission, idle == budget_.first_look && blind) ||
                         ((idle > 0 || mostly_explained()) && model_->refine(admission));
      // A scan counts too: after one, further looks could find only strangers.
      idle = found ? 0 : idle + static_cast<int>(looks_.rounds_run() - before);
    }
  }

  // The flat model is stuck only on users, as its floor comes from them. Otherwise interference
  // that no search would explain gets a small share of the budget.
  int work_worth_spending(const Slot& slot) {
    if (flat_ && model_ == &*flat_) return budget_.most;
    double best = 0;
    for (int user = 0; user < model_->size(); ++user)
      best = std::max(best, model_->evidence_for(user));
    const double shortfall = std::clamp(threshold_.level - best, 0.0, kMostShortfall);
    const double odds = crowd_.log_odds(focus_.on_users(model_->residual())) - shortfall;
    const double share = std::min(std::exp(odds - kSureOdds), slot.floor.power() ? 1 : 0.25);
    return static_cast<int>(share * budget_.most);
  }

  // Near capacity the search sticks on false words that stand in for several true ones. A shake
  // sets doubtful users aside, lets others compete for their energy, and then lets them back.
  void shake() {
    const Shaking& shaking = threshold_.codebook.complete() ? kAmongAllWords : kWithinCodebook;
    const double admission = admission_ * (1 - shaking.leniency * random_.fraction());
    const double doubt = admission * (1 - std::log(1 - random_.fraction()));
    for (int user = model_->size() - 1; user >= 0; --user) {
      if (model_->evidence_for(user) < doubt && random_.fraction() < shaking.share) {
        aside_.push_back(model_->word(user));
      }
    }
    let_others_compete(admission);
    search(budget_.patience_after_shake, admission, looks_.scans());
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

  // False words can share true ones between them, and then none can go alone. With all of them
  // removed, the true ones stand clear of everything else and are found at once.
  void untangle() {
    double lowest_cost = cost();
    for (int attempt = 0; attempt < kMostUntanglings; ++attempt) {
      tangled_.clear();
      for (int user = model_->size() - 1; user >= 0; --user) {
        if (model_->is_tangled(user)) tangled_.push_back(model_->word(user));
      }
      if (tangled_.empty() || must_hurry()) return;
      for (Word word : tangled_) model_->remove(model_->index_of(word));
      model_->settle(admission_);
      // Neighbours can obey a + x = b + y, so b, x and y may be found again where a and b were
      // sent.
      if (attempt > 0) aside_.push_back(tangled_[attempt % tangled_.size()]);
      search(budget_.patience_after_shake, admission_);
      aside_.clear();
      if (model_->admit(tangled_, admission_)) model_->settle(admission_);
      model_->refine(admission_);
      const auto is_back = [this](Word word) { return model_->index_of(word) >= 0; };
      const bool same = std::all_of(tangled_.begin(), tangled_.end(), is_back);
      if (cost() < lowest_cost) {
        lowest_cost = cost(), model_->remember();
      } else {
        model_->recall(true);
      }
      if (same && tangled_.size() < 3) return;
    }
  }

  // Leaves the model remembering the users that explain the slot, or those that came closest.
  bool shake_until_free(const Slot& slot) {
    int most = work_worth_spending(slot);
    double lowest_cost = cost();
    while (work() < most && !must_hurry()) {
      shake();
      const bool closest = cost() < lowest_cost;
      if (!stuck(slot) && (closest || slot.floor.power())) {
        model_->settle(admission_);
        search(budget_.patience, admission_);
        model_->remember();
        if (!stuck(slot)) return true;
        lowest_cost = cost();
      } else if (closest) {
        most = std::max(most, work_worth_spending(slot));
        lowest_cost = cost();
        model_->remember();
      }
    }
    return false;
  }

  // The negative log-likelihood, with each user charged the threshold.
  double cost() const {
    return model_->cost() +
           log_likelihood_for(threshold_.level, model_->residual().count()) * model_->size();
  }

  Settings settings_;
  Threshold threshold_;
  std::optional<FlatModel> flat_;
  std::optional<MultipathModel> multipath_;
  SlotModel* model_ = nullptr;
  WordProposer looks_;
  double admission_;
  Focus focus_;
  int look_count_ = 0;
  Budget budget_;
  double most_work_ = HUGE_VAL, slot_energy_ = 0;
  bool hurried_ = false;
  ChipWeights weights_;
  CrowdTest crowd_;
  Verdict verdict_;
  Random random_;
  std::vector<Word> aside_, tangled_;
};

}  // namespace

std::unique_ptr<SlotAlgorithm> make_ensemble(const Settings& settings) {
  return std::make_unique<Ensemble>(settings);
}

}  // namespace rmaccess

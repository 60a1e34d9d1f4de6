#include "decision/verdict.h"

#include <algorithm>
#include <cmath>

#include "simd/simd.h"

namespace rmaccess {
namespace {

// A user is reported only with this much more log-likelihood than its best rival.
constexpr double kLeadOverRival = 4;
// Weights take an interferer for Gaussian noise, the worst case, so leads come out too small there.
constexpr double kLeadBesideInterferer = 3;
// Users, interference and distortion have heavier tails than noise. Where they are left in the
// residual, everything must pass by this factor more.
constexpr double kCaution = 1.5;
// The search misses so little that it reaches the union bound, and a channel's further terms can
// pass it. So it aims at a share of the false-alarm rate.
constexpr double kAim = 0.5;

// Where no noise was measured, these say that a residual is something else: a radio's distortion
// lies this far below the slot; a search that is stuck leaves this many users near the threshold.
constexpr double kDistortionShare = 0.02;
constexpr int kNarrowUsers = 3;

}  // namespace

Verdict::Verdict(const Settings& settings)
    : threshold_(settings),
      crowd_(settings),
      sum_(settings.antennas, 1 << settings.m),
      along_(1 << settings.m) {
  threshold_.level -= std::log(kAim);
  evidence_.reserve(1 << settings.m);
  excess_.reserve(1 << settings.m);
  words_.reserve(1 << settings.m);
  withheld_.reserve(2 << settings.m);
}

bool Verdict::leaves_only_noise(const Slot& slot, const SlotModel& model) const {
  const double energy = model.residual().energy();
  if (slot.measured.power()) return !slot.measured.exceeded_by(energy / model.dof(), model.dof());
  if (energy < kDistortionShare * slot.streams.energy()) return false;
  if (slot.floor.power() && !slot.floor.exceeded_by(energy / model.dof(), model.dof())) return true;
  int doubtful = 0;
  for (int user = 0; user < model.size(); ++user) {
    doubtful += model.evidence_for(user) < kCaution * threshold_.level;
  }
  return doubtful < kNarrowUsers && !crowd_.finds_users(model.residual());
}

// The residual's power in the chips and phases that `sum_` takes up, over a white one's.
double Verdict::excess_along_sum(const SlotModel& model) {
  const Streams& residual = model.residual();
  std::fill(along_.begin(), along_.end(), 0.0f);
  double sum_energy = 0, along = 0;
  for (int a = 0; a < residual.count(); ++a) {
    simd().add_product(sum_[a], residual[a], along_.data());
    sum_energy += simd().energy(sum_[a]);
  }
  for (float product : along_) along += product * product;
  const int chips = residual.chips();
  return clear_excess(2 * chips * along, sum_energy * residual.energy(), chips);
}

// Fills `evidence_`, and returns its least value.
//
// Interference that keeps to one phase, or to some of the chips, has fewer dimensions than the
// threshold assumes. Words that fit it lie where it does, alone or added up.
double Verdict::weigh_evidence(const SlotModel& model) {
  const Streams& residual = model.residual();
  const int streams = residual.count();
  const auto test = [&](int user, double excess) {
    const double ratio =
        log_likelihood(model.explained(user), residual.energy(), model.dof(), streams);
    return evidence(ratio / excess - model.charge(user), streams);
  };
  const auto clear_sum = [this] {
    for (int a = 0; a < sum_.antennas(); ++a) simd().scale(sum_[a], 0);
  };
  const auto doubtful = [&](int user) {
    return evidence_[user] < kDoubtfulMargin * threshold_.level;
  };

  evidence_.clear();
  excess_.assign(model.size(), 1);
  clear_sum();
  int count = 0;
  for (int user = 0; user < model.size(); ++user) {
    evidence_.push_back(test(user, 1));
    if (doubtful(user)) model.add_signal(user, sum_), ++count;
  }
  const double joint_excess = count > 1 ? excess_along_sum(model) : 1;
  double least = HUGE_VAL;
  for (int user = 0; user < model.size(); ++user) {
    if (doubtful(user)) {
      clear_sum();
      model.add_signal(user, sum_);
      excess_[user] = excess_along_sum(model);
      evidence_[user] = test(user, std::max(joint_excess, excess_[user]));
    }
    least = std::min(least, evidence_[user]);
  }
  return least;
}

// Words found in the same noise jointly overfit it, so they go one at a time, weakest first.
void Verdict::drop_unproven(SlotModel& model, double level) {
  for (double least; (least = weigh_evidence(model)) < level && threshold_.enforced;) {
    model.remove(std::find(evidence_.begin(), evidence_.end(), least) - evidence_.begin());
    model.settle(0);
  }
}

// Several false words can together fit interference that none of them fits alone. So a doubtful
// user must also pass without the help of the weaker ones, and those count only if it does.
void Verdict::withhold_overfit(const SlotModel& model) {
  const auto by_energy = [&](Word a, Word b) {
    return model.explained(model.index_of(a)) > model.explained(model.index_of(b));
  };
  words_.clear();
  double left = model.residual().energy();
  const int streams = model.residual().count();
  for (int user = 0; user < model.size(); ++user) {
    if (evidence_[user] > kDoubtfulMargin * threshold_.level) continue;
    words_.push_back(model.word(user));
    left += model.explained(user) / streams;
  }
  std::sort(words_.begin(), words_.end(), by_energy);
  for (auto word = words_.begin(); word != words_.end(); ++word) {
    const int user = model.index_of(*word);
    left -= model.explained(user) / streams;
    const double ratio = log_likelihood(model.explained(user), left, model.dof(), streams);
    if (evidence(ratio / excess_[user] - model.charge(user), streams) > kCaution * threshold_.level)
      continue;
    withheld_.insert(withheld_.end(), word, words_.end());
    return;
  }
}

void Verdict::decide(const Slot& slot, SlotModel& model, Findings& findings) {
  model.recall(true);
  const bool noise = model.size() == 0 || leaves_only_noise(slot, model);
  if (noise) model.recall(false);
  const double caution = noise ? 1 : kCaution;
  const double least_lead = slot.interfered ? kLeadBesideInterferer : caution * kLeadOverRival;

  words_.clear();
  withheld_.clear();
  for (int user = 0; user < model.size(); ++user) words_.push_back(model.word(user));
  for (Word word : words_) {
    const int user = model.index_of(word);
    // One that is far from passing is not worth the work.
    if (user < 0 || model.evidence_for(user) < 0.5 * caution * threshold_.level) continue;
    // Such a user stays in the fit: someone is there, and only the ID is in doubt.
    if (model.challenge(word) < least_lead) withheld_.push_back(word);
  }
  // What the fit of each user leaves over gives false words further chances.
  drop_unproven(model, caution * threshold_.level + 0.5 * std::log(std::max(model.size() - 1, 1)));

  if (!noise) withhold_overfit(model);

  for (int user = 0; user < model.size(); ++user) {
    if (threshold_.enforced && std::count(withheld_.begin(), withheld_.end(), model.word(user)))
      continue;
    model.describe(user, evidence_[user] / threshold_.level, findings);
  }
  findings.full = model.full();
  findings.set_residual(model.residual(), model.residual().energy(), model.dof());
}

}  // namespace rmaccess

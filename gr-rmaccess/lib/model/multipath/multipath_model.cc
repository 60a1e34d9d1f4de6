#include "model/multipath/multipath_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rmaccess {
namespace {

// A user's other terms may add this much evidence to its strongest path's.
constexpr double kEvidenceOfEchoes = 3;
// The log-likelihood that a new frequency offset must gain, and a refinement to count.
constexpr double kOffsetGain = 8;
constexpr double kClearGain = 30;
// Below this many times the threshold, a word could use an offset to fit an interferer's leakage.
constexpr double kMarginForOffset = 2;
constexpr int kMostPasses = 8;
// Paths more than 60 dB below their user are not resolved.
constexpr double kResolution = 1e-6;

}  // namespace

MultipathModel::MultipathModel(const Settings& settings)
    : threshold_(settings),
      fit_(settings),
      remembered_(settings),
      contest_(settings, fit_),
      resolver_(settings),
      channel_(settings.antennas, 1 << settings.m),
      offsets_(1 << settings.m) {
  ranked_.reserve(kMostCandidates + (1 << settings.m));
}

void MultipathModel::reset(const Slot& slot) {
  fit_.reset(slot);
  // Until its user is fitted, a frequency-selective channel looks like an interferer.
  if (slot.interfered) fit_.reweigh();
  refined_at_ = HUGE_VAL;
}

void MultipathModel::recall(bool) {
  fit_.restore(remembered_);
  refined_at_ = residual().energy();
  listening_ = false;
}

// A false word can mimic a true one with many paths, so words go in by their best single path.
bool MultipathModel::admit(const std::vector<Word>& words, double least_evidence) {
  const double least_of_path = least_evidence - kEvidenceOfEchoes;
  ranked_.clear();
  for (Word word : words) {
    const Backfitting::Trial trial = fit_.try_word(word);
    if (trial.evidence >= least_of_path) ranked_.push_back({trial.evidence, word, trial.delay});
  }
  std::sort(ranked_.begin(), ranked_.end());
  bool admitted = false;
  for (auto [rank, word, delay] : ranked_) {
    if (const int known = index_of(word); known >= 0) {
      fit_.grow(known, true);
      admitted = true;
    } else if (fit_.add(word, delay)) {
      fit_.grow(size() - 1, false);
      const bool stays = evidence_for(size() - 1) >= least_evidence;
      if (!stays) fit_.remove(size() - 1);
      admitted |= stays;
    }
  }
  return admitted;
}

void MultipathModel::settle(double least_evidence) {
  for (bool changed = true; changed;) {
    fit_.converge();
    int weakest = -1;
    double least = least_evidence;
    for (int user = 0; user < size(); ++user) {
      fit_.grow(user, false);
      if (const double found = evidence_for(user); found < least) weakest = user, least = found;
    }
    if ((changed = weakest >= 0)) fit_.remove(weakest);
  }
}

void MultipathModel::rank_by_energy() {
  ranked_.clear();
  for (int user = 0; user < size(); ++user) ranked_.push_back({explained(user), word(user)});
  std::sort(ranked_.begin(), ranked_.end());
}

bool MultipathModel::update_offsets() {
  if (!fit_.measures_offsets()) return false;
  fit_.listen();
  for (int user = 0; user < size(); ++user) {
    const double old = offsets_[user] = fit_.user(user).offset;
    if (evidence_for(user) < kMarginForOffset * threshold_.level) continue;
    const double best = fit_.best_offset(user);
    const double leak = kPi * kPi / 3 * (best - old) * (best - old) * explained(user);
    if (leak * dof() > kOffsetGain * residual().energy()) offsets_[user] = best;
  }
  bool changed = false;
  for (int user = 0; user < size(); ++user) {
    if (offsets_[user] == fit_.user(user).offset) continue;
    fit_.set_offset(user, offsets_[user]);
    changed = true;
  }
  return changed;
}

// The strongest first, as each makes the next one's echoes clearer.
bool MultipathModel::grow_stale_users() {
  bool any = false;
  rank_by_energy();
  for (const Ranked& next : ranked_) {
    const int user = index_of(next.word);
    if (!fit_.is_stale(fit_.user(user).fitted_at) || evidence_for(user) < threshold_.level)
      continue;
    fit_.grow(user, true);
    any = true;
  }
  return any;
}

// The weakest first, so that a strong user meets its rivals with its false parts gone.
bool MultipathModel::challenge_all() {
  bool swapped = false;
  rank_by_energy();
  for (auto next = ranked_.rbegin(); next != ranked_.rend(); ++next) {
    Word word = next->word;
    const int user = index_of(word);
    if (user >= 0 && evidence_for(user) > threshold_.level) challenge(word);
    swapped |= word != next->word;
  }
  return swapped;
}

bool MultipathModel::refine(double least_evidence) {
  const double cost_before = cost();
  for (int pass = 0; pass < kMostPasses; ++pass) {
    bool changed = grow_stale_users();
    if (fit_.is_stale(refined_at_)) {
      refined_at_ = residual().energy();
      const bool reweighed = fit_.reweigh();
      if (reweighed) refined_at_ = HUGE_VAL;
      changed |= update_offsets() || reweighed;
    }
    if (!changed) break;
    settle(least_evidence);
  }
  if (challenge_all()) settle(least_evidence);
  return cost() < cost_before - kClearGain;
}

// A suspect user and its relatives, and any two neighbours.
bool MultipathModel::is_tangled(int index) {
  const FittedUser& user = fit_.user(index);
  for (int i = 0; i < size(); ++i) {
    const FittedUser& other = fit_.user(i);
    const bool suspect =
        is_overgrown(other) || other.strays || (other.lead >= 0 && other.lead < kClearLead);
    const int rank = rank_between(user.form, other.form);
    if ((rank == 2 || (suspect && rank <= 4)) && evidence_for(i) > threshold_.level) return true;
  }
  return false;
}

void MultipathModel::describe(int index, double margin, Findings& findings) {
  const FittedUser& user = fit_.user(index);
  fit_.measure_channel(index, channel_);
  const double noise = residual().energy() / dof() / fit_.state().weights.mean();
  // What an offset turned out of the band does not come back.
  const double lost_share = 0.1 * user.offset * user.offset + kResolution;
  const auto& paths =
      resolver_.resolve(channel_, noise + lost_share * user.energy / residual().chips(),
                        fit_.state().terms[user.terms[0]].delay);

  // A user with paths outside the window must stand on those inside.
  const double least_energy = kDoubtfulMargin * threshold_.level * noise;
  if (paths.dropped_some && paths.energy < least_energy) return;

  FoundUser found = {user.word, paths.power, margin, static_cast<int>(findings.paths.size()),
                     paths.count};
  if (fit_.measures_offsets()) {
    if (!std::exchange(listening_, true)) fit_.listen();
    found.frequency_offset = fit_.best_offset(index);
  }
  findings.users.push_back(found);
  findings.paths.insert(findings.paths.end(), paths.paths.begin(),
                        paths.paths.begin() + paths.count);
}

}  // namespace rmaccess

#include "model/multipath/multipath_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rmaccess {
namespace {

// The chance that noise gives a user a further path in the window, while searching and in the end.
constexpr double kTentativePathChance = 0.15;
constexpr double kReportedPathChance = 0.005;
// The evidence for a path in the generous model: little more than noise reaches.
constexpr double kGenerousPathEvidence = 3;

constexpr int kMostSweeps = 30;
constexpr int kMostSimplifications = 3;
// Evidence that a sweep must gain for another to follow.
constexpr double kSweepGain = 5;

// A user with more paths and relatives than this may be a false word that needs them to mimic a
// true one. So few cannot mimic it well enough for kCertainMargin times the threshold.
constexpr int kPlausiblePaths = 3;
constexpr double kCertainMargin = 10;
// With more than this, a user meets its rivals every time, even after beating them.
constexpr int kTrustedPaths = 4;
constexpr int kMostPassesForRivals = 8;
constexpr int kMostSwapsOnAdmission = 3;

// A radio's IQ imbalance and clipping leave distortion that is less random than noise. So a user
// this far below the strongest needs more evidence.
constexpr double kDistortionShare = 0.02;
constexpr double kDistortionCaution = 2;

double path_evidence(const DelayWindow& window, double chance) {
  return std::log((1 + 3 * window.width()) / chance);
}

}  // namespace

EchoModel::EchoModel(const Settings& settings)
    : m_(settings.m),
      hurried_(settings.effort == Effort::kFast),
      window_(settings),
      threshold_(settings),
      fit_(settings),
      remembered_(m_),
      before_trial_(m_),
      without_user_(m_),
      best_trial_(m_),
      looks_(settings),
      rivals_(settings) {
  const int most_words = kMostCandidates + (1 << m_);
  relatives_.reserve(most_words);
  proposed_.reserve(most_words);
  ranked_.reserve(most_words);
}

void EchoModel::reset(const Slot& slot) {
  fit_.reset(slot);
  looks_.restart();
  path_evidence_ = path_evidence(window_, kTentativePathChance);
}

double EchoModel::evidence_for(int user) const {
  return fit_.evidence_for(users()[user], path_evidence_);
}

bool EchoModel::is_plausible(int complexity, const Channel& channel) const {
  return complexity <= kPlausiblePaths && window_.holds(channel.strongest().delay);
}

bool EchoModel::is_doubtful(Word word) const {
  return evidence_for(fit_.index_of(word)) < kDoubtfulMargin * threshold_.level;
}

// The negative log-likelihood, with a charge for each word and each path.
double EchoModel::cost() const {
  return residual().chips() * std::log(residual_energy()) + path_evidence_ * fit_.path_count() +
         (threshold_.level - path_evidence_) * size();
}

// A false word can mimic a true one with many paths, so words go in by their best single path,
// and each takes its echoes and meets its rivals before the next is tried.
bool EchoModel::admit(const std::vector<Word>& words, double least_evidence) {
  ranked_.clear();
  const auto rank = [&](Word word) {
    const double found = fit_.try_word(word);
    if (found >= least_evidence) ranked_.emplace_back(-found, word);
  };
  for (Word word : words) rank(word);
  if (ranked_.empty()) return false;
  // What was found may be a known user's distant echo in disguise.
  for (const EchoUser& user : users()) rank(user.word);
  std::sort(ranked_.begin(), ranked_.end());
  bool admitted = false;
  for (auto [order, word] : ranked_) {
    if (!fit_.add(word, least_evidence)) continue;
    const int user = fit_.index_of(word);
    fit_.converge(user, path_evidence_);
    if (evidence_for(user) < least_evidence) {
      fit_.remove(user);
      continue;
    }
    admitted = true;
    const Channel& channel = users()[user].channel;
    if (channel.count == 1 || (hurried_ && is_plausible(channel.count, channel))) continue;
    for (int swap = 0; swap < kMostSwapsOnAdmission; ++swap) {
      if (!swap_for_rival(word, least_evidence)) break;
      word = winner_;
      if (fit_.index_of(word) < 0) break;
    }
  }
  return admitted;
}

// Paths grow only once the taps stand still, or they would fit the other users' passing errors.
void EchoModel::settle(double least_evidence) {
  bool still = false;
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    double gained = 0;
    for (int user = 0; user < size(); ++user) gained += fit_.refit(user, path_evidence_, still);
    bool removed = false;
    for (int user = size() - 1; user >= 0; --user) {
      if (evidence_for(user) >= least_evidence) continue;
      fit_.remove(user);
      removed = true;
    }
    const bool could_grow = std::exchange(still, gained < kSweepGain && !removed);
    if (could_grow && still) return;
  }
}

bool EchoModel::mend(double least_evidence) {
  ranked_.clear();
  for (const EchoUser& user : users()) ranked_.emplace_back(user.energy, user.word);
  std::sort(ranked_.begin(), ranked_.end());
  bool changed = false;
  for (auto next = ranked_.rbegin(); next != ranked_.rend(); ++next) {
    if (fit_.index_of(next->second) >= 0) changed |= swap_for_rival(next->second, least_evidence);
  }
  for (const auto& [energy, word] : ranked_) {
    if (fit_.index_of(word) >= 0) changed |= absorb(word, least_evidence);
  }
  if (changed) settle(least_evidence);
  return changed;
}

bool EchoModel::list_relatives(Word word, double most_energy) {
  relatives_.clear();
  for (const EchoUser& user : users()) {
    if (user.word == word || user.energy > most_energy) continue;
    if (related(user.word, word, m_)) relatives_.push_back(user.word);
  }
  return !relatives_.empty();
}

// Removes a user that a generous channel model of its relatives can do without.
bool EchoModel::absorb(Word word, double least_evidence) {
  if (!list_relatives(word, HUGE_VAL)) return false;
  const double energy = users()[fit_.index_of(word)].energy;
  const bool doubtful = is_doubtful(word);
  before_trial_ = fit_.state();
  const double own_cost = cost();
  fit_.remove(fit_.index_of(word));
  // No channel takes up much of an unrelated part, which spares the fitting for most true users.
  double within_reach = 0;
  for (Word relative : relatives_) within_reach += rivals_.energy_of(residual(), relative);
  if (!doubtful && within_reach < energy / 2) {
    fit_.restore(before_trial_);
    return false;
  }

  for (Word relative : relatives_) fit_.converge(fit_.index_of(relative), path_evidence_);
  if (cost() < own_cost) return true;

  without_user_ = fit_.state();
  for (Word relative : relatives_) fit_.converge(fit_.index_of(relative), kGenerousPathEvidence);
  const bool absorbed =
      residual_energy() < before_trial_.energy && fit_.try_word(word) < least_evidence / 2;
  fit_.restore(absorbed ? without_user_ : before_trial_);
  return absorbed;
}

// Replaces a user by a rival that fits better, and notes a close call. Its weaker relatives step
// aside meanwhile, because false words tend to share a true one between them.
bool EchoModel::swap_for_rival(Word word, double least_evidence) {
  const EchoUser user = users()[fit_.index_of(word)];
  list_relatives(word, user.energy);
  const int complexity = user.channel.count + relatives_.size();
  // Were a strong user false, it would have gained paths or relatives since it last won.
  const bool grown = complexity > std::min(user.complexity_when_weighed, kTrustedPaths);
  if (!grown && !user.ambiguous && !is_doubtful(word)) return false;
  const bool suspect = !is_plausible(complexity, user.channel);
  if (!suspect && evidence_for(fit_.index_of(word)) > kCertainMargin * threshold_.level) {
    fit_.mark(word, complexity, false);
    return false;
  }

  before_trial_ = fit_.state();
  const double own_cost = cost(), noise_power = residual_energy() / dof();
  fit_.remove(fit_.index_of(word));
  for (Word relative : relatives_) fit_.remove(fit_.index_of(relative));
  without_user_ = fit_.state();

  const double delay = user.channel.strongest().delay;
  proposed_.clear();
  if (suspect) propose_relatives(user, complexity);

  double lead = kLeadOverRival;
  for (const auto& rival : rivals_.find(residual(), word, delay, noise_power, suspect, proposed_)) {
    fit_.restore(without_user_);
    if (!rival || fit_.index_of(*rival) >= 0 || !fit_.add(*rival, -HUGE_VAL)) continue;
    try_rival(*rival, before_trial_.path_count() - without_user_.path_count() + 2, least_evidence);
    if (cost() - own_cost >= lead) continue;
    lead = cost() - own_cost;
    best_trial_ = fit_.state();
    winner_ = *rival;
  }
  const bool swapped = lead < -1;
  fit_.restore(swapped ? best_trial_ : before_trial_);
  fit_.mark(swapped ? winner_ : word, swapped ? 1 : complexity, std::abs(lead) < kLeadOverRival);
  return swapped;
}

// Looks again at a residual that holds little but this user.
void EchoModel::propose_relatives(const EchoUser& user, int complexity) {
  const int passes = std::clamp(complexity - kPlausiblePaths, 1, kMostPassesForRivals);
  const double least_share = user.energy / user.channel.count / residual_energy() / 4;
  for (Word word : looks_.propose(residual(), 1 + passes * looks_.rounds_a_pass(), least_share)) {
    if (related(word, user.word, m_)) proposed_.push_back(word);
  }
}

// Fits a rival in a user's place, and lets back the relatives that are still needed.
void EchoModel::try_rival(Word rival, int most_paths, double least_evidence) {
  fit_.converge(fit_.index_of(rival), path_evidence_, most_paths);
  bool shared = false;
  for (Word relative : relatives_) {
    if (relative == rival || !fit_.add(relative, least_evidence)) continue;
    fit_.converge(fit_.index_of(relative), path_evidence_, most_paths);
    shared = true;
  }
  if (shared) fit_.converge(fit_.index_of(rival), path_evidence_, most_paths);
}

void EchoModel::report(const Slot&, bool overloaded, Findings& findings) {
  fit_.restore(remembered_);
  path_evidence_ = path_evidence(window_, kReportedPathChance);
  const double level = threshold_.level * (overloaded ? kOverloadCaution : 1);
  if (threshold_.enforced) settle(level);
  mend(threshold_.enforced ? level : threshold_.best_on_noise);

  for (int sweep = 0; sweep < kMostSimplifications; ++sweep) {
    bool simpler = false;
    for (int user = 0; user < size(); ++user) simpler |= fit_.simplify(user, path_evidence_);
    if (!simpler) break;
  }

  findings.full = fit_.full();
  double strongest = 0;
  for (const EchoUser& user : users()) strongest = std::max(strongest, user.energy);
  for (const EchoUser& user : users()) {
    const bool faint = user.energy < kDistortionShare * strongest;
    report_user(user, level * (faint ? kDistortionCaution : 1), findings);
  }
  findings.residual_energy = residual_energy();
  findings.residual_dof = dof();
}

// Only the paths in the window count.
void EchoModel::report_user(const EchoUser& user, double level, Findings& findings) const {
  EchoUser seen = user;
  Channel& paths = seen.channel;
  for (int path = paths.count - 1; path >= 0; --path) {
    if (!window_.holds(paths.paths[path].delay)) paths.erase(path);
  }
  if (paths.count == 0) return;
  // Close paths on both sides of the window's edge may cancel.
  seen.energy = std::min(channel_energy(paths, residual().chips()), user.energy);
  const double found = fit_.evidence_for(seen, path_evidence_);
  if (threshold_.enforced && (found < level || user.ambiguous)) return;

  std::sort(paths.begin(), paths.end(), stronger);
  findings.users.push_back({user.word, seen.energy / residual().chips(), found / threshold_.level,
                            static_cast<int>(findings.paths.size()), paths.count});
  findings.paths.insert(findings.paths.end(), paths.begin(), paths.end());
}

}  // namespace rmaccess

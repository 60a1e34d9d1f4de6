#include "model/multipath/all_users_paths.h"

#include <algorithm>
#include <cmath>

namespace rmaccess {
namespace {

// The chance that noise gives a user a path outside the window.
constexpr double kStrayPathChance = 1e-3;
// A path stays down to this share of the evidence that admits one, so that it does not flicker.
constexpr double kHysteresis = 0.8;
// Evidence not worth another step.
constexpr double kNegligible = 0.2;
// In chips, from a known path to one that may grow beside it outside the window.
constexpr double kReach = 2;
constexpr int kMostSteps = 8;

}  // namespace

EchoFit::State::State(int m) : residual(1 << m) { users.reserve((1 << m) / 4); }

EchoFit::EchoFit(const Settings& settings)
    : m_(settings.m),
      chips_(1 << m_),
      window_(settings),
      outside_evidence_(std::log(kCellsAChip * chips_ / kStrayPathChance)),
      state_(m_),
      channel_fit_(m_),
      profile_(m_, window_),
      despread_(chips_) {}

void EchoFit::reset(const Slot& slot) {
  state_.users.clear();
  state_.residual = slot.signal;
  least_energy_ = kPrecision * slot.energy;
  state_.energy = slot.energy + least_energy_;
  solved_at_reset_ = channel_fit_.paths_solved();
}

int EchoFit::index_of(Word word) const {
  for (int user = 0; user < size(); ++user) {
    if (state_.users[user].word == word) return user;
  }
  return -1;
}

int EchoFit::State::path_count() const {
  int count = 0;
  for (const EchoUser& user : users) count += user.channel.count;
  return count;
}

// The other users would take up their share of this one's energy if it were removed.
double EchoFit::evidence_for(const EchoUser& user, double path_evidence) const {
  const int paths = user.channel.count;
  const double own_share = 1 - double(path_count() - paths) / chips_;
  return evidence(user.energy * own_share, state_.energy, dof()) / user.excess -
         path_evidence * (paths - 1) - outside_charge(user.channel.strongest().delay);
}

double EchoFit::evidence_to_add(double energy, double residual_energy) const {
  const double left = std::max(residual_energy - energy, least_energy_);
  return evidence(energy, left, dof() - 1.5);
}

double EchoFit::needed_at(double delay, double path_evidence) const {
  return window_.holds(delay) ? path_evidence : std::max(path_evidence, outside_evidence_);
}

void EchoFit::close(EchoUser& user) {
  channel_fit_.close(user.chips.data(), state_.residual);
  state_.energy = channel_fit_.error_energy() + least_energy_;
  user.channel = channel_fit_.channel();
  user.energy = channel_energy(user.channel, chips_);
  user.excess =
      clear_excess(channel_fit_.error_along_channel(), user.energy * state_.energy, chips_);
}

double EchoFit::try_word(Word word) {
  trial_.word = word;
  pack_chips(word, m_, trial_.chips.data());
  simd().despread(state_.residual, trial_.chips.data(), despread_);
  profile_.measure(despread_);
  const DelayProfile::Peak peak = profile_.peak();
  trial_delay_ = peak.delay;
  return evidence_to_add(peak.energy, state_.energy) - outside_charge(peak.delay);
}

// Noise has more chances outside the window, so a user there needs this much more evidence.
double EchoFit::outside_charge(double delay) const {
  return window_.holds(delay) ? 0 : std::log(chips_ / window_.width());
}

bool EchoFit::add(Word word, double least_evidence) {
  if (full() || try_word(word) <= least_evidence) return false;
  const int known = index_of(word);
  EchoUser& user = known < 0 ? state_.users.emplace_back(trial_) : state_.users[known];
  channel_fit_.open(state_.residual, user.chips.data(), user.channel);
  const bool added = channel_fit_.add_path(trial_delay_);
  close(user);
  return added;
}

void EchoFit::mark(Word word, int complexity, bool ambiguous) {
  EchoUser& user = state_.users[index_of(word)];
  user.complexity_when_weighed = complexity;
  user.ambiguous = ambiguous;
}

void EchoFit::remove(int index) {
  EchoUser& user = state_.users[index];
  channel_fit_.open(state_.residual, user.chips.data(), user.channel);
  channel_fit_.set_channel({});
  close(user);
  user = state_.users.back();
  state_.users.pop_back();
}

double EchoFit::refit(int index, double path_evidence, bool may_grow) {
  EchoUser& user = state_.users[index];
  ChannelFit& fit = channel_fit_;
  const double before = state_.energy;
  const auto noise = [&] { return (fit.error_energy() + least_energy_) / dof(); };
  fit.open(state_.residual, user.chips.data(), user.channel);
  // A path at a slightly wrong delay leaves what looks like another path beside it.
  for (int step = 0; step < kMostSteps; ++step) {
    const double energy = fit.error_energy();
    if (!fit.refine_delays(kNegligible * noise()) || energy - fit.error_energy() < noise()) break;
  }

  const int weakest = weakest_path(path_evidence);
  if (fit.channel().count > 1 && path_margin(weakest, path_evidence) < kHysteresis) {
    fit.drop_path(weakest);
  } else if (may_grow && path_count() < chips_ / 3) {
    grow(path_evidence);
  }
  close(user);
  return dof() * std::log(before / state_.energy);
}

// Looks only in the window and beside known paths. Free to go anywhere, a false word would soak up
// a true user, line by line of the spectrum of their product.
void EchoFit::grow(double path_evidence) {
  profile_.measure(channel_fit_.error());
  const auto surplus = [&](const DelayProfile::Peak& peak) {
    return evidence_to_add(peak.energy, channel_fit_.error_energy() + least_energy_) -
           needed_at(peak.delay, path_evidence);
  };
  DelayProfile::Peak best = profile_.peak_in_window();
  for (const Path& path : channel_fit_.channel()) {
    const double first = path.delay - kReach, last = path.delay + kReach;
    if (window_.holds(first) && window_.holds(last)) continue;
    const DelayProfile::Peak beside = profile_.peak_between(first, last);
    if (beside.energy > best.energy && surplus(beside) > surplus(best)) best = beside;
  }
  if (surplus(best) > 0) channel_fit_.add_path(best.delay);
}

void EchoFit::converge(int user, double path_evidence, int most_paths) {
  for (int step = 0; step < kMaxPaths + kMostSteps; ++step) {
    const int paths = state_.users[user].channel.count;
    if (paths > most_paths) return;
    const double gained = refit(user, path_evidence, true);
    const int paths_now = state_.users[user].channel.count;
    if (paths_now == paths && gained < path_evidence) return;
  }
}

// Moves the paths of `fewer` into place, and keeps them if those left out were not worth their
// charge.
bool EchoFit::try_fewer_paths(const Channel& fewer, double path_evidence) {
  ChannelFit& fit = channel_fit_;
  const Channel whole = fit.channel();
  const double energy = fit.error_energy() + least_energy_;
  fit.set_channel(fewer);
  for (int step = 0; step < kMostSteps; ++step) {
    if (!fit.refine_delays(kNegligible * energy / dof())) break;
  }
  const double lost = evidence(fit.error_energy() + least_energy_ - energy, energy, dof());
  if (lost <= path_evidence * (whole.count - fewer.count)) return true;
  fit.set_channel(whole);
  return false;
}

int EchoFit::weakest_path(double path_evidence) const {
  const auto need = [&](int path) { return path_margin(path, path_evidence); };
  int weakest = 0;
  for (int path = 1; path < channel_fit_.channel().count; ++path) {
    if (need(path) < need(weakest)) weakest = path;
  }
  return weakest;
}

// What a path explains beyond the others, over the evidence that it needs.
double EchoFit::path_margin(int path, double path_evidence) const {
  const double noise = (channel_fit_.error_energy() + least_energy_) / dof();
  return channel_fit_.explained(path) / noise /
         needed_at(channel_fit_.channel().paths[path].delay, path_evidence);
}

bool EchoFit::simplify(int index, double path_evidence) {
  EchoUser& user = state_.users[index];
  const int paths = user.channel.count;
  if (paths < 2) return false;
  channel_fit_.open(state_.residual, user.chips.data(), user.channel);
  // A cluster of paths can stand for one, although none of them can go alone.
  if (paths > 2) try_fewer_paths({{user.channel.strongest()}, 1}, path_evidence);
  while (channel_fit_.channel().count > 1) {
    Channel fewer = channel_fit_.channel();
    fewer.erase(weakest_path(path_evidence));
    if (!try_fewer_paths(fewer, path_evidence)) break;
  }
  close(user);
  return user.channel.count < paths;
}

}  // namespace rmaccess

#include "model/multipath/backfitting.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "code/once_per_m.h"

namespace rmaccess {
namespace {

constexpr int kOrders = 8;
// A false word can mimic a true one with many terms, so until the search has had time to find the
// true one, a user gets only these orders.
constexpr double kFirstOrders = 2;
// From this many terms on, every candidate is tried exactly.
constexpr int kDeceptiveTerms = 5;
// An order is taken unopposed if it promises this share of what the best path last did.
constexpr double kSureOrder = 0.5;
// The chances that noise gives a user a higher order, a further path in the window, or one outside.
constexpr double kOrderChance = 0.07;
constexpr double kPathChance = 0.1;
constexpr double kStrayChance = 1e-3;
// A term with less than this share of its energy outside the user's others is mostly rounding.
constexpr double kLeastNewShare = 1e-6;
// The log-likelihood that a sweep must gain for another to follow.
constexpr double kSweepGain = 4;
constexpr int kMostSweeps = 40;
// A log-likelihood not worth a pass over the residual.
constexpr double kNegligibleGain = 0.02;

std::vector<AlignedVector<float>> make_polynomials(int m) {
  const int chips = 1 << m;
  std::vector<AlignedVector<float>> orders(kOrders, AlignedVector<float>(chips, 1));
  for (int j = 0; j < chips; ++j) {
    const float x = orders[1][j] = 2.0f * subcarrier(j, chips) / (chips + 1);
    for (int n = 2; n < kOrders; ++n) {
      orders[n][j] = ((2 * n - 1) * x * orders[n - 1][j] - (n - 1) * orders[n - 2][j]) / n;
    }
  }
  return orders;
}

}  // namespace

Backfitting::State::State(const Settings& settings)
    : terms(std::min(3 << settings.m >> 2, 512), {0, 0, false, {}, 0, 0, Signal(1 << settings.m)}),
      unused(terms.size()),
      residual(settings.antennas, 1 << settings.m),
      weights(1 << settings.m) {
  users.reserve(terms.size());
}

Backfitting::State& Backfitting::State::operator=(const State& other) {
  users = other.users;
  unused = other.unused;
  residual = other.residual;
  weights = other.weights;
  for (const FittedUser& user : users) {
    for (int i = 0; i < user.count; ++i) {
      Term& term = terms[user.terms[i]];
      const Term& source = other.terms[user.terms[i]];
      if (term.shaping != source.shaping) term = source;
      term.extended = source.extended, term.gains = source.gains,
      term.next_energy = source.next_energy;
    }
  }
  return *this;
}

Backfitting::Backfitting(const Settings& settings)
    : m_(settings.m),
      chips_(1 << m_),
      window_(settings),
      threshold_(settings),
      polynomials_(once_per_m<make_polynomials>(m_)),
      state_(settings),
      profile_(m_, window_),
      offset_(m_, settings.antennas),
      matched_(state_.residual),
      scratch_(state_.residual) {}

void Backfitting::reset(const Slot& slot) {
  slot_ = &slot;
  state_.users.clear();
  state_.unused.resize(state_.terms.size());
  std::iota(state_.unused.rbegin(), state_.unused.rend(), 0);
  state_.residual = slot.streams;
  state_.weights.clear();
  offset_.set_scrambling(slot.scrambling);
  work_ = 0;

  const auto charge = [&slot](double cells, double chance) {
    return log_likelihood_for(std::log(cells / chance), slot.streams.count());
  };
  order_charge_ = charge(1, kOrderChance);
  path_charge_ = charge(1 + 3 * window_.width(), kPathChance);
  stray_charge_ = charge(kCellsAChip * chips_, kStrayChance);
}

const Streams& Backfitting::matched_residual() {
  if (state_.weights.uniform()) return residual();
  matched_ = residual();
  for (Signal& stream : matched_) state_.weights.apply(stream);
  matched_.measure();
  return matched_;
}

void Backfitting::measure_profile(const uint64_t* packed) {
  profile_.measure(residual(), packed, &state_.weights);
  work_ += 0.4 * residual().count();
}

// The log-likelihood that explaining this much more of the residual would gain.
double Backfitting::gain_of(double energy) const {
  const double left = std::max(residual().energy() - energy, residual().rounding());
  return log_likelihood(energy, left, dof() - 1, residual().count());
}

double Backfitting::charge_of(double delay, int order) const {
  return order > 0 ? order_charge_ : window_.holds(delay) ? path_charge_ : stray_charge_;
}

double Backfitting::explained(int index) const {
  return user(index).energy * (1 - double(term_count() - user(index).count) / chips_);
}

double Backfitting::evidence_for(int index) const {
  const int streams = residual().count();
  return evidence(
      log_likelihood(explained(index), residual().energy(), dof(), streams) - user(index).charge,
      streams);
}

double Backfitting::cost() const {
  double cost =
      residual().count() * (chips_ * std::log(residual().energy()) - state_.weights.log_sum());
  for (const FittedUser& user : state_.users) cost += user.charge;
  return cost;
}

Backfitting::Trial Backfitting::try_word(Word word) {
  uint64_t packed[packed_blocks(kMaxM)];
  pack_chips(word, m_, packed);
  measure_profile(packed);
  const auto trial = [this, word](const DelayProfile::Peak& peak) -> Trial {
    const double gain =
        gain_of(peak.energy / state_.weights.mean()) - first_charge(word, peak.delay);
    return {evidence(gain, residual().count()), peak.delay};
  };
  const Trial inside = trial(profile_.peak_in_window()), anywhere = trial(profile_.peak());
  return anywhere.evidence > inside.evidence ? anywhere : inside;
}

// The threshold allows for a first path in the window. Noise has more chances outside.
double Backfitting::first_charge(Word word, double delay) const {
  return threshold_.charge(word) + (window_.holds(delay) ? 0 : std::log(chips_ / window_.width()));
}

// Makes a term's chips, orthonormal to the user's `earlier` terms. They are 0 if those leave no
// room.
void Backfitting::shape(const FittedUser& user, int earlier, Term& term) {
  const Simd& loops = simd();
  Signal& chips = term.chips;
  term.shaping = ++shapings_;
  loops.make_ramp(term.delay, chips);
  if (term.order > 0) loops.weigh(chips, polynomials_[term.order].data());
  loops.despread(chips, user.chips.data(), chips);
  offset_.apply(user.offset, chips);
  state_.weights.apply(chips);
  work_ += 0.3 + 0.06 * earlier + (user.offset != 0);

  const double whole = loops.energy(chips);
  double left = whole;
  // A second pass takes out the rounding of a first that cancelled most of the term.
  for (int pass = 0; pass < 2 && earlier > 0 && (pass == 0 || left < 0.1 * whole); ++pass) {
    for (int i = 0; i < earlier; ++i) {
      const Signal& other = state_.terms[user.terms[i]].chips;
      loops.add_scaled(chips, other, -loops.inner_product(chips, other));
    }
    left = loops.energy(chips);
  }
  const bool is_new = left > kLeastNewShare * whole;
  loops.scale(chips, is_new ? 1 / std::sqrt(left) : 0);
  term.gains = {};
}

// The energy that one more term would explain. The term waits as the next unused one.
double Backfitting::probe(const FittedUser& user, double delay, int order) {
  Term& term = state_.terms[state_.unused.back()];
  term.delay = delay;
  term.order = order;
  term.extended = order + 1 == kOrders || !window_.open();
  shape(user, user.count, term);
  for (int a = 0; a < residual().count(); ++a)
    term.gains[a] = simd().inner_product(residual()[a], term.chips);
  return energy_of(term.gains, residual().count());
}

// Adds the term last probed.
void Backfitting::extend(FittedUser& user) {
  const Term& term = state_.terms[state_.unused.back()];
  for (int i = 0; i < user.count; ++i) {
    Term& lower = state_.terms[user.terms[i]];
    lower.extended |= lower.delay == term.delay;
  }
  user.charge +=
      user.count > 0 ? charge_of(term.delay, term.order) : first_charge(user.word, term.delay);
  user.paths += term.order == 0;
  user.strays |= !window_.holds(term.delay);
  user.lead = -1;
  user.terms[user.count++] = state_.unused.back();
  state_.unused.pop_back();
  for (int a = 0; a < residual().count(); ++a)
    simd().add_scaled(state_.residual[a], term.chips, -term.gains[a]);
  update(user);
  state_.residual.measure();
  if (energy_of(term.gains, residual().count()) > 0.1 * residual().energy()) decorrelate();
}

// Fits the user's gains to the residual, and returns the energy that this explained.
double Backfitting::update(FittedUser& user) {
  // Of x times a term, x being the subcarrier over N/2, about this much energy is new.
  constexpr double kNewShare = 0.28;
  const Simd& loops = simd();
  const int streams = residual().count();
  const double negligible = kNegligibleGain * residual().energy() / chips_;
  double gained = user.energy = 0;
  for (int i = 0; i < user.count; ++i) {
    Term& term = state_.terms[user.terms[i]];
    double moment = 0;
    for (int a = 0; a < streams; ++a) {
      Signal& stream = state_.residual[a];
      const Match match = term.extended ? Match{loops.inner_product(stream, term.chips), 0}
                                        : loops.match(stream, term.chips);
      moment += std::norm(match.moment);
      if (std::norm(match.sum) < negligible) continue;
      loops.add_scaled(stream, term.chips, -match.sum);
      term.gains[a] += match.sum;
      gained += std::norm(match.sum);
    }
    term.next_energy = 4 * moment / (kNewShare * chips_ * chips_);
    user.energy += energy_of(term.gains, streams);
  }
  work_ += 0.05 * user.count * streams;
  return gained;
}

void Backfitting::decorrelate() {
  if (residual().count() == 1) return;
  const Mixing mixing = state_.residual.decorrelate();
  for (FittedUser& user : state_.users) {
    user.energy = 0;
    for (int i = 0; i < user.count; ++i) {
      Taps& gains = state_.terms[user.terms[i]].gains;
      mixing.apply(gains);
      user.energy += energy_of(gains, residual().count());
    }
  }
}

void Backfitting::converge() {
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    double gained = 0;
    for (FittedUser& user : state_.users) gained += update(user);
    state_.residual.measure();
    const bool still = gained * dof() < kSweepGain * residual().energy();
    decorrelate();
    if (still) return;
  }
}

// Candidates are judged as if all of each were new.
Backfitting::Candidate Backfitting::best_order(const FittedUser& user, bool freely) const {
  Candidate order;
  for (int i = 0; i < user.count; ++i) {
    const Term& term = state_.terms[user.terms[i]];
    if (term.extended || (!freely && term.order >= kFirstOrders)) continue;
    if (term.next_energy > order.energy) order = {term.delay, term.order + 1, term.next_energy};
  }
  return order;
}

Backfitting::Candidate Backfitting::best_path(const FittedUser& user) {
  measure_profile(user.chips.data());
  const auto at = [this](const DelayProfile::Peak& peak) -> Candidate {
    return {peak.delay, 0, peak.energy / state_.weights.mean()};
  };
  const Candidate inside = at(profile_.peak_in_window()), anywhere = at(profile_.peak());
  const bool stray =
      anywhere.energy > inside.energy && surplus(anywhere) > std::max(surplus(inside), 0.0);
  return stray ? anywhere : inside;
}

double Backfitting::surplus(const Candidate& candidate) const {
  const double charge = charge_of(candidate.delay, candidate.order);
  // Spares the logarithm where it is close to linear.
  const double linear = candidate.energy * dof() / residual().energy();
  return (linear < charge / 2 ? linear : gain_of(candidate.energy)) - charge;
}

void Backfitting::grow(int index, bool freely, Bar bar) {
  FittedUser& user = state_.users[index];
  double path_energy = HUGE_VAL;
  while (!state_.unused.empty() && user.count < kMostTerms) {
    if (user.charge > bar.charge && residual().energy() > bar.energy_left) return;
    Candidate best = best_order(user, freely), other;
    // The profile is costly, and seldom rises while terms are added.
    const bool unopposed = best.energy > kSureOrder * path_energy && surplus(best) > 0;
    if (freely && window_.open() && !unopposed) path_energy = (other = best_path(user)).energy;
    if (surplus(other) > surplus(best)) std::swap(best, other);
    // Among many terms, little of a further one is new, and that can explain far more than it
    // seems.
    const bool deceptive = freely && user.paths > 1 && user.count >= kDeceptiveTerms;
    const auto pays = [&](Candidate& candidate) {
      if (candidate.energy == 0 || !(deceptive || surplus(candidate) > 0)) return false;
      candidate.energy = probe(user, candidate.delay, candidate.order);
      return surplus(candidate) > 0;
    };
    if (pays(best) || pays(other)) {
      extend(user);
    } else if (unopposed) {
      path_energy = HUGE_VAL;
    } else {
      break;
    }
  }
  if (freely) user.fitted_at = residual().energy();
}

bool Backfitting::add(Word word, double delay, double offset) {
  if (full()) return false;
  const Form form = form_of(word, m_);
  for (FittedUser& other : state_.users) {
    if (other.lead >= 0 && rank_between(other.form, form) <= 2) other.lead = -1;
  }
  FittedUser& user = state_.users.emplace_back();
  pack_chips(user.word = word, m_, user.chips.data());
  user.form = form;
  user.offset = offset;
  probe(user, delay, 0);
  extend(user);
  return true;
}

void Backfitting::add_signal(int index, Streams& sum, double factor) const {
  for (int i = 0; i < user(index).count; ++i) {
    const Term& term = state_.terms[user(index).terms[i]];
    for (int a = 0; a < residual().count(); ++a) {
      simd().add_scaled(sum[a], term.chips, factor * term.gains[a]);
    }
  }
}

void Backfitting::clear(FittedUser& user) {
  add_signal(&user - state_.users.data(), state_.residual);
  state_.residual.measure();
  while (user.count > 0) state_.unused.push_back(user.terms[--user.count]);
  user.energy = user.charge = user.paths = 0;
  user.strays = false;
  decorrelate();
}

void Backfitting::remove(int index) {
  clear(state_.users[index]);
  state_.users[index] = state_.users.back();
  state_.users.pop_back();
}

int Backfitting::index_of(Word word) const {
  int index = size() - 1;
  while (index >= 0 && user(index).word != word) --index;
  return index;
}

void Backfitting::fit_afresh(Word word, double offset, Bar bar) {
  if (const int known = index_of(word); known >= 0) {
    clear(state_.users[known]);
    probe(user(known), try_word(word).delay, 0);
    extend(state_.users[known]);
  } else if (!add(word, try_word(word).delay, offset)) {
    return;
  }
  grow(index_of(word), true, bar);
}

void Backfitting::set_offset(int index, double offset) {
  FittedUser& user = state_.users[index];
  add_signal(index, state_.residual);
  user.offset = offset;
  for (int i = 0; i < user.count; ++i) shape(user, i, state_.terms[user.terms[i]]);
  update(user);
  state_.residual.measure();
}

bool Backfitting::reweigh() {
  work_ += 2;
  double users_energy = 0;
  for (const FittedUser& user : state_.users) users_energy += user.energy / residual().count();
  if (!state_.weights.update(residual(), slot_->least_interference(users_energy / chips_)))
    return false;
  state_.residual = slot_->streams;
  for (Signal& stream : state_.residual) state_.weights.apply(stream);
  for (FittedUser& user : state_.users) {
    for (int i = 0; i < user.count; ++i) shape(user, i, state_.terms[user.terms[i]]);
    user.fitted_at = HUGE_VAL;
  }
  converge();
  return true;
}

double Backfitting::best_offset(int index) {
  for (int a = 0; a < residual().count(); ++a) simd().scale(scratch_[a], 0);
  add_signal(index, scratch_);
  double slope = 0;
  for (int a = 0; a < residual().count(); ++a) {
    state_.weights.undo(scratch_[a]);
    slope += offset_.slope(a, scratch_[a]);
  }
  work_ += 0.5 * residual().count();
  const double step = slope / (kPi * kPi / 3 * explained(index) + residual().rounding());
  return std::clamp(user(index).offset + step, -FrequencyOffset::kLargest,
                    FrequencyOffset::kLargest);
}

// Where the weights are low, the fit stands in for the chips.
void Backfitting::measure_channel(int index, Streams& channel) {
  channel = residual();
  for (Signal& stream : channel) state_.weights.apply(stream), state_.weights.apply(stream);
  add_signal(index, channel);
  for (Signal& stream : channel) {
    state_.weights.undo(stream);
    offset_.apply(-user(index).offset, stream);
    simd().despread(stream, user(index).chips.data(), stream);
  }
}

}  // namespace rmaccess

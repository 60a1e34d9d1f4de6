// Users with frequency-selective channels, fitted to one slot.
//
// A user's channel is a sum of a few *terms*: the ramp of a delay, times a Legendre polynomial
// over the band. Order 0 is a path. The higher orders take up the error of its delay and the
// paths close by, so the fit stays linear and no path has to be resolved while searching.
//
// A user's terms are orthonormal, and different users' nearly so. Fitting each in turn to what the
// others leave therefore converges in a few sweeps, and needs no matrix.
#pragma once

#include <vector>

#include "code/neighbours.h"
#include "decision/threshold.h"
#include "model/chip_weights.h"
#include "model/multipath/delay_profile.h"
#include "model/multipath/frequency_offset.h"
#include "slot_algorithm.h"

namespace rmaccess {

constexpr int kMostTerms = 40;  // of one user

struct Term {
  double delay = 0;
  int order = 0;
  bool extended = false;  // the next order is there too
  Taps gains{};
  double next_energy = 0;  // what the next order would explain, roughly
  uint64_t shaping = 0;    // counts how the chips were made, which spares copying equal ones
  Signal chips;            // with the user's sequence, its frequency offset and the weights
};

struct FittedUser {
  Word word = 0;
  std::array<uint64_t, packed_blocks(kMaxM)> chips{};
  Form form{};
  double offset = 0;  // subcarriers
  double energy = 0, charge = 0;
  int paths = 0;                // terms of order 0
  bool strays = false;          // one of them lies outside the window
  double fitted_at = HUGE_VAL;  // the residual's energy when it last grew freely
  double lead = -1;             // over its best rival with these terms; negative if not known
  double challenged_at = 0;     // the residual's energy when `lead` was found
  int count = 0;
  std::array<int16_t, kMostTerms> terms;
};

class Backfitting {
 public:
  // Copying between states of one fit does not allocate.
  struct State {
    explicit State(const Settings& settings);
    State& operator=(const State& other);

    std::vector<FittedUser> users;
    std::vector<Term> terms;
    std::vector<int16_t> unused;
    Streams residual;
    ChipWeights weights;
  };

  explicit Backfitting(const Settings& settings);

  void reset(const Slot& slot);
  const State& state() const { return state_; }
  void restore(const State& state) { state_ = state, work_ += 0.1 * term_count(); }

  struct Trial {
    double evidence, delay;
  };
  // A word's strongest path.
  Trial try_word(Word word);
  // Adds a user, as the last, with one path. False if there is no room.
  bool add(Word word, double delay, double offset = 0);
  // The last user takes the removed one's index.
  void remove(int user);
  // A fit is hopeless once it is charged more than this and still leaves more.
  struct Bar {
    double charge, energy_left;
  };
  static constexpr Bar kNoBar = {HUGE_VAL, 0};
  // Adds the terms that are worth their charge: the first few orders, or with `freely` any.
  void grow(int user, bool freely, Bar bar = kNoBar);
  // Chooses all terms of a user from the start. A new one is added, with this offset, if it fits.
  void fit_afresh(Word word, double offset, Bar bar = kNoBar);
  void set_offset(int user, double offset);
  // Fits all gains.
  void converge();
  // Estimates each chip's noise from the residual. True if that changed the weights.
  bool reweigh();
  void set_lead(int user, double lead) {
    state_.users[user].lead = lead, state_.users[user].challenged_at = residual().energy();
  }

  // Call `listen` first. The offset that fits the user best, to first order.
  double best_offset(int user);
  void listen() { offset_.listen(matched_residual()); }
  bool measures_offsets() const { return offset_.is_measurable(); }

  int size() const { return static_cast<int>(state_.users.size()); }
  int index_of(Word word) const;  // -1 if absent
  const FittedUser& user(int index) const { return state_.users[index]; }
  const Streams& residual() const { return state_.residual; }
  const Streams& matched_residual();
  void add_signal(int user, Streams& sum, double factor = 1) const;
  // The user's frequency response on each stream, noise included.
  void measure_channel(int user, Streams& channel);
  // The other users would take up their share of this one's energy if it were removed.
  double explained(int user) const;
  double evidence_for(int user) const;
  double dof() const { return chips_ - term_count() - 0.5 * size(); }
  double cost() const;
  bool full() const { return state_.unused.empty() || size() >= chips_ / 3; }
  // Whether the residual has fallen so far from this energy that more would now show in it.
  bool is_stale(double energy) const { return residual().energy() < 0.7 * energy; }
  void count_work(double rounds) { work_ += rounds; }
  // In rounds of looks, roughly.
  int64_t work() const { return static_cast<int64_t>(work_); }

 private:
  struct Candidate {
    double delay = 0;
    int order = 0;
    double energy = 0;  // that it would explain
  };

  Candidate best_order(const FittedUser& user, bool freely) const;
  Candidate best_path(const FittedUser& user);
  double surplus(const Candidate& candidate) const;
  int term_count() const { return static_cast<int>(state_.terms.size() - state_.unused.size()); }
  double gain_of(double energy) const;
  double charge_of(double delay, int order) const;
  double first_charge(Word word, double delay) const;
  void measure_profile(const uint64_t* packed);
  void shape(const FittedUser& user, int earlier, Term& term);
  double probe(const FittedUser& user, double delay, int order);
  void extend(FittedUser& user);
  double update(FittedUser& user);
  void clear(FittedUser& user);
  void decorrelate();

  int m_, chips_;
  DelayWindow window_;
  Threshold threshold_;
  const std::vector<AlignedVector<float>>& polynomials_;
  const Slot* slot_ = nullptr;
  State state_;
  DelayProfile profile_;
  FrequencyOffset offset_;
  Streams matched_, scratch_;
  double order_charge_ = 0, path_charge_ = 0, stray_charge_ = 0;
  double work_ = 0;
  uint64_t shapings_ = 0;
};

}  // namespace rmaccess

// Users with their own delays and echoes, fitted to one slot.
#pragma once

#include <vector>

#include "decision/threshold.h"
#include "model/multipath/delay_profile.h"
#include "model/multipath/one_users_paths.h"

namespace rmaccess {

struct EchoUser {
  Word word = 0;
  std::array<uint64_t, packed_blocks(kMaxM)> chips{};
  Channel channel;
  double energy = 0;
  double excess = 1;                // of the residual along its channel: see clear_excess
  int complexity_when_weighed = 1;  // its paths and relatives when it last beat its rivals
  bool ambiguous = false;           // a rival fits almost as well
};

// Sequences are nearly orthogonal, so refitting one user at a time against the others' residual
// converges in a few sweeps, and needs no joint matrix.
//
// Paths are fitted at every delay, in the window or not: whatever of a strong user is left over
// correlates with its neighbours' sequences, and would come out as a false ID.
class EchoFit {
 public:
  // Copying between states of one fit does not allocate.
  struct State {
    explicit State(int m);
    int path_count() const;

    std::vector<EchoUser> users;
    Signal residual;
    double energy = 0;
  };

  explicit EchoFit(const Settings& settings);

  void reset(const Slot& slot);
  const State& state() const { return state_; }
  void restore(const State& state) { state_ = state; }

  // The evidence that a word's strongest path would have.
  double try_word(Word word);
  // Adds that path, to a new user or a known one, if it has this much evidence.
  bool add(Word word, double least_evidence);
  void remove(int user);
  // Moves a user's paths, drops one that is not needed, and may add one that has `path_evidence`
  // (more outside the window). Returns the evidence gained.
  double refit(int user, double path_evidence, bool may_grow);
  void converge(int user, double path_evidence, int most_paths = kMaxPaths);
  // Drops a user's paths that the others, once moved, can do without. True if there were any.
  bool simplify(int user, double path_evidence);
  void mark(Word word, int complexity, bool ambiguous);

  int size() const { return static_cast<int>(state_.users.size()); }
  int index_of(Word word) const;  // -1 if absent
  int path_count() const { return state_.path_count(); }
  // A tap and a delay are three real numbers.
  double dof() const { return chips_ - 1.5 * path_count(); }
  bool full() const { return size() >= chips_ / 4 || path_count() >= chips_ / 3; }
  bool exact() const { return state_.energy <= 2 * least_energy_; }
  // Each path after the first is charged `path_evidence`.
  double evidence_for(const EchoUser& user, double path_evidence) const;
  // In rounds of looks, roughly.
  int64_t work() const { return (channel_fit_.paths_solved() - solved_at_reset_) / 3; }

 private:
  double evidence_to_add(double energy, double residual_energy) const;
  double outside_charge(double delay) const;
  double needed_at(double delay, double path_evidence) const;
  double path_margin(int path, double path_evidence) const;
  int weakest_path(double path_evidence) const;
  bool try_fewer_paths(const Channel& fewer, double path_evidence);
  void grow(double path_evidence);
  void close(EchoUser& user);

  int m_, chips_;
  DelayWindow window_;
  double outside_evidence_;
  State state_;
  ChannelFit channel_fit_;
  DelayProfile profile_;
  EchoUser trial_;
  double trial_delay_ = 0;
  Signal despread_;
  double least_energy_ = 0;
  int64_t solved_at_reset_ = 0;
};

}  // namespace rmaccess

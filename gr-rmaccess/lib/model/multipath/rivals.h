// Finds the other words that might explain what a user with echoes seems to have sent.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "code/neighbours.h"
#include "model/multipath/delay_profile.h"

namespace rmaccess {

// Whether two sequences can overlap enough, under some channel, to stand in for each other.
bool related(Word a, Word b, int m);

class Rivals {
 public:
  // One that puts the most energy into the window, and one with the strongest single path.
  using Pair = std::array<std::optional<Word>, 2>;

  explicit Rivals(const Settings& settings);

  // `signal` still holds the user, whose strongest path is at `delay`, in noise of this power.
  // Returns the rivals that come near it. `proposed` adds words to those always tried.
  Pair find(const Signal& signal, Word word, double delay, double noise_power, bool any_delay,
            const std::vector<Word>& proposed);

  // What a word could explain of the signal, with any paths in and near the window.
  double energy_of(const Signal& signal, Word word) { return score(signal, word, 0, false).spread; }

 private:
  struct Score {
    double spread, peak;
  };
  Score score(const Signal& signal, Word word, double noise_power, bool any_delay);
  Word nearest_neighbour(const Signal& signal, Word word, double delay);

  int m_;
  DelayProfile profile_;
  Neighbours neighbours_;
  std::vector<Word> smooth_steps_;
  Signal ramp_, scratch_;
};

}  // namespace rmaccess

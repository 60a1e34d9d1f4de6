// Proposes words by running many descents, each on its own look at a signal.
//
// A look is one phase of the signal, in a shuffled chip order. The chips are real, so the right
// phase drops half of the interference, and each order gives Algorithm 1 another first layer.
#pragma once

#include <vector>

#include "random.h"
#include "simd/simd.h"

namespace rmaccess {

struct Candidate {
  Word word;
  float share;  // of the signal's energy, along the look's phase
};

class Looks {
 public:
  explicit Looks(int m);

  // Each slot starts from the same random state.
  void restart();

  // Runs `rounds` rounds of kLanes descents. Returns the words that obey the rule for b and
  // explain at least `least_share` of the signal, best first, each once.
  const std::vector<Candidate>& propose(const Signal& signal, int rounds, double least_share);

  // Rounds since the restart.
  int64_t rounds_run() const { return rounds_run_; }

 private:
  const IndexMap& draw_map() { return maps_[random_.below(maps_.size())]; }
  void descend(double least_share);
  void note(Word word, float share);

  int m_;
  const std::vector<IndexMap>& maps_;
  Random random_;
  int64_t rounds_run_ = 0;
  std::vector<LaneRow> table_;
  std::array<const IndexMap*, kLaneGroups> table_maps_{};
  std::vector<Candidate> candidates_;
};

}  // namespace rmaccess

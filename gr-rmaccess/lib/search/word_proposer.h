// Proposes words by running many descents, each on its own look at a signal.
//
// A look is one phase of the signal, in a shuffled chip order. The chips are real, so the right
// phase drops half of the interference, and each order gives Algorithm 1 another first layer.
// With delays or several antennas, a look also guesses a delay and a beam.
#pragma once

#include <vector>

#include "model/delay_window.h"
#include "random.h"
#include "search/blind_descent.h"
#include "search/codebook_scan.h"
#include "search/steering.h"
#include "simd/simd.h"

namespace rmaccess {

class WordProposer {
 public:
  // Of the signal's energy, for a word of the codebook and for a stranger.
  struct LeastShare {
    double known, stranger;
  };

  // A codebook that costs no more than `scan_rounds` to correlate is short.
  WordProposer(const Settings& settings, int scan_rounds);

  // Each slot starts from the same random state.
  void restart();

  // Runs `rounds` rounds of kLanes descents. Returns the words that obey the rule for b and
  // explain at least `least` of the signal, best first, each once. With `blind`, a short codebook
  // is scanned first, and with delays there is one blind descent.
  std::vector<Word>& propose(const Streams& signal, int rounds, LeastShare least, bool blind);
  bool scans() const { return scan_.size() > 0; }

  // Rounds since the restart.
  int64_t rounds_run() const { return rounds_run_; }

 private:
  struct Candidate {
    Word word;
    float share;  // of the signal's energy, along the look's phase
  };

  const IndexMap& draw_map() { return maps_[random_.below(maps_.size())]; }
  bool steers(const Streams& signal) const { return window_.open() || signal.count() > 1; }
  void fill_table(const Streams& signal, double energy);
  void scan(const Streams& signal, double least_share);
  void descend(LeastShare least);
  void note(Word word, float share);

  int m_;
  DelayWindow window_;
  Codebook codebook_;
  const std::vector<IndexMap>& maps_;
  Random random_;
  int64_t rounds_run_ = 0;
  std::vector<LaneRow> table_;
  // Where each lane group's table has each bit of the slot's chip index.
  std::array<std::array<unsigned, kMaxM>, kLaneGroups> table_units_{};
  BlindDescent blind_;
  CodebookScan scan_;
  Steerer steerer_;
  double surveyed_energy_ = -1;
  std::vector<Candidate> candidates_;
  std::vector<Word> words_;
};

}  // namespace rmaccess

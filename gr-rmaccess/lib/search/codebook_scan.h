// Correlates a signal with every word of a short codebook. Unlike a descent, it misses none.
//
// Four chips have 16 patterns of signs, so their sums are tabled once for all words, and a word
// then costs N/4 additions (the method of the Four Russians). Each addition serves several *cells*:
// a stream at a delay, in steps of half a chip.
#pragma once

#include <vector>

#include "simd/simd.h"
#include "streams.h"

namespace rmaccess {

class CodebookScan {
 public:
  // It stays empty if a scan would cost more than this many rounds of looks.
  CodebookScan(const Settings& settings, int most_rounds);

  int size() const { return static_cast<int>(words_.size()); }
  Word word(int i) const { return words_[i]; }
  int rounds() const { return rounds_; }

  // By word: the share of a stream's energy that its best path explains, summed over the streams.
  const std::vector<float>& shares(const Streams& signal);

 private:
  void fill_cells(const Streams& signal, int first_delay, int delays);

  int m_, rounds_ = 0;
  std::vector<Signal> ramps_;  // by delay
  std::vector<Word> words_;
  std::vector<uint64_t> packed_;
  std::vector<LaneRow> chips_, sums_;
  Signal aligned_;
  std::vector<float> shares_;
};

}  // namespace rmaccess

// The rule for b makes chips 1, 3, 7, ..., N - 1 equal in every sequence.
//
// Without delays these m chips differ by noise alone, however many users there are, which gives
// away the noise floor. They also carry the same interference m times over: at m = 8 that adds 22%
// to its variance in every correlation, unless they are merged into one chip.
#pragma once

#include "chip_signal.h"

namespace rmaccess {

inline Complex mean_of_equal_chips(const Signal& signal, int m) {
  Complex sum;
  for (int bits = 1; bits <= m; ++bits) sum += signal[(1 << bits) - 1];
  return sum / double(m);
}

// Has m - 1 degrees of freedom.
inline double variance_of_equal_chips(const Signal& signal, int m) {
  const Complex mean = mean_of_equal_chips(signal, m);
  double sum = 0;
  for (int bits = 1; bits <= m; ++bits) sum += std::norm(signal[(1 << bits) - 1] - mean);
  return sum / (m - 1);
}

// Zeroes all but chip 1.
inline void clear_repeats(Signal& signal, int m) {
  for (int bits = 2; bits <= m; ++bits) signal.set((1 << bits) - 1, 0);
}

inline void merge_equal_chips(Signal& signal, int m) {
  signal.set(1, mean_of_equal_chips(signal, m));
  clear_repeats(signal, m);
}

}  // namespace rmaccess

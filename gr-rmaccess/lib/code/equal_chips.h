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

// With delays, the first four are still near enough in frequency to lie close to a straight line.
// Their variance about it, with two degrees of freedom, is the noise plus about 3% of the users'
// power for delays within N/32 of `middle_delay`.
inline double roughness_of_equal_chips(const Signal& signal, double middle_delay) {
  constexpr int kChips[] = {1, 3, 7, 15};
  constexpr double kMeanChip = 6.5, kChipSpread = 115;
  Complex sum, moment;
  double energy = 0;
  for (int chip : kChips) {
    const Complex value =
        signal[chip] * std::polar(1.0, 2 * kPi * chip * middle_delay / signal.chips());
    sum += value;
    moment += (chip - kMeanChip) * value;
    energy += std::norm(value);
  }
  return (energy - std::norm(sum) / 4 - std::norm(moment) / kChipSpread) / 2;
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

// A descent that needs no guess of the delay.
//
// A ramp is a product of one phase for each index bit, so it passes through Algorithm 1 if every
// fold may turn its second half. Folding the low bits first pairs near subcarriers, over which
// even a channel with echoes is steady. The price is that all of the interference stays in.
#pragma once

#include "simd/simd.h"

namespace rmaccess {

class BlindDescent {
 public:
  explicit BlindDescent(int m) : m_(m), folded_(1 << m), spectrum_(1 << m), power_(1 << m) {}

  // The gain's phase means nothing.
  Estimate strongest(const Signal& signal);

 private:
  unsigned fold_lowest_bit(int upper_bits);

  int m_;
  Signal folded_, spectrum_;
  AlignedVector<float> power_;
};

}  // namespace rmaccess

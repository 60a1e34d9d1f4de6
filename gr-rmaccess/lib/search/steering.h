// Chooses each look's delay, phase and beam.
//
// Chips are +1 or -1, so squaring a signal takes every user's sequence off: a path of tap g at
// delay tau leaves g^2 at delay 2 tau, and different users' products are noise. Looks are drawn by
// the likelihood that this gives to a user being there.
#pragma once

#include <vector>

#include "fourier.h"
#include "model/delay_window.h"
#include "random.h"
#include "simd/simd.h"
#include "streams.h"

namespace rmaccess {

class Steerer {
 public:
  explicit Steerer(const Settings& settings);

  void survey(const Streams& signal);
  // For the signal last surveyed. No look has a larger norm than kLookNorm.
  void draw(Random& random, Steering& steering) const;

 private:
  using Beam = std::array<std::complex<float>, kMaxAntennas>;

  void pull(int index, Beam& beam) const;

  int m_, chips_, streams_ = 1;
  float look_scale_ = 0;
  std::complex<float> axis_ = 1;
  const std::vector<std::complex<float>>& turns_;
  // Cells are quarters of a chip: those of the window, then the strongest of all. None without
  // delays.
  std::vector<int> cells_;
  std::vector<float> norms_, cumulative_;
  std::vector<Signal> squares_;  // of each pair of streams, by cell
  Signal product_;
  AlignedVector<float> power_;
};

}  // namespace rmaccess

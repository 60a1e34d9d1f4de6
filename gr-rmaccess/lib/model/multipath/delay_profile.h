// How well one path would explain a signal, at every delay in steps of half a chip.
#pragma once

#include "fourier.h"
#include "model/chip_weights.h"
#include "model/delay_window.h"
#include "simd/simd.h"

namespace rmaccess {

class DelayProfile {
 public:
  struct Peak {
    double delay;   // chips, from -N/2 to N/2
    double energy;  // that a path there would explain, at most
  };

  DelayProfile(int m, const DelayWindow& window);

  // Of all streams together. Unless they are null, it despreads and weighs them first.
  void measure(const Streams& streams, const uint64_t* packed, const ChipWeights* weights);
  Peak peak() const;
  Peak peak_in_window() const;

 private:
  double energy_at(int cell) const { return power_[cell & (2 * chips_ - 1)] / chips_; }
  Peak peak_at(int cell) const;

  int chips_;
  DelayWindow window_;
  Signal despread_, matches_;
  AlignedVector<float> power_;
};

}  // namespace rmaccess

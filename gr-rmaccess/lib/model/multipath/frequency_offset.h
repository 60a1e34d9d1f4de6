// A user's carrier frequency offset, which leaks each subcarrier into the others.
//
// An offset of e subcarriers turns the symbol's samples by a ramp of 2 pi e from end to end, and
// so spreads pi^2 e^2 / 3 of the user's energy over the other chips.
#pragma once

#include "fourier.h"
#include "simd/simd.h"
#include "streams.h"

namespace rmaccess {

class FrequencyOffset {
 public:
  // From this many subcarriers on, too little of a user is left on its own chips to find it by.
  static constexpr double kLargest = 0.9;

  FrequencyOffset(int m, int antennas);

  void set_scrambling(const Signal* scrambling) { scrambling_ = scrambling; }
  bool is_measurable() const { return scrambling_; }

  // What an offset of this many subcarriers makes of these chips.
  void apply(double offset, Signal& chips);

  // Takes the residual, weighted as a matched filter would, for the calls of `slope` that follow.
  void listen(const Streams& residual);
  // Half of the rate at which a larger offset of this signal lowers that stream's energy.
  double slope(int stream, const Signal& chips);

 private:
  void to_samples(const Signal& chips, Signal& samples);

  const Signal* scrambling_ = nullptr;
  Signal subcarriers_, samples_, spectrum_, ramp_;
  double ramp_offset_ = 0;
  Streams heard_;
};

}  // namespace rmaccess

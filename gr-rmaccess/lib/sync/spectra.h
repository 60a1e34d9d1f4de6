// What the stages of synchronisation do to samples and their spectra.
#pragma once

#include <algorithm>

#include "rmaccess/sync.h"
#include "streams.h"

namespace rmaccess {

// Throws std::invalid_argument.
void require_of_sync(bool holds, const char* rule);
// Its chips, if it and the count of antennas are valid.
int checked_chips(const SyncWord& word, int antennas);

// The 2N samples of a symbol with these N chips.
Signal body_of(const std::vector<std::complex<float>>& chips);

// Fills `part` from `signal[first]` on, and with zeros after `count`.
void copy_part(const Signal& signal, int first, int count, Signal& part);

// turn[n] = exp(2 pi i frequency (first + n))
void make_oscillator(double frequency, int64_t first, Signal& turn);

// Scales samples to a peak near 1, as the powers of the very large or very small would not fit
// single precision. Returns the factor, or 0 if they are silent or hold NaN, and are now zeros.
double load_scaled(const std::complex<float>* samples, Signal& signal);

// A bar for the summed power of several streams, as a multiple of its mean. Noise passes it as
// rarely as one stream passes `single`.
double bar_for_streams(double single, int streams);

// Turns down the bands of a spectrum that DC, a tone or a narrow signal makes loud.
class Notcher {
 public:
  explicit Notcher(int bins);

  // Returns their share of all bands.
  double apply(Signal& spectrum);
  // Turns antennas into streams of equal energy that do not correlate. That nulls an interferer
  // from one direction, and leaves out an antenna that is silent or repeats another.
  void combine(Streams& spectra);

 private:
  bool has_loud_bands() const;

  AlignedVector<float> bins_, bands_, sorted_;
};

}  // namespace rmaccess

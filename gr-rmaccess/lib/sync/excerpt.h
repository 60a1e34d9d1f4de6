// The samples around a chirp's peak, without DC and tones.
//
// Several antennas are also made one, by the beam that suits the peak. The signature's noise has no
// part in that choice, so its thresholds hold as they are.
#pragma once

#include "fourier.h"
#include "sync/spectra.h"

namespace rmaccess {

class Excerpt {
 public:
  // Of `count` samples, in which the peak puts the chirp's body at `peak`.
  Excerpt(const SyncWord& word, int antennas, int count, int peak);

  void take(const Rows& samples);

  // Only their first `count` samples mean anything.
  const Streams& antennas() const { return antennas_; }
  const Signal& beam() const { return antennas_.antennas() == 1 ? antennas_[0] : beam_; }
  // What a single antenna's samples were multiplied by.
  double scale() const { return scale_; }
  // The share of the spectrum that was turned down.
  double notched() const { return notched_; }

 private:
  void load_without_dc(const std::complex<float>* samples, Signal& signal);
  void form_beam();

  int count_, size_;
  Fft fft_;
  Notcher notcher_;
  std::vector<std::complex<float>> padded_;
  Streams antennas_, spectra_;
  Signal chirp_, stream_, beam_;
  double scale_ = 0, notched_ = 0;
};

}  // namespace rmaccess

// The time of a burst's first path, from its signature. Echoes then fall after it, where the
// detector looks.
#pragma once

#include "fourier.h"
#include "sync/spectra.h"

namespace rmaccess {

// The power at each delay in samples. Negative ones wrap round.
class PowerProfile {
 public:
  explicit PowerProfile(int size) : power_(size) {}

  void clear() { std::fill(power_.begin(), power_.end(), 0.0f); }
  void add(const Signal& taps);
  float operator[](int lag) const { return power_[lag & (power_.size() - 1)]; }
  // The strongest lag from -reach to reach.
  int strongest(int reach) const;
  float median();

 private:
  AlignedVector<float> power_, sorted_;
};

class FirstPath {
 public:
  struct Found {
    double delay;  // samples
    double power;  // of the strongest path; with several antennas, over the noise
  };

  // A burst's paths lie within `spread` samples of each other.
  FirstPath(int size, int antennas, int spread);

  // `responses` has each antenna's spectrum of the signature, despread. They are overwritten.
  Found find(Streams& responses, double notched);

 private:
  double measure_one(Signal& response);
  double measure_several(Streams& responses);
  void whiten_taps();

  int size_, spread_, near_, far_;
  Fft fft_;
  AlignedVector<float> hann_;
  Streams taps_;
  PowerProfile power_;
};

}  // namespace rmaccess

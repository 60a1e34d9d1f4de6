// Fourier transforms, by FFTW. None is normalised.
#pragma once

#include <complex>

#include "chip_signal.h"

struct fftwf_plan_s;

namespace rmaccess {

// The transform of 2N points that takes chips to delays in half chips, or to an OFDM symbol's
// samples: out[n] = sum of in[j] exp(i pi k_j n / N). For N chips k_j is their subcarrier, and for
// 2N samples it is j.
void fourier(const Signal& in, Signal& out);

// Of any size that is a multiple of 32. `in` and `out` are different signals of that size.
class Fft {
 public:
  explicit Fft(int size);

  void forward(const Signal& in, Signal& out) { run(forward_, in, out); }
  void backward(const Signal& in, Signal& out) { run(backward_, in, out); }

  // The least size from `count` on at which FFTW is quick: 1, 3 or 5 times a power of two.
  static int quick_size(int count);

 private:
  void run(fftwf_plan_s* plan, const Signal& in, Signal& out);

  fftwf_plan_s *forward_, *backward_;
  AlignedVector<std::complex<float>> in_, out_;  // empty if the plans take split signals
};

}  // namespace rmaccess

// The payload decoder's inner loops. `soft` is a user's expected chips in one symbol, N real parts
// and then N imaginary ones; what they lack of magnitude 1 is their variance.
#pragma once

#include <complex>

#include "chip_signal.h"
#include "payload/packet_code.h"

namespace rmaccess {

struct PayloadLoops {
  // out = the sum of gains[i] * basis[i]
  void (*combine)(const Signal* basis, const std::complex<float>* gains, int count, Signal& out);
  // out[i] = the sum of trust * residual * conj(soft * basis[i]). Returns the energy of `soft`.
  float (*correlate)(const Signal& residual, const float* trust, const float* soft,
                     const Signal* basis, int count, Signal& scratch, std::complex<float>* out);
  // residual -= sign * response * soft, and doubt += sign * the variance of that.
  void (*cancel)(const Signal& response, const float* soft, float sign, Signal& residual,
                 float* doubt);
  // Adds the log-likelihood ratios of a symbol's bits, amid Gaussian noise of doubt + noise.
  void (*demap)(const Signal& response, const Signal& residual, const float* doubt,
                const float* noise, float* ratios);

  // Unscrambles the stream's ratios in place, and adds each copy to `sums` at its rotation.
  // `sums` has room for two copies.
  void (*gather_copies)(float* stream, int bits, const Spreading& spreading, int length,
                        float* sums);
  // The way back: each bit's expected value, given all that `totals` knows except its own ratio.
  void (*spread_copies)(const float* totals, const float* stream, int bits,
                        const Spreading& spreading, int length, float* soft);
  // Max-log-MAP decoding: the coded bits' ratios before and after. `scratch` has room for
  // 2 * kCodeStates * (steps + 1) values.
  void (*decode_trellis)(const float* before, int steps, float* scratch, float* after);
};

// Those of the instruction set that `simd()` uses.
const PayloadLoops& payload_loops();
// Those of one of Highway's targets.
const PayloadLoops* payload_loops_on(int64_t target);

}  // namespace rmaccess

// One user's channel through a packet.
//
// Over the chips it is a few gains on an orthogonal basis, which spans the delays that the detector
// found. Over the symbols those gains turn at one rate, the user's frequency offset, and drift
// along a low polynomial as far as the evidence demands: Doppler, phase noise and a sample clock.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "payload/heard_symbol.h"
#include "rmaccess/payload.h"
#include "streams.h"

namespace rmaccess {

class ChannelTrack {
 public:
  using Gain = std::complex<float>;

  // `symbols` counts the slot's too.
  ChannelTrack(int chips, int symbols, int antennas);

  // From the detector's paths, with `taps` as in Results, and its offset in subcarriers.
  void start(const Gain* taps, const float* delays, int paths, double scale, double offset);
  // Stream a becomes the sum of rows[a][b] times antenna b, for b up to a.
  void mix(const std::array<Taps, kMaxAntennas>& rows);
  // Gives the detector's estimate its weight, from the slot's symbol on each stream.
  void weigh_preamble(const HeardSymbol* slot);

  // Measures the gains in one symbol, from which this user has been cancelled as `soft`.
  void observe(int symbol, int stream, const HeardSymbol& heard, const float* soft,
               Signal& scratch);
  // Moves the track to what has been observed.
  void fit();

  void response(int symbol, int stream, Signal& out) const;
  double offset() const;
  // In the slot's symbol, over the noise there, on all streams together.
  double snr() const { return snr_; }

 private:
  int at(int symbol, int stream) const { return (symbol * streams_ + stream) * rank_; }
  Signal& next_vector();
  void orthogonalise(double least_share, const Gain* taps, double scale);
  void fit_turn();
  void fit_drift(int stream, const Complex* turns);

  int chips_, symbols_, streams_, rank_ = 0;
  std::vector<Signal> basis_;      // of unit power per chip; the first `rank_` are in use
  std::vector<Taps> first_gains_;  // the detector's, by basis vector and antenna
  std::vector<Complex> terms_;
  std::vector<Gain> gains_, observed_;  // by symbol, stream and basis vector
  std::vector<float> precisions_;       // of the observed gains, by symbol and stream
  double turn_ = 0;                     // radians a symbol
  double expected_turn_ = 0, turn_deviation_ = 0, snr_ = 0;
};

}  // namespace rmaccess

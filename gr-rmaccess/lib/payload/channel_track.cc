#include "payload/channel_track.h"

#include <algorithm>
#include <cmath>

#include "model/delay_window.h"
#include "simd/payload_loops.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

// A period is 25/16 of the FFT's window.
constexpr double kTurnASubcarrier = 2 * kPi * 25 / 16;
// In subcarriers: how far a user too weak to have its offset measured is expected to be off.
constexpr double kUnknownOffset = 0.05;
// The detector leaves an offset at 0 unless it stands out, so its error exceeds the Cramer-Rao
// bound by about this factor.
constexpr double kOverBound = 3;
// Of a vector's energy, what must be new for it to join the basis.
constexpr double kNewPath = 1e-6, kNewSlope = 0.05;
constexpr int kMostDegree = 3;
constexpr int kMostSymbols = kMaxPayloadSymbols + 1;

}  // namespace

ChannelTrack::ChannelTrack(int chips, int symbols, int antennas)
    : chips_(chips), symbols_(symbols), streams_(antennas), precisions_(symbols * antennas) {}

Signal& ChannelTrack::next_vector() {
  if (rank_ == int(basis_.size())) basis_.emplace_back(chips_), first_gains_.emplace_back();
  first_gains_[rank_] = {};
  return basis_[rank_];
}

// One step of Gram and Schmidt on the next vector, which a path of these taps has, if any.
void ChannelTrack::orthogonalise(double least_share, const Gain* taps, double scale) {
  const auto credit = [&](int vector, Complex share) {
    for (int a = 0; taps && a < streams_; ++a) {
      first_gains_[vector][a] += share * scale * Complex(taps[a]);
    }
  };
  Signal& vector = basis_[rank_];
  const double energy = simd().energy(vector);
  for (int i = 0; i < rank_; ++i) {
    const Complex share = simd().match(vector, basis_[i]).sum / double(chips_);
    simd().add_scaled(vector, basis_[i], -share);
    credit(i, share);
  }
  const double rest = simd().energy(vector);
  if (!(rest > least_share * energy)) return;
  simd().scale(vector, std::sqrt(chips_ / rest));
  credit(rank_++, std::sqrt(rest / chips_));
}

void ChannelTrack::start(const Gain* taps, const float* delays, int paths, double scale,
                         double offset) {
  rank_ = 0;
  for (int path = 0; path < paths; ++path) {
    simd().make_ramp(delays[path], next_vector());
    orthogonalise(kNewPath, taps + path * streams_, scale);
  }
  // The strongest path's derivative lets its delay be corrected, and drift with a sample clock.
  // The paper's channel has no delays.
  if (paths > 1 || delays[0] != 0) {
    Signal& slope = next_vector();
    for (int j = 0; j < chips_; ++j) {
      slope.re()[j] = basis_[0].re()[j] * subcarrier(j, chips_);
      slope.im()[j] = basis_[0].im()[j] * subcarrier(j, chips_);
    }
    orthogonalise(kNewSlope, nullptr, 0);
  }
  turn_ = expected_turn_ = kTurnASubcarrier * offset;
  terms_.resize(rank_);
  gains_.resize(at(symbols_, 0));
  observed_.assign(gains_.size(), 0);
  std::fill(precisions_.begin(), precisions_.end(), 0.0f);
  for (int a = 0; a < streams_; ++a) {
    for (int i = 0; i < rank_; ++i) gains_[at(0, a) + i] = Gain(first_gains_[i][a]);
  }
}

void ChannelTrack::mix(const std::array<Taps, kMaxAntennas>& rows) {
  for (int a = 0; a < streams_; ++a) {
    for (int i = 0; i < rank_; ++i) {
      Complex gain = 0;
      for (int b = 0; b <= a; ++b) gain += rows[a][b] * first_gains_[i][b];
      observed_[at(0, a) + i] = gains_[at(0, a) + i] = Gain(gain);
    }
  }
  const Gain step(std::polar(1.0, turn_));
  for (size_t i = at(1, 0); i < gains_.size(); ++i) gains_[i] = gains_[i - at(1, 0)] * step;
}

void ChannelTrack::weigh_preamble(const HeardSymbol* slot) {
  snr_ = 0;
  for (int a = 0; a < streams_; ++a) {
    if (slot[a].erased) continue;
    precisions_[a] = chips_ / slot[a].power;
    for (int i = 0; i < rank_; ++i) snr_ += std::norm(gains_[at(0, a) + i]) / slot[a].power;
  }
  const double bound = std::sqrt(3 / (2 * kPi * kPi * chips_ * snr_));
  turn_deviation_ = kTurnASubcarrier * std::min(kOverBound * bound, kUnknownOffset);
}

void ChannelTrack::observe(int symbol, int stream, const HeardSymbol& heard, const float* soft,
                           Signal& scratch) {
  Gain* observed = &observed_[at(symbol, stream)];
  // Counting distrusted chips in the energy shortens the step, so that it never overshoots.
  const float energy = 1e-3f + payload_loops().correlate(heard.residual, heard.trust.data(), soft,
                                                         basis_.data(), rank_, scratch, observed);
  for (int i = 0; i < rank_; ++i)
    observed[i] = gains_[at(symbol, stream) + i] + observed[i] / energy;
  precisions_[symbol * streams_ + stream] = energy / heard.power;
}

void ChannelTrack::fit() {
  fit_turn();
  std::array<Complex, kMostSymbols> turns;
  turns[0] = 1;
  const Complex step = std::polar(1.0, turn_);
  for (int s = 1; s < symbols_; ++s) turns[s] = turns[s - 1] * step;
  for (int a = 0; a < streams_; ++a) fit_drift(a, turns.data());
}

// The peak of the observations' periodogram, under the prior that the detector gave.
void ChannelTrack::fit_turn() {
  std::array<Complex, kMostSymbols> lags;
  std::fill_n(lags.begin(), symbols_, 0);
  for (int a = 0; a < streams_; ++a) {
    const auto precision = [&](int s) { return double(precisions_[s * streams_ + a]); };
    double total = 1e-30;
    for (int s = 0; s < symbols_; ++s) total += precision(s);
    for (int s = 1; s < symbols_; ++s) {
      for (int t = 0; t < s; ++t) {
        Gain product = 0;
        for (int i = 0; i < rank_; ++i) {
          product += observed_[at(s, a) + i] * std::conj(observed_[at(t, a) + i]);
        }
        lags[s - t] += Complex(product) * (2 * precision(s) * precision(t) / total);
      }
    }
  }

  struct Posterior {
    double log, slope, bend;
  };
  const auto posterior = [&](double turn) {
    const double stiffness = 1 / (turn_deviation_ * turn_deviation_), off = turn - expected_turn_;
    Posterior sum = {-stiffness * off * off / 2, -stiffness * off, -stiffness};
    const Complex step = std::polar(1.0, -turn);
    Complex back = step;
    for (int lag = 1; lag < symbols_; ++lag, back *= step) {
      const Complex term = lags[lag] * back;
      sum = {sum.log + term.real(), sum.slope + lag * term.imag(),
             sum.bend - lag * lag * term.real()};
    }
    return sum;
  };

  // Four points across the main lobe, then Newton's method.
  const double spacing = kPi / symbols_;
  const int reach = static_cast<int>(std::min(4 * turn_deviation_, kPi) / spacing);
  Posterior best = posterior(turn_);
  for (int point = -reach; reach && point <= reach; ++point) {
    const Posterior other = posterior(expected_turn_ + point * spacing);
    if (other.log > best.log) best = other, turn_ = expected_turn_ + point * spacing;
  }
  for (int step = 0; step < 2; ++step) {
    if (step) best = posterior(turn_);
    if (best.bend < 0) turn_ -= std::clamp(best.slope / best.bend, -spacing / 2, spacing / 2);
  }
}

// Weighted least squares on orthogonal polynomials. Each after the constant is shrunk by what noise
// alone would put into it, with room for chance.
void ChannelTrack::fit_drift(int stream, const Complex* turns) {
  const auto precision = [&](int s) { return double(precisions_[s * streams_ + stream]); };
  std::array<std::array<double, kMostSymbols>, kMostDegree + 1> polynomials;
  const double chance = rank_ + 3 * std::sqrt(rank_) + 2;
  for (int s = 0; s < symbols_; ++s) std::fill_n(&gains_[at(s, stream)], rank_, 0);

  for (int degree = 0; degree <= std::min(kMostDegree, symbols_ / 2); ++degree) {
    auto& values = polynomials[degree];
    const auto product = [&](const auto& other) {
      double sum = 0;
      for (int s = 0; s < symbols_; ++s) sum += precision(s) * values[s] * other[s];
      return sum;
    };
    for (int s = 0; s < symbols_; ++s) values[s] = degree ? s * polynomials[degree - 1][s] : 1;
    const double whole = product(values);
    for (int lower = 0; lower < degree; ++lower) {
      const double share = product(polynomials[lower]);
      for (int s = 0; s < symbols_; ++s) values[s] -= share * polynomials[lower][s];
    }
    const double norm = product(values);
    if (!(norm > 1e-9 * whole)) return;  // too few symbols were heard
    const double unit = 1 / std::sqrt(norm);
    for (int s = 0; s < symbols_; ++s) values[s] *= unit;

    double evidence = 0;
    for (int i = 0; i < rank_; ++i) {
      Complex& sum = terms_[i] = 0;
      for (int s = 0; s < symbols_; ++s) {
        sum +=
            precision(s) * values[s] * std::conj(turns[s]) * Complex(observed_[at(s, stream) + i]);
      }
      evidence += std::norm(sum);
    }
    if (degree && evidence <= chance) continue;
    const double kept = degree ? 1 - chance / evidence : 1;
    for (int s = 0; s < symbols_; ++s) {
      for (int i = 0; i < rank_; ++i) {
        gains_[at(s, stream) + i] += Gain(kept * values[s] * turns[s] * terms_[i]);
      }
    }
  }
}

void ChannelTrack::response(int symbol, int stream, Signal& out) const {
  payload_loops().combine(basis_.data(), &gains_[at(symbol, stream)], rank_, out);
}

double ChannelTrack::offset() const { return turn_ / kTurnASubcarrier; }

}  // namespace rmaccess

// The constant false-alarm rate (CFAR) test, which needs no noise level.
//
// On noise, the share rho of a residual's energy that one more column explains has
// P(rho > t) = (1 - t)^dof, dof being the chips less the columns fitted. So the generalised
// log-likelihood ratio -dof ln(1 - rho) is exponential with mean 1, or Gamma(A) on A streams.
// The *evidence* is -ln of the chance that noise gives as much, and the best of C words exceeds
// ln(C / p) with a chance below p.
#pragma once

#include <algorithm>
#include <cmath>

#include "chip_signal.h"
#include "model/delay_window.h"
#include "rmaccess/detector.h"
#include "rmaccess/sequence.h"

namespace rmaccess {

constexpr double kDefaultFalseAlarm = 1e-3;
// Users up to this many times the threshold might be noise, or a neighbour of the true one.
constexpr double kDoubtfulMargin = 4;

// `explained` is the energy that a column adds to the fit, `left` what then remains on a stream.
inline double log_likelihood(double explained, double left, double dof, int streams = 1) {
  return (dof - 0.5 * (streams - 1)) * std::log1p(explained / left);
}

// ln(1 + x + ... + x^(A-1) / (A-1)!): what Gamma(A)'s tail has over the exponential's.
inline double log_tail_excess(double x, int streams) {
  if (streams == 1 || x <= 0) return 0;
  double sum = 1;
  for (int k = streams - 1; k > 0; --k) sum = 1 + sum * x / k;
  return std::log(sum);
}

inline double evidence(double log_likelihood, int streams) {
  return log_likelihood - log_tail_excess(log_likelihood, streams);
}

// The inverse of `evidence`.
inline double log_likelihood_for(double evidence, int streams) {
  double x = evidence + streams - 1;
  for (int step = 0; streams > 1 && step < 6; ++step) x = evidence + log_tail_excess(x, streams);
  return x;
}

// Noise has about this many independent chances a chip of delay to cross a high threshold.
constexpr double kCellsAChip = 6;

// The log-odds that a user is in the codebook, before anything is heard.
constexpr double kOddsAgainstStranger = 4;

struct Threshold {
  explicit Threshold(const Settings& settings)
      : codebook(settings.codebook()),
        log_words(std::log(std::max<double>(codebook.size(), 1))),
        best_on_noise(log_words + std::log(1 + kCellsAChip * DelayWindow(settings).width())),
        level(best_on_noise - std::log(settings.false_alarm.value_or(kDefaultFalseAlarm))),
        enforced(settings.false_alarm.has_value()),
        stranger_charge(
            codebook.complete()
                ? 0
                : log_likelihood_for(word_bits(settings.m) * std::log(2.0) + kOddsAgainstStranger,
                                     settings.antennas) -
                      log_likelihood_for(log_words, settings.antennas)) {}

  // The log-likelihood that a word must be worth beyond the threshold. A stranger is one of far
  // more words, so it is fitted, and is a rival, only where it is clearly there.
  double charge(Word word) const { return codebook.holds(word) ? 0 : stranger_charge; }

  Codebook codebook;
  double log_words;
  double best_on_noise;  // the evidence that the best word typically has
  double level;
  bool enforced;
  double stranger_charge;
};

// The test assumes a white, round residual. Where the residual has more power `along` a user than
// `expected` of such a one, and clearly so, the log-likelihood is divided by their ratio.
inline double clear_excess(double along, double expected, int chips) {
  const double by_chance = 1 + std::min(4 / std::sqrt(chips), 0.9);
  return expected > 0 && along > by_chance * expected ? along / expected : 1;
}

// For one tap. A residual that keeps to one phase, as real-valued samples do, doubles the power.
inline double excess_along(Complex gain, Complex sum_of_squares, double energy, int chips) {
  const double expected = energy * std::norm(gain);
  const double lean = (sum_of_squares * std::conj(gain * gain)).real();
  return clear_excess(expected + std::min(lean, expected), expected, chips);
}

}  // namespace rmaccess

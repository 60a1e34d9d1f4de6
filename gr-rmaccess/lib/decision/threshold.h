// The false-alarm test, which needs no noise level.
//
// On noise, the share rho of a residual's energy that one more column explains has
// P(rho > t) = (1 - t)^dof, dof being the chips less the columns fitted. So the *evidence*
// -dof ln(1 - rho) is exponential with mean 1, and the best of C words exceeds ln(C / p) with a
// chance below p.
#pragma once

#include <algorithm>
#include <cmath>

#include "chip_signal.h"
#include "model/delay_window.h"
#include "rmaccess/detector.h"
#include "rmaccess/sequence.h"

namespace rmaccess {

constexpr double kDefaultFalseAlarm = 1e-3;

// Below this share of a slot's energy lies rounding, whose products of sequences are sequences.
constexpr double kPrecision = 1e-9;

// `explained` is the energy that a column adds to the fit, `left` what then remains.
inline double evidence(double explained, double left, double dof) {
  return dof * std::log1p(explained / left);
}

// Noise has about this many independent chances a chip of delay to cross a high threshold.
constexpr double kCellsAChip = 6;

struct Threshold {
  explicit Threshold(const Settings& settings)
      : best_on_noise(word_bits(settings.m) * std::log(2.0) + log_delay_cells(settings)),
        level(best_on_noise +
              std::log(reserve(settings) / settings.false_alarm.value_or(kDefaultFalseAlarm))),
        enforced(settings.false_alarm.has_value()) {}

  // The ensemble misses so little that it reaches the bound, and passes it when several words
  // or paths fitted to the same noise vouch for each other.
  static double reserve(const Settings& settings) {
    if (settings.method != Method::kEnsemble) return 1;
    return (settings.m < 8 ? 3 : 1.5) * (settings.max_delay > 0 ? 2 : 1);
  }

  static double log_delay_cells(const Settings& settings) {
    return settings.max_delay > 0 ? std::log(1 + kCellsAChip * DelayWindow(settings).width()) : 0;
  }

  double best_on_noise;  // the evidence that the best word typically has
  double level;
  bool enforced;
};

// The test assumes a white, round residual. Where the residual has more power `along` a user than
// `expected` of such a one, and clearly so, the evidence is divided by their ratio.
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

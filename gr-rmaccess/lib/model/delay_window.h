// The delays that a detector searches. A path of delay tau chips turns chip j by
// exp(-2 pi i k tau / N), k being the chip's subcarrier.
#pragma once

#include <algorithm>

#include "rmaccess/detector.h"

namespace rmaccess {

// Subcarrier 0 stays empty.
constexpr int subcarrier(int chip, int chips) { return chip - chips / 2 + (chip >= chips / 2); }

struct DelayWindow {
  // Allows for arrivals a little early, and for the error of a delay at either end.
  explicit DelayWindow(const Settings& settings) {
    if (settings.max_delay == 0) return;
    first = -std::min(2.0, (1 << settings.m) / 32.0) - kSlack;
    last = settings.max_delay + kSlack;
  }

  double width() const { return last - first; }
  // False on the paper's channel, where every user has one path at delay 0.
  bool open() const { return last > first; }
  bool holds(double delay) const { return delay >= first && delay <= last; }

  static constexpr double kSlack = 0.5;
  double first = 0, last = 0;  // chips
};

}  // namespace rmaccess

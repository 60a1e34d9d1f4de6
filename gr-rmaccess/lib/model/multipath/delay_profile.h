// How well one path would explain a despread signal, at every delay in steps of half a chip.
#pragma once

#include "model/delay_window.h"
#include "simd/simd.h"

namespace rmaccess {

class DelayProfile {
 public:
  struct Peak {
    double delay;   // chips, from -N/2 to N/2
    double energy;  // that a path there would explain, at most
  };

  DelayProfile(int m, const DelayWindow& window);

  void measure(const Signal& despread);
  Peak peak() const;
  Peak peak_in_window() const { return peak_between(window_.first, window_.last); }
  Peak peak_between(double first, double last) const;
  // What paths in and beside the window could explain, counting each cell above `noise_level`.
  double energy_near_window(double noise_level) const;

 private:
  float power_at(int cell) const { return power_[cell & (2 * chips_ - 1)]; }
  double energy_at(int cell) const { return power_at(cell) / chips_; }
  Peak peak_at(int cell) const;

  int chips_;
  DelayWindow window_;
  const ProfilePlan& plan_;
  AlignedVector<float> power_;
};

}  // namespace rmaccess

// How much of a residual noise can account for.
#pragma once

#include <optional>

#include "streams.h"

namespace rmaccess {

class NoiseFloor {
 public:
  // Nothing is known: any residual passes for noise.
  NoiseFloor() = default;
  static NoiseFloor given(double power);
  // From this many complex degrees of freedom.
  static NoiseFloor measured(double power, double dof);
  static NoiseFloor from_equal_chips(const Streams& slot, int m);

  // Phase noise, clipping, Doppler and late echoes leave a share of a slot's power unexplained.
  void allow_for_radios(double slot_power);

  std::optional<double> power() const { return power_; }

  // Whether a residual with this power a degree of freedom is clearly more than noise.
  bool exceeded_by(double residual_power, double dof) const;
  // Whether this power lies more than a standard error above the floor.
  bool is_likely_below(double power) const;

 private:
  std::optional<double> power_;
  double most_power_ = 0;  // allowing for the estimate's error
  double distortion_ = 0;
};

}  // namespace rmaccess

// How much of a residual noise can account for.
#pragma once

#include <optional>

#include "chip_signal.h"

namespace rmaccess {

class NoiseFloor {
 public:
  // Nothing is known: any residual passes for noise.
  NoiseFloor() = default;
  static NoiseFloor given(double power);
  static NoiseFloor from_equal_chips(const Signal& slot, int m, double least_power);

  std::optional<double> power() const { return power_; }

  // Whether a residual with this power a degree of freedom is clearly more than noise.
  bool exceeded_by(double residual_power, double dof) const;

 private:
  std::optional<double> power_;
  double most_power_ = 0;  // allowing for the estimate's error
};

}  // namespace rmaccess

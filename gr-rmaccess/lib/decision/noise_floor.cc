#include "decision/noise_floor.h"

#include <algorithm>
#include <cmath>

#include "code/equal_chips.h"
#include "rmaccess/sequence.h"

namespace rmaccess {
namespace {

// Users too weak to detect, and a roughly known noise power, may add this much.
constexpr double kTolerance = 1.5;
// -20 dB: above what radios leave, and far below what a search that is stuck leaves.
constexpr double kDistortionShare = 0.01;

// What a mean of `dof` exponentials falls below once in a thousand times, after Wilson and
// Hilferty.
double lowest_estimate(double dof) {
  const double root = std::max(1 - 1 / (9 * dof) - 3.09 / (3 * std::sqrt(dof)), 0.1);
  return root * root * root;
}

}  // namespace

NoiseFloor NoiseFloor::given(double power) {
  NoiseFloor floor;
  floor.power_ = floor.most_power_ = power;
  return floor;
}

NoiseFloor NoiseFloor::measured(double power, double dof) {
  NoiseFloor floor = given(power);
  floor.most_power_ /= lowest_estimate(dof);
  return floor;
}

NoiseFloor NoiseFloor::from_equal_chips(const Streams& slot, int m) {
  double product = 1;
  for (const Signal& stream : slot) {
    product *= std::max(variance_of_equal_chips(stream, m), slot.rounding() / slot.chips());
  }
  const int count = slot.count();
  return measured(count == 1 ? product : std::pow(product, 1.0 / count), (m - 1) * count);
}

void NoiseFloor::allow_for_radios(double slot_power) {
  distortion_ = kDistortionShare * slot_power;
}

bool NoiseFloor::is_likely_below(double power) const {
  return power_ && power > *power_ + (most_power_ - *power_) / 3;
}

bool NoiseFloor::exceeded_by(double residual_power, double dof) const {
  return power_ && residual_power > most_power_ * (kTolerance + 3 / std::sqrt(dof)) + distortion_;
}

}  // namespace rmaccess

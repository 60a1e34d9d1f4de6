#include "decision/noise_floor.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "code/equal_chips.h"
#include "rmaccess/sequence.h"

namespace rmaccess {
namespace {

// Users too weak to detect, and a roughly known noise power, may add this much.
constexpr double kTolerance = 1.5;
constexpr double kUnderestimateChance = 1e-3;

// A variance from d complex degrees of freedom falls below x times the truth with a chance of at
// most (d x)^d / d!. Holds 1 / x by d.
const auto kUnderestimate = [] {
  std::array<double, kMaxM> factors{};
  for (int d = 1; d < kMaxM; ++d) {
    factors[d] = d / std::pow(kUnderestimateChance * std::tgamma(d + 1), 1.0 / d);
  }
  return factors;
}();

}  // namespace

NoiseFloor NoiseFloor::given(double power) {
  NoiseFloor floor;
  floor.power_ = floor.most_power_ = power;
  return floor;
}

NoiseFloor NoiseFloor::from_equal_chips(const Signal& slot, int m, double least_power) {
  NoiseFloor floor = given(std::max(variance_of_equal_chips(slot, m), least_power));
  floor.most_power_ *= kUnderestimate[m - 1];
  return floor;
}

bool NoiseFloor::exceeded_by(double residual_power, double dof) const {
  return power_ && residual_power > most_power_ * (kTolerance + 3 / std::sqrt(dof));
}

}  // namespace rmaccess

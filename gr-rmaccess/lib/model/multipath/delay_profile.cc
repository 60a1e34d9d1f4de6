#include "model/multipath/delay_profile.h"

#include <cmath>

#include "code/once_per_m.h"

namespace rmaccess {
namespace {

// In chips. A path's side lobes reach this far with 97% of its energy.
constexpr double kSkirt = 3;

int reverse_bits(int value, int bits) {
  int reversed = 0;
  for (int bit = 0; bit < bits; ++bit) reversed |= ((value >> bit) & 1) << (bits - 1 - bit);
  return reversed;
}

int cell_from(double delay) { return static_cast<int>(std::ceil(2 * delay)); }

ProfilePlan make_plan(int m) {
  const int chips = 1 << m, rows = chips / 4;
  ProfilePlan plan{std::vector<int>(chips), Signal(8 * chips), {}};
  std::vector<int> filled(rows);
  for (int chip = 0; chip < chips; ++chip) {
    const int k = subcarrier(chip, chips), row = reverse_bits(k & (rows - 1), m - 2);
    const int place = 4 * row + filled[row]++;
    plan.chips[place] = chip;
    for (int lane = 0; lane < 8; ++lane) {
      plan.ramps.set(8 * place + lane, std::polar(1.0, kPi * k * lane / chips));
    }
  }
  for (int i = 0; i < rows / 2; ++i) plan.turns.emplace_back(std::polar(1.0, 2 * kPi * i / rows));
  return plan;
}

}  // namespace

DelayProfile::DelayProfile(int m, const DelayWindow& window)
    : chips_(1 << m), window_(window), plan_(once_per_m<make_plan>(m)), power_(2 * chips_) {}

void DelayProfile::measure(const Signal& despread) {
  simd().delay_profile(despread, plan_, power_.data());
}

DelayProfile::Peak DelayProfile::peak() const {
  return peak_at(simd().largest(power_.data(), 2 * chips_));
}

DelayProfile::Peak DelayProfile::peak_between(double first, double last) const {
  int best = cell_from(first);
  for (int cell = best; cell <= 2 * last; ++cell) {
    if (power_at(cell) > power_at(best)) best = cell;
  }
  return peak_at(best);
}

// A parabola through three magnitudes places the peak between the cells.
DelayProfile::Peak DelayProfile::peak_at(int cell) const {
  const double before = std::sqrt(energy_at(cell - 1)), after = std::sqrt(energy_at(cell + 1));
  const double middle = std::sqrt(energy_at(cell)), bend = 2 * middle - before - after;
  const double shift = bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
  const double height = middle + (after - before) * shift / 4;
  const int signed_cell = ((cell + chips_) & (2 * chips_ - 1)) - chips_;
  return {(signed_cell + shift) / 2, height * height};
}

double DelayProfile::energy_near_window(double noise_level) const {
  const float level = noise_level * chips_;
  float excess = 0;
  for (int cell = cell_from(window_.first - kSkirt); cell <= 2 * (window_.last + kSkirt); ++cell) {
    excess += std::max(power_at(cell) - level, 0.0f);
  }
  return excess / (2 * chips_);
}

}  // namespace rmaccess

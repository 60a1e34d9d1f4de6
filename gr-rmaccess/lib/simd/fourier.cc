#include "simd/fourier.h"

#include "code/once_per_m.h"
#include "model/delay_window.h"

namespace rmaccess {
namespace {

int reverse_bits(int value, int bits) {
  int reversed = 0;
  for (int bit = 0; bit < bits; ++bit) reversed |= ((value >> bit) & 1) << (bits - 1 - bit);
  return reversed;
}

template <bool of_chips>
FourierPlan make_plan(int m) {
  const int chips = 1 << m, rows = chips / 4, inputs = of_chips ? chips : 2 * chips;
  FourierPlan plan{rows, std::vector<int>(inputs), Signal(8 * inputs), {}};
  std::vector<int> filled(rows);
  for (int input = 0; input < inputs; ++input) {
    const int k = of_chips ? subcarrier(input, chips) : input;
    const int row = reverse_bits(k & (rows - 1), m - 2);
    const int place = inputs / rows * row + filled[row]++;
    plan.inputs[place] = input;
    for (int lane = 0; lane < 8; ++lane) {
      plan.ramps.set(8 * place + lane, std::polar(1.0, kPi * k * lane / chips));
    }
  }
  for (int i = 0; i < rows / 2; ++i) plan.turns.emplace_back(std::polar(1.0, 2 * kPi * i / rows));
  return plan;
}

}  // namespace

const FourierPlan& chips_plan(int m) { return once_per_m<make_plan<true>>(m); }
const FourierPlan& samples_plan(int m) { return once_per_m<make_plan<false>>(m); }

}  // namespace rmaccess

#include "search/blind_descent.h"

#include <algorithm>

#include "code/walsh.h"

namespace rmaccess {

Estimate BlindDescent::strongest(const Signal& signal) {
  folded_ = signal;
  Word word = 0;
  for (int bit = 0; bit < m_; ++bit) {
    const unsigned column = fold_lowest_bit(m_ - 1 - bit);
    for (int upper = bit + 1; upper < m_; ++upper) {
      word |= as_layer(((column >> (upper - bit - 1)) & 1) << bit, upper);
    }
  }
  return {word, std::complex<float>(folded_[0] / double(signal.chips()))};
}

// Returns the entries of P that pair that bit with those above it.
unsigned BlindDescent::fold_lowest_bit(int upper_bits) {
  const int n = 1 << upper_bits;
  float* __restrict re = folded_.re(), * __restrict im = folded_.im();
  float* __restrict spectrum_re = spectrum_.re(), * __restrict spectrum_im = spectrum_.im();
  for (int j = 0; j < n; ++j) {
    spectrum_re[j] = re[2 * j] * re[2 * j + 1] + im[2 * j] * im[2 * j + 1];
    spectrum_im[j] = im[2 * j] * re[2 * j + 1] - re[2 * j] * im[2 * j + 1];
  }
  simd().transform(spectrum_re, upper_bits);
  simd().transform(spectrum_im, upper_bits);
  for (int j = 0; j < n; ++j) {
    power_[j] = spectrum_re[j] * spectrum_re[j] + spectrum_im[j] * spectrum_im[j];
  }
  const unsigned alpha = n >= 8 ? simd().largest(power_.data(), n)
                                : std::max_element(&power_[0], &power_[n]) - &power_[0];

  const Complex peak(spectrum_re[alpha], spectrum_im[alpha]);
  const std::complex<float> turn(std::norm(peak) > 0 ? peak / std::sqrt(std::norm(peak)) : 1.0);
  uint64_t walsh[packed_blocks(kMaxM)];
  for (int block = 0; 64 * block < n; ++block) walsh[block] = walsh_block(alpha, block);
  for (int j = 0; j < n; ++j) {
    const auto second = *signs_at(walsh, j) * turn * std::complex(re[2 * j + 1], im[2 * j + 1]);
    re[j] = re[2 * j] + second.real();
    im[j] = im[2 * j] + second.imag();
  }
  return alpha;
}

}  // namespace rmaccess

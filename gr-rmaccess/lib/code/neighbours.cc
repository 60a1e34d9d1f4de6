#include "code/neighbours.h"

#include "code/once_per_m.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

// The word of the quadratic form (u . a)(v . a).
Word product_word(unsigned u, unsigned v, int m) {
  Word word = 0;
  for (int bit = 1; bit < m; ++bit) {
    const unsigned row = ((u >> bit) & 1 ? v : 0) ^ ((v >> bit) & 1 ? u : 0);
    word |= as_layer(row & ((1u << bit) - 1), bit);
  }
  return word;
}

unsigned b_of(Word word, int m) {
  unsigned b = __builtin_parityll(word);
  for (int bit = 1; bit < m; ++bit) b |= parity(layer_of(word, bit)) << bit;
  return b;
}

// (-1)^(xy) = (1 + (-1)^x + (-1)^y - (-1)^(x + y)) / 2. The word's own b shifts those four
// frequencies, and the correlation is 1/2 if one of them lands on 0.
std::vector<NeighbourStep> list_steps(int m) {
  std::vector<NeighbourStep> steps;
  const unsigned chips = 1u << m;
  for (unsigned u = 1; u < chips; ++u) {
    for (unsigned v = u + 1; v < chips; ++v) {
      if ((u ^ v) < v) continue;  // each plane once
      const Word word = product_word(u, v, m);
      const unsigned shift = b_of(word, m) ^ (u & v);
      if (shift != 0 && shift != u && shift != v && shift != (u ^ v)) continue;

      NeighbourStep step{word, {}, {}};
      const std::array<unsigned, 4> plane = {0, u, v, u ^ v};
      for (int i = 0; i < 4; ++i) {
        step.frequencies[i] = plane[i] ^ shift;
        // The paper's transform negates the frequencies of odd weight.
        step.weights[i] = (i == 3) ^ parity(step.frequencies[i]) ? -0.5f : 0.5f;
      }
      steps.push_back(step);
    }
  }
  return steps;
}

}  // namespace

Neighbours::Neighbours(int m) : m_(m), steps_(once_per_m<list_steps>(m)), spectrum_(1 << m) {}

Word Neighbours::best(Word word, const uint64_t* packed, Complex gain, const Signal& residual) {
  float *re = spectrum_.re(), *im = spectrum_.im();
  simd().despread(residual, packed, spectrum_);
  simd().transform(re, m_);
  simd().transform(im, m_);
  re[0] += gain.real() * residual.chips();
  im[0] += gain.imag() * residual.chips();

  Word best = word ^ steps_.front().difference;
  float peak = 0;
  for (const NeighbourStep& step : steps_) {
    std::complex<float> sum;
    for (int i = 0; i < 4; ++i) {
      sum += step.weights[i] * std::complex(re[step.frequencies[i]], im[step.frequencies[i]]);
    }
    if (std::norm(sum) > peak) {
      peak = std::norm(sum);
      best = word ^ step.difference;
    }
  }
  return best;
}

}  // namespace rmaccess

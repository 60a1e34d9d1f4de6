#include "code/neighbours.h"

#include <cmath>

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
std::vector<std::vector<NeighbourStep>> list_steps(int m) {
  const unsigned chips = 1u << m;
  std::vector<std::vector<NeighbourStep>> steps(chips);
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
      for (unsigned frequency : {u, v, u ^ v}) steps[frequency].push_back(step);
    }
  }
  return steps;
}

}  // namespace

Form form_of(Word word, int m) {
  Form rows{};
  for (int bit = 1; bit < m; ++bit) {
    rows[bit] |= layer_of(word, bit);
    for (int lower = 0; lower < bit; ++lower) rows[lower] |= ((rows[bit] >> lower) & 1) << bit;
  }
  return rows;
}

// Each step takes out a row and its partner.
int rank_between(const Form& a, const Form& b) {
  Form rows;
  for (size_t k = 0; k < rows.size(); ++k) rows[k] = a[k] ^ b[k];
  for (int rank = 0;; rank += 2) {
    uint16_t columns = 0;
    for (uint16_t row : rows) columns |= row;
    if (columns == 0 || rank == 4) return columns == 0 ? rank : 6;
    const int i = __builtin_ctz(columns), j = __builtin_ctz(rows[i]);
    const uint16_t first = rows[i], second = rows[j], bit_i = 1 << i, bit_j = 1 << j;
    for (uint16_t& row : rows) row ^= (row & bit_j ? first : 0) ^ (row & bit_i ? second : 0);
  }
}

Neighbours::Neighbours(int m) : m_(m), steps_(once_per_m<list_steps>(m)) {}

// A step can win only through a large value at one of its frequencies, and few are large.
Neighbours::Match Neighbours::best(Word word, float* values, const Codebook& codebook,
                                   double handicap, double least_power) const {
  simd().transform(values, m_);
  Match best = {word, least_power};
  for (int frequency = 1; frequency < 1 << m_; ++frequency) {
    const double most = (std::abs(values[0]) + 3 * std::abs(values[frequency])) / 2;
    if (most * most <= best.power) continue;
    for (const NeighbourStep& step : steps_[frequency]) {
      float sum = 0;
      for (int i = 0; i < 4; ++i) sum += step.weights[i] * values[step.frequencies[i]];
      Match match = {word ^ step.difference, double{sum} * sum};
      if (match.power <= best.power) continue;
      if (!codebook.holds(match.word)) match.power -= handicap;
      if (match.power > best.power) best = match;
    }
  }
  return best;
}

}  // namespace rmaccess

#include "rmaccess/sequence.h"

#include <algorithm>
#include <cstring>

#include "code/walsh.h"

namespace rmaccess {

// Theorem 1: each layer appends the chips so far, times its Walsh sequence.
void pack_chips(Word word, int m, uint64_t* packed) {
  uint64_t first = __builtin_parityll(word) << 1;
  for (int bit = 1; bit < std::min(m, 6); ++bit) {
    const int half = 1 << bit;
    first |= ((first ^ walsh_block(layer_of(word, bit), 0)) & ((uint64_t{1} << half) - 1)) << half;
  }
  packed[0] = first;
  for (int bit = 6; bit < m; ++bit) {
    const int half = 1 << (bit - 6);
    for (int block = 0; block < half; ++block) {
      packed[half + block] = packed[block] ^ walsh_block(layer_of(word, bit), block);
    }
  }
}

void write_chips(Word word, int m, float* chips) {
  uint64_t packed[packed_blocks(kMaxM)];
  pack_chips(word, m, packed);
  for (int chip = 0; chip < 1 << m; chip += 8) {
    std::memcpy(chips + chip, signs_at(packed, chip), 8 * sizeof(float));
  }
}

std::optional<Word> word_of(const float* chips, int m) {
  const auto negative = [chips](int chip) -> unsigned { return chips[chip] < 0; };
  Word word = 0;
  for (int bit = 1; bit < m; ++bit) {
    for (int lower = 0; lower < bit; ++lower) {
      const int a = 1 << bit, b = 1 << lower;
      word |= as_layer((negative(a | b) ^ negative(a) ^ negative(b)) << lower, bit);
    }
  }
  float expected[kMaxChips];
  write_chips(word, m, expected);
  for (int chip = 0; chip < 1 << m; ++chip) {
    if (negative(chip) != (expected[chip] < 0)) return std::nullopt;
  }
  return word;
}

}  // namespace rmaccess

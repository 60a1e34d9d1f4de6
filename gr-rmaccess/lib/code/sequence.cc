#include "rmaccess/sequence.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "code/walsh.h"

namespace rmaccess {
namespace {

// Part of the air interface: changing these changes every device's sequence.
constexpr std::array<uint64_t, 3> kMultipliers = {0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9,
                                                  0x94D049BB133111EB};

// Newton's iteration modulo 2^64; each step doubles the correct low bits.
constexpr uint64_t inverse_of(uint64_t odd) {
  uint64_t inverse = odd;
  for (int step = 0; step < 5; ++step) inverse *= 2 - odd * inverse;
  return inverse;
}
constexpr std::array<uint64_t, 3> kInverses = {
    inverse_of(kMultipliers[0]), inverse_of(kMultipliers[1]), inverse_of(kMultipliers[2])};

constexpr uint64_t low_bits(int count) {
  return count >= 64 ? ~uint64_t{0} : (uint64_t{1} << count) - 1;
}

// Its own inverse, because the shift is at least half the width.
uint64_t fold_down(uint64_t bits, int m) { return bits ^ (bits >> (word_bits(m) + 1) / 2); }

}  // namespace

Word spread(uint64_t id, int m) {
  for (uint64_t multiplier : kMultipliers) {
    id = fold_down((id * multiplier + 1) & low_bits(word_bits(m)), m);
  }
  return id;
}

uint64_t unspread(Word word, int m) {
  for (auto inverse = kInverses.rbegin(); inverse != kInverses.rend(); ++inverse) {
    word = (fold_down(word, m) - 1) * *inverse & low_bits(word_bits(m));
  }
  return word;
}

// Theorem 1: each layer appends the chips so far, times its Walsh sequence.
void pack_chips(Word word, int m, uint64_t* packed) {
  uint64_t first = __builtin_parityll(word) << 1;
  for (int bit = 1; bit < std::min(m, 6); ++bit) {
    const int half = 1 << bit;
    first |= ((first ^ walsh_block(layer_of(word, bit), 0)) & low_bits(half)) << half;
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

// ID <-> (P, b) <-> sequence.
//
// A *word* is the paper's ID: the entries of P above its diagonal, first row first. Bit i of the
// chip index (1 <= i < m) owns one *layer* of the word, the i bits that pair it with the index bits
// below it. The vector b follows from P, so a word fixes all N = 2^m chips.
#pragma once

#include <cstdint>
#include <optional>

namespace rmaccess {

constexpr int kMinM = 4;
constexpr int kMaxM = 11;
constexpr int kMaxChips = 1 << kMaxM;

using Word = uint64_t;

constexpr int word_bits(int m) { return m * (m - 1) / 2; }
constexpr unsigned layer_of(Word word, int bit) {
  return (word >> word_bits(bit)) & ((1u << bit) - 1);
}
constexpr Word as_layer(unsigned alpha, int bit) { return Word{alpha} << word_bits(bit); }
constexpr unsigned parity(unsigned bits) { return __builtin_parity(bits); }

// Chips are packed 64 to a block, chip 0 in the lowest bit; a set bit is the chip -1.
constexpr int packed_blocks(int m) { return m <= 6 ? 1 : 1 << (m - 6); }
void pack_chips(Word word, int m, uint64_t* packed);

// Writes N chips of +1 and -1.
void write_chips(Word word, int m, float* chips);

// The word whose sequence has these chips' signs, if there is one.
std::optional<Word> word_of(const float* chips, int m);

}  // namespace rmaccess

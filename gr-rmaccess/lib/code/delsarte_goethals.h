// Numbers all words so that the first 2^bits(m, r) are a Delsarte-Goethals set: any two of their
// matrices P differ by rank 2r or more.
//
// For odd m, the chip index is an element of GF(2^m), and P is the matrix of the form
//   sum over j = 1, 2, ... of Tr(t_j (x^(2^j) y + x y^(2^j))).
// For even m it is a pair (x, a) of GF(2^(m-1)) x GF(2), and the Kerdock form comes first:
//   Tr(s^2 x y) + Tr(s x) Tr(s y) + a Tr(s y) + b Tr(s x).
// A word's index is s, t_1, t_2, ... from the lowest bit up. Each t_j left 0 adds 2 to the rank.
#pragma once

#include <vector>

#include "rmaccess/sequence.h"

namespace rmaccess {

class DelsarteGoethals {
 public:
  static const DelsarteGoethals& at(int m);
  static constexpr int bits(int m, int r) { return field_bits(m) * (m / 2 - r + 1); }

  Word word(uint64_t index) const;
  uint64_t index(Word word) const;

 private:
  static constexpr int field_bits(int m) { return (m - 1) | 1; }
  static DelsarteGoethals build(int m);

  int m_ = 0, kerdock_bits_ = 0;
  std::vector<Word> kerdock_;        // by s
  std::vector<uint16_t> s_;          // by the top layer, which s alone decides
  std::vector<uint64_t> to_word_;    // for each bit of the t_j, in which the rest is linear
  std::vector<uint64_t> from_word_;  // its inverse
};

}  // namespace rmaccess

// A word's neighbours: those whose P differs by rank 2 and whose sequence has correlation 1/2.
// They are what a weak user is mistaken for.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "rmaccess/codebook.h"

namespace rmaccess {

// A word's symmetric matrix P, a row for each index bit.
using Form = std::array<uint16_t, 16>;
Form form_of(Word word, int m);
// Of the difference, over GF(2): 0, 2, 4, or 6 for any more. Words that differ by rank 2r correlate
// by at most 2^-r.
int rank_between(const Form& a, const Form& b);

// The sequences form a linear code, so every word has its neighbours at the same steps. A step's
// chips are half a signed sum of four Walsh sequences, of frequencies 0, u, v and u xor v.
struct NeighbourStep {
  Word difference;
  std::array<uint16_t, 4> frequencies;
  std::array<float, 4> weights;
};

class Neighbours {
 public:
  explicit Neighbours(int m);

  struct Match {
    Word word;
    double power;  // the sum, squared
  };
  // The neighbour whose chips, over the word's, match these N values best, with a stranger's power
  // less the handicap. It overwrites the values, and they must be aligned. If none passes
  // `least_power`, the match is the word itself with that power.
  Match best(Word word, float* values, const Codebook& codebook, double handicap,
             double least_power = -HUGE_VAL) const;

 private:
  int m_;
  const std::vector<std::vector<NeighbourStep>>& steps_;  // under each of their frequencies but 0
};

}  // namespace rmaccess

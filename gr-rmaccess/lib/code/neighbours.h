// A word's neighbours: those whose P differs by rank 2 and whose sequence has correlation 1/2.
// They are what a weak user is mistaken for.
#pragma once

#include <array>
#include <vector>

#include "chip_signal.h"
#include "rmaccess/sequence.h"

namespace rmaccess {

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

  // The neighbour of `word` that correlates best with `residual` plus the word at this gain.
  Word best(Word word, const uint64_t* packed, Complex gain, const Signal& residual);

 private:
  int m_;
  const std::vector<NeighbourStep>& steps_;
  Signal spectrum_;
};

}  // namespace rmaccess

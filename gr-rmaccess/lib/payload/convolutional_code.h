// The rate-1/3 code with 16 states and the largest free distance, 12.
#pragma once

#include <array>

#include "rmaccess/sequence.h"

namespace rmaccess {

constexpr int kCodeMemory = 4;
constexpr int kCodeStates = 1 << kCodeMemory;
constexpr int kCodeOutputs = 3;
// Each has its first and its last tap, so the four branches of a butterfly carry one label and
// its complement.
constexpr std::array<unsigned, kCodeOutputs> kGenerators = {025, 033, 037};

// Bit i is output i. The register holds the newest input in its lowest bit.
constexpr unsigned code_label(unsigned shift_register) {
  unsigned label = 0;
  for (int i = 0; i < kCodeOutputs; ++i) label |= parity(shift_register & kGenerators[i]) << i;
  return label;
}

// The outputs' sum is the newest input plus the oldest, which gives a codeword's message back.
static_assert((kGenerators[0] ^ kGenerators[1] ^ kGenerators[2]) == (kCodeStates | 1));

}  // namespace rmaccess

// Invertible linear maps of the chip index's bits. They take RM(2, m) to itself.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "rmaccess/sequence.h"

namespace rmaccess {

// Being linear, a map is the XOR of what it does to the low four bits and to the rest.
struct LinearMap {
  std::array<uint16_t, 16> low;
  std::array<uint16_t, kMaxChips / 16> high;

  unsigned operator()(unsigned index) const { return low[index % 16] ^ high[index / 16]; }
};

struct IndexMap {
  LinearMap forward, inverse;
};

// A fixed stock of random maps, shared by all detectors.
const std::vector<IndexMap>& index_maps(int m);

}  // namespace rmaccess

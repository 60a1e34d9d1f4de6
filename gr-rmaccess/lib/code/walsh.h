// Packed Walsh sequences, and the table that turns packed chips into +1 and -1.
#pragma once

#include <array>
#include <cstdint>

#include "rmaccess/sequence.h"

namespace rmaccess {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "packed chips are read a byte at a time");

inline constexpr auto kWalshBlocks = [] {
  std::array<uint64_t, 64> blocks{};
  for (unsigned alpha = 0; alpha < 64; ++alpha) {
    for (unsigned j = 0; j < 64; ++j) blocks[alpha] |= uint64_t{parity(alpha & ~j)} << j;
  }
  return blocks;
}();

// 64 chips of the paper's Walsh sequence v_j = (-1)^(alpha . not j), from chip 64 * block on.
inline uint64_t walsh_block(unsigned alpha, unsigned block) {
  return kWalshBlocks[alpha & 63] ^ -uint64_t{parity((alpha >> 6) & ~block)};
}

alignas(64) inline constexpr auto kSigns = [] {
  std::array<std::array<float, 8>, 256> signs{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    for (unsigned bit = 0; bit < 8; ++bit) signs[byte][bit] = (byte >> bit) & 1 ? -1.0f : 1.0f;
  }
  return signs;
}();

// The chips from `chip` up to the next multiple of 8.
inline const float* signs_at(const uint64_t* packed, unsigned chip) {
  return kSigns[reinterpret_cast<const uint8_t*>(packed)[chip / 8]].data() + chip % 8;
}

}  // namespace rmaccess

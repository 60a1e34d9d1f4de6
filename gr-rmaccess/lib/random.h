// A generator whose output is the same on every platform, unlike <random>'s distributions.
#pragma once

#include <cstdint>

namespace rmaccess {

class Random {
 public:
  // From 0 to count - 1.
  uint32_t below(uint32_t count) { return uint64_t{next()} * count >> 32; }
  // From 0 up to 1.
  double fraction() { return next() * 0x1p-32; }

 private:
  // The high half of a 64-bit linear congruential generator.
  uint32_t next() {
    state_ = state_ * 6364136223846793005 + 1442695040888963407;
    return state_ >> 32;
  }

  uint64_t state_ = 0x9E3779B97F4A7C15;
};

}  // namespace rmaccess

// Packet version 1: from a payload to the bits on its symbols, and from decisions back.
//
// All users share one interleaved codeword layout. The symbols hold copies of it, each rotated by
// a number drawn from the user's ID, and scrambled by that ID. That separates users as an
// interleaver of their own would, but leaves every long loop contiguous in memory.
#pragma once

#include <cstdint>
#include <vector>

#include "rmaccess/payload.h"

namespace rmaccess {

// What a user's ID makes of the codeword.
struct Spreading {
  std::vector<uint64_t> flips;  // one bit for each bit of the stream, the first one lowest
  std::vector<int> rotations;   // one for each copy
};

class PacketCode {
 public:
  explicit PacketCode(const PacketFormat& format);

  const PacketFormat& format() const { return format_; }
  int steps() const { return steps_; }
  // The codeword is the code's outputs step by step, then pilots, which are zeros.
  int length() const { return static_cast<int>(order_.size()); }
  // The bit of the codeword at each place of a copy that is not rotated.
  const std::vector<int>& order() const { return order_; }
  // The stream is each symbol's real parts, then its imaginary parts.
  int stream_bits() const { return 2 * format_.symbols << format_.m; }

  void draw(uint64_t id, Spreading& spreading) const;
  void encode(uint64_t id, const uint8_t* payload, int length, std::complex<float>* chips) const;
  // From a codeword's log-likelihood ratios, positive for 0. Returns the payload's length, or -1
  // if the check fails; only then is `payload` left alone.
  int read(uint64_t id, const float* ratios, uint8_t* payload) const;

 private:
  PacketFormat format_;
  int steps_;
  std::vector<int> order_;
};

}  // namespace rmaccess

#include "payload/packet_code.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "payload/convolutional_code.h"

namespace rmaccess {
namespace {

constexpr int kCrcBytes = 4;
constexpr uint8_t kEndMark = 0x80;
// A preamble is found from about the energy that this many steps of the code need, at any m.
constexpr int kStepsASymbol = 34;

// The CRC, the payload, the end mark and zeros. The last byte is never sent whole.
using Message = std::array<uint8_t, kCrcBytes + kMaxPayloadBytes + 1>;

int steps_for(int bytes) { return 8 * (kCrcBytes + bytes) + 1 + kCodeMemory; }

class SplitMix64 {
 public:
  explicit SplitMix64(uint64_t seed) : state_(seed) {}
  uint64_t operator()() {
    uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
  }

 private:
  uint64_t state_;
};

constexpr std::array<uint32_t, 256> kCrcTable = [] {
  std::array<uint32_t, 256> table{};
  for (uint32_t byte = 0; byte < 256; ++byte) {
    uint32_t crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
    table[byte] = crc;
  }
  return table;
}();

// Ethernet's CRC-32. A decoder tries a user up to some dozens of times, so 24 bits would let about
// one wrong payload through in a million that fail.
std::array<uint8_t, kCrcBytes> checksum(uint64_t id, const uint8_t* payload, int length) {
  uint32_t crc = ~0u;
  const auto take = [&crc](uint8_t byte) { crc = crc >> 8 ^ kCrcTable[(crc ^ byte) & 0xFF]; };
  for (int shift = 56; shift >= 0; shift -= 8) take(id >> shift);
  std::for_each_n(payload, length, take);
  crc = ~crc;
  return {uint8_t(crc >> 24), uint8_t(crc >> 16), uint8_t(crc >> 8), uint8_t(crc)};
}

}  // namespace

// 16 bits for each 5 steps leave at least one pilot in 16.
int codeword_bits(int bytes) { return 16 * ((steps_for(bytes) + 4) / 5); }

int default_payload_symbols(int bytes) {
  return (steps_for(bytes) + kStepsASymbol - 1) / kStepsASymbol;
}

PacketCode::PacketCode(const PacketFormat& format)
    : format_(format), steps_(steps_for(format.bytes)), order_(codeword_bits(format.bytes)) {
  std::vector<uint64_t> keys(order_.size());
  std::generate(keys.begin(), keys.end(), SplitMix64(~uint64_t{0}));
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](int a, int b) { return keys[a] < keys[b]; });
}

void PacketCode::draw(uint64_t id, Spreading& spreading) const {
  SplitMix64 next(id);
  spreading.flips.resize(stream_bits() / 64);
  spreading.rotations.resize((stream_bits() + length() - 1) / length());
  for (uint64_t& flips : spreading.flips) flips = next();
  for (int& rotation : spreading.rotations) rotation = static_cast<int>(next() % length());
}

void PacketCode::encode(uint64_t id, const uint8_t* payload, int size,
                        std::complex<float>* chips) const {
  Message message{};
  std::copy_n(checksum(id, payload, size).begin(), kCrcBytes, message.begin());
  *std::copy_n(payload, size, message.begin() + kCrcBytes) = kEndMark;

  std::vector<uint8_t> codeword(length());
  for (unsigned step = 0, shift_register = 0; step < unsigned(steps_); ++step) {
    shift_register = shift_register << 1 | (message[step / 8] >> (7 - step % 8) & 1);
    const unsigned label = code_label(shift_register);
    for (int i = 0; i < kCodeOutputs; ++i) codeword[kCodeOutputs * step + i] = label >> i & 1;
  }

  Spreading spreading;
  draw(id, spreading);
  float* parts = reinterpret_cast<float*>(chips);
  const int m = format_.m;
  int bit = 0;
  for (int place : spreading.rotations) {
    for (const int end = std::min(bit + length(), stream_bits()); bit < end; ++bit) {
      const int value = codeword[order_[place]] ^ (spreading.flips[bit / 64] >> bit % 64 & 1);
      const int chip = (bit >> (m + 1) << m) + (bit & ((1 << m) - 1));
      parts[2 * chip + (bit >> m & 1)] = float(M_SQRT1_2) * (1 - 2 * value);
      if (++place == length()) place = 0;
    }
  }
}

int PacketCode::read(uint64_t id, const float* ratios, uint8_t* payload) const {
  Message message{};
  for (unsigned step = 0, inputs = 0; step < unsigned(steps_); ++step, ratios += kCodeOutputs) {
    const unsigned sum = (ratios[0] < 0) ^ (ratios[1] < 0) ^ (ratios[2] < 0);
    inputs = inputs << 1 | (sum ^ (inputs >> (kCodeMemory - 1) & 1));
    message[step / 8] |= (inputs & 1) << (7 - step % 8);
  }
  const uint8_t* bytes = message.data() + kCrcBytes;
  int size = format_.bytes;
  while (size > 0 && bytes[size] == 0) --size;
  if (bytes[size] != kEndMark) return -1;
  if (!std::equal(message.cbegin(), message.cbegin() + kCrcBytes,
                  checksum(id, bytes, size).begin())) {
    return -1;
  }
  std::copy_n(bytes, size, payload);
  return size;
}

}  // namespace rmaccess

// Packets: a slot's symbol, then symbols that carry each user's bytes. docs/packets.md specifies
// them. Decoding is a stage of its own, after a Detector has said who is in the slot.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "rmaccess/detector.h"

namespace rmaccess {

constexpr int kMinPayloadM = 6;
constexpr int kMaxPayloadBytes = 64;
constexpr int kMaxPayloadSymbols = 64;

struct PacketFormat {
  int m = 8;        // kMinPayloadM to kMaxM
  int bytes = 12;   // of the longest payload, 1 to kMaxPayloadBytes
  int symbols = 4;  // after the slot's; they must hold `codeword_bits`
};

// With the CRC, the code's redundancy and the pilots.
int codeword_bits(int bytes);
// As many as let a payload through wherever its preamble is found.
int default_payload_symbols(int bytes);

class PacketCode;
class PacketDecoder;

struct Payloads {
  std::vector<int16_t> lengths;          // one a user; -1 where the check failed
  std::vector<uint8_t> bytes;            // `PacketFormat::bytes` a user
  std::vector<float> frequency_offsets;  // the detector's, refined wherever a payload came through
};

class PayloadModem {
 public:
  // Throws std::invalid_argument for arguments outside their ranges.
  PayloadModem(const PacketFormat& format, int antennas, IdMapping mapping, int threads);
  ~PayloadModem();

  const PacketFormat& format() const { return format_; }
  int antennas() const { return antennas_; }

  // Writes symbols x N chips of magnitude 1.
  void encode(uint64_t id, const uint8_t* payload, size_t length, std::complex<float>* chips) const;

  // `packets` is by packet, antenna, symbol (the slot's first) and chip. Of `found`, it reads the
  // users' IDs, SNRs, paths and frequency offsets. `scrambling` is as in Input, and may be null.
  // `poll` is as in Detector::detect.
  Payloads decode(const std::complex<float>* packets, const std::complex<float>* scrambling,
                  const Results& found, const std::function<void()>& poll = {});

 private:
  PacketFormat format_;
  int antennas_;
  std::unique_ptr<PacketCode> code_;
  std::vector<std::unique_ptr<PacketDecoder>> decoders_;  // one a thread
  std::unique_ptr<Crew> crew_;
  std::mutex busy_;
};

}  // namespace rmaccess

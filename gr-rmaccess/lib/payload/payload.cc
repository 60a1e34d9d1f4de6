#include "rmaccess/payload.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <stdexcept>

#include "crew.h"
#include "payload/packet_code.h"
#include "payload/packet_decoder.h"

namespace rmaccess {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};

void require(bool condition, const char* problem) {
  if (!condition) throw std::invalid_argument(problem);
}

bool rises_to(const std::vector<int64_t>& offsets, size_t end) {
  return !offsets.empty() && offsets.front() == 0 && size_t(offsets.back()) == end &&
         std::is_sorted(offsets.begin(), offsets.end());
}

void check(const Results& found, int m, int antennas) {
  const size_t users = found.user_ids.size();
  const auto& paths = found.path_offsets;
  require(rises_to(found.user_offsets, users) && found.snr_db.size() == users &&
              found.frequency_offsets.size() == users && paths.size() == users + 1 &&
              rises_to(paths, found.delays.size()) &&
              found.taps.size() == found.delays.size() * antennas,
          "the users' arrays do not fit together");
  require(std::adjacent_find(paths.begin(), paths.end()) == paths.end(), "a user has no path");
  for (int64_t id : found.user_ids) require(!(uint64_t(id) >> word_bits(m)), "an ID is too large");
  for (float delay : found.delays) require(std::abs(delay) <= 1 << m, "a delay is out of range");
}

}  // namespace

PayloadModem::PayloadModem(const PacketFormat& format, int antennas, IdMapping mapping, int threads)
    : format_(format), antennas_(antennas), crew_(std::make_unique<Crew>()) {
  require(format.m >= kMinPayloadM && format.m <= kMaxM, "payloads need an m from 6 to 11");
  require(format.bytes >= 1 && format.bytes <= kMaxPayloadBytes, "bytes must be from 1 to 64");
  require(format.symbols >= 1 && format.symbols <= kMaxPayloadSymbols &&
              2 * format.symbols << format.m >= codeword_bits(format.bytes),
          "the symbols must hold a codeword, and be at most 64");
  require(antennas >= 1 && antennas <= kMaxAntennas, "antennas must be from 1 to 8");
  require(threads >= 1, "threads must be at least 1");
  require(mapping.fits(format.m), "there is no such ID mapping at this m");
  code_ = std::make_unique<PacketCode>(format);
  while (int(decoders_.size()) < threads) {
    decoders_.push_back(std::make_unique<PacketDecoder>(*code_, antennas, mapping));
  }
}

PayloadModem::~PayloadModem() = default;

void PayloadModem::encode(uint64_t id, const uint8_t* payload, size_t length,
                          std::complex<float>* chips) const {
  require(length <= size_t(format_.bytes), "the payload is too long");
  code_->encode(id, payload, static_cast<int>(length), chips);
}

Payloads PayloadModem::decode(const std::complex<float>* packets,
                              const std::complex<float>* scrambling, const Results& found,
                              const std::function<void()>& poll) {
  check(found, format_.m, antennas_);
  const std::lock_guard lock(busy_);
  const size_t users = found.user_ids.size(), count = found.user_offsets.size() - 1;
  const size_t chips = size_t{1} << format_.m, values = antennas_ * (format_.symbols + 1) * chips;
  Payloads payloads = {std::vector<int16_t>(users, -1), std::vector<uint8_t>(users * format_.bytes),
                       found.frequency_offsets};

  std::atomic<size_t> next = 0;
  const auto decode_next = [&](PacketDecoder& decoder) {
    const size_t slot = next++;
    if (slot >= count) return false;
    decoder.decode(packets + slot * values, scrambling ? scrambling + slot * chips : nullptr, found,
                   slot, payloads);
    return true;
  };
  crew_->run(std::min({decoders_.size(), count, users}), [&](size_t member) {
    try {
      auto polled = std::chrono::steady_clock::now();
      while (decode_next(*decoders_[member])) {
        if (member || !poll || std::chrono::steady_clock::now() - polled < kPollInterval) continue;
        poll();
        polled = std::chrono::steady_clock::now();
      }
    } catch (...) {
      next = count;
      throw;
    }
  });
  return payloads;
}

}  // namespace rmaccess

// Decodes the payloads of one packet together, by iterative soft interference cancellation.
//
// Users take turns from the strongest. Each sees what is not yet known of the others as Gaussian
// noise on each chip, is decoded softly, and has its expected chips subtracted. One whose CRC
// passes is known exactly, and is then a pilot as long as the packet for its own channel.
#pragma once

#include <vector>

#include "model/multipath/frequency_offset.h"
#include "payload/channel_track.h"
#include "payload/heard_symbol.h"
#include "payload/packet_code.h"

namespace rmaccess {

class PacketDecoder {
 public:
  PacketDecoder(const PacketCode& code, int antennas, IdMapping mapping);

  // Fills in the payloads of this slot's users. `packet` and `scrambling` are the slot's own.
  void decode(const std::complex<float>* packet, const std::complex<float>* scrambling,
              const Results& found, size_t slot, Payloads& payloads);

 private:
  struct User {
    ChannelTrack channel;
    AlignedVector<float> soft;  // the expected value of each bit of the stream
    Spreading spreading = {};
    size_t index = 0;  // in the results
    bool decoded = false;
    double leaking_offset = 0;  // whose leak has been cancelled with it
    float certainty = 0;        // the mean power of its expected chips
  };

  HeardSymbol& heard(int symbol, int stream) { return heard_[symbol * antennas_ + stream]; }
  template <class Visit>
  void for_each_heard(const Visit& visit);

  double load(const std::complex<float>* packet);
  void cancel_preamble(const User& user, uint64_t id, double snr);
  void whiten();
  void start(User& user, uint64_t id);
  void measure_noise();

  void take_turn(User& user, uint64_t id, Payloads& payloads);
  void refit(User& user);
  void refit_and_restore(User& user);
  void decode_softly(User& user);
  void believe(User& user);
  void cancel(User& user, float sign);
  void respond(const User& user);
  double leaking_offset(double offset, double snr) const;

  const PacketCode& code_;
  int chips_, symbols_, antennas_;  // `symbols_` counts the slot's too
  IdMapping mapping_;
  std::vector<User> users_;  // as many as any slot has had
  size_t user_count_ = 0;

  std::vector<HeardSymbol> heard_;
  std::vector<Signal> responses_;  // of the user whose turn it is, like `heard_`
  Powers rounding_{};              // by stream: the least noise to believe in
  FrequencyOffset leak_;
  double least_leak_ = 0;
  Signal scrambling_, scratch_, sent_;
  // Log-likelihood ratios: of the stream, of two copies in a row, and of the codeword.
  AlignedVector<float> stream_, copies_, before_, after_, trellis_;
};

}  // namespace rmaccess

// Runs the payload modem on sound packets, on packets of odd numbers, and on users that no
// detector would report.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <random>
#include <stdexcept>

#include "rmaccess/payload.h"
#include "rmaccess/sequence.h"
#include "rmaccess/simd_target.h"

namespace rmaccess {
namespace {

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using Bytes = std::vector<uint8_t>;

int passed = 0, failed = 0;
std::mt19937_64 generator(1);

void check(bool holds, const char* what, const PayloadModem& modem) {
  ++(holds ? passed : failed);
  if (holds) return;
  const PacketFormat& format = modem.format();
  std::printf("FAILED on %s: %s (m = %d, %d bytes, %d symbols, %d antennas)\n",
              simd_target().c_str(), what, format.m, format.bytes, format.symbols,
              modem.antennas());
}

int between(int low, int high) { return low + static_cast<int>(generator() % (high - low + 1)); }
float uniform() { return static_cast<float>(generator() >> 11) * 0x1p-52f - 1; }
Sample any_phase() { return std::polar(1.0f, 3.1416f * uniform()); }

float odd_number() {
  using Limits = std::numeric_limits<float>;
  const float sizes[] = {0, 1, 1e-20f, 1e20f, Limits::denorm_min(), Limits::max(), INFINITY, NAN};
  return sizes[generator() % std::size(sizes)] * (generator() & 1 ? 1 : -1);
}

// Packets, and their users as a faultless detector would report them.
struct Batch {
  Samples packets, scrambling;
  Results found;
  std::vector<Bytes> sent;

  void add_packet(const PayloadModem& modem, int users) {
    const int chips = 1 << modem.format().m;
    const size_t first = packets.size();
    for (int j = 0; j < modem.antennas() * (modem.format().symbols + 1) * chips; ++j) {
      packets.emplace_back(0.01f * uniform(), 0.01f * uniform());
    }
    for (int j = 0; j < chips; ++j) scrambling.push_back(any_phase());
    for (int user = 0; user < users; ++user) add_user(modem, std::pow(0.5f, user), &packets[first]);
    found.user_offsets.push_back(found.user_ids.size());
  }

  void add_user(const PayloadModem& modem, float amplitude, Sample* packet) {
    const int m = modem.format().m, chips = 1 << m, length = (modem.format().symbols + 1) * chips;
    const uint64_t id = generator() >> (64 - word_bits(m));
    Bytes& payload = sent.emplace_back(between(0, modem.format().bytes));
    for (uint8_t& byte : payload) byte = static_cast<uint8_t>(generator());
    std::vector<float> sequence(chips);
    write_chips(IdMapping{}.word(id, m), m, sequence.data());
    Samples own(length), ramp(chips);
    std::copy(sequence.begin(), sequence.end(), own.begin());
    modem.encode(id, payload.data(), payload.size(), &own[chips]);

    for (int paths = between(1, 3); paths > 0; --paths, amplitude /= 4) {
      const float delay = found.delays.emplace_back(std::abs(uniform()) * chips / 16);
      for (int j = 0; j < chips; ++j) {
        ramp[j] = std::polar(1.0f, -6.28319f * (j - chips / 2 + (j >= chips / 2)) * delay / chips);
      }
      for (int a = 0; a < modem.antennas(); ++a) {
        const Sample tap = found.taps.emplace_back(amplitude * any_phase());
        for (int j = 0; j < length; ++j) packet[a * length + j] += tap * ramp[j % chips] * own[j];
      }
    }
    found.user_ids.push_back(id);
    found.snr_db.push_back(40);
    found.frequency_offsets.push_back(0);
    found.path_offsets.push_back(found.delays.size());
  }
};

struct Outcome {
  size_t delivered = 0, wrong = 0;
};

Outcome decode(PayloadModem& modem, const Batch& batch) {
  const Sample* scrambling = generator() & 1 ? batch.scrambling.data() : nullptr;
  const Payloads payloads = modem.decode(batch.packets.data(), scrambling, batch.found);
  Outcome outcome;
  for (size_t user = 0; user < batch.sent.size(); ++user) {
    if (payloads.lengths[user] < 0) continue;
    const uint8_t* bytes = &payloads.bytes[user * modem.format().bytes];
    const bool intact = Bytes(bytes, bytes + payloads.lengths[user]) == batch.sent[user];
    ++(intact ? outcome.delivered : outcome.wrong);
  }
  return outcome;
}

int fewest_symbols(int m, int bytes) { return (codeword_bits(bytes) - 1) / (2 << m) + 1; }

void delivers(PayloadModem& modem, std::initializer_list<int> users_by_packet) {
  Batch batch;
  for (int users : users_by_packet) batch.add_packet(modem, users);
  check(decode(modem, batch).delivered == batch.sent.size(), "sound packets deliver", modem);
}

void delivers(const PacketFormat& format, int antennas, int threads) {
  PayloadModem modem(format, antennas, IdMapping{}, threads);
  delivers(modem, {1, 0, 2});
}

// A few of the values, a run of them, or all; by odd numbers, by a factor, or by any bits.
void spoil(float* values, size_t count) {
  const int how = between(0, 3);
  const size_t first = how < 2 ? generator() % count : 0;
  const size_t end = how < 2 ? first + 1 + how * (generator() % (count - first)) : count;
  const float odd = odd_number(), factor = std::pow(10.0f, 38 * uniform());
  const int kind = between(0, 3);
  for (size_t i = first; i < end; ++i) {
    const auto bits = static_cast<uint32_t>(generator());
    values[i] = kind == 0 ? odd : kind == 1 ? odd_number() : values[i] * factor;
    if (kind == 3) std::memcpy(values + i, &bits, sizeof bits);
  }
}

void spoil(std::vector<float>& values) { spoil(values.data(), values.size()); }
void spoil(Samples& values) { spoil(reinterpret_cast<float*>(values.data()), 2 * values.size()); }

void survives_odd_input() {
  const int m = between(kMinPayloadM, 8), bytes = between(1, 16);
  const int symbols = default_payload_symbols(bytes) + between(0, 2);
  PayloadModem modem({m, bytes, symbols}, generator() & 1 ? 1 : between(2, 4), IdMapping{}, 1);
  for (int trial = 0; trial < 8; ++trial) {
    Batch batch;
    batch.add_packet(modem, between(1, 4));
    Results& found = batch.found;
    if (between(0, 1) == 0) spoil(batch.packets);
    if (between(0, 3) == 0) spoil(batch.scrambling);
    if (between(0, 3) == 0) spoil(found.taps);
    if (between(0, 3) == 0) spoil(found.snr_db);
    if (between(0, 3) == 0) spoil(found.frequency_offsets);
    if (between(0, 5) == 0)
      std::fill(found.delays.begin(), found.delays.end(), between(-1, 1) * (1 << m));
    if (between(0, 5) == 0) found.user_ids.back() ^= 1;
    check(decode(modem, batch).wrong == 0, "odd input gives nothing wrong", modem);
  }
  delivers(modem, {2});
}

template <class Call>
bool is_refused(const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

void refuses_what_does_not_fit() {
  PayloadModem modem({}, 1, IdMapping{}, 1);
  for (const PacketFormat& format :
       {PacketFormat{5, 1, 9}, {12, 1, 1}, {8, 0, 4}, {8, 65, 30}, {6, 12, 3}, {8, 12, 65}}) {
    check(is_refused([&] { PayloadModem(format, 1, IdMapping{}, 1); }), "a bad format is refused",
          modem);
  }
  check(is_refused([&] { modem.encode(1, Bytes(13).data(), 13, Samples(1024).data()); }),
        "a long payload is refused", modem);

  void (*const faults[])(Results&) = {
      [](Results& found) { ++found.user_offsets.back(); },
      [](Results& found) { found.user_offsets.clear(); },
      [](Results& found) { found.user_ids[0] = -1; },
      [](Results& found) { found.snr_db.pop_back(); },
      [](Results& found) { found.path_offsets[1] = 0; },
      [](Results& found) { found.taps.pop_back(); },
      [](Results& found) { found.delays[0] = NAN; },
  };
  for (const auto fault : faults) {
    Batch batch;
    batch.add_packet(modem, 2);
    fault(batch.found);
    check(is_refused([&] { decode(modem, batch); }), "bad users are refused", modem);
  }
}

}  // namespace
}  // namespace rmaccess

// An argument multiplies the number of odd packets, for a longer fuzzing run.
int main(int argument_count, char** arguments) {
  using namespace rmaccess;
  const int fuzzing = argument_count > 1 ? std::atoi(arguments[1]) : 1;

  for (const std::string& target : simd_targets()) {
    force_simd_target(target);
    for (int m = kMinPayloadM; m <= kMaxM; ++m) {
      for (int bytes : {1, kMaxPayloadBytes}) delivers({m, bytes, fewest_symbols(m, bytes)}, 2, 1);
    }
    delivers({kMinPayloadM, 12, kMaxPayloadSymbols}, 1, 1);
    delivers({}, kMaxAntennas, 3);
    for (int modem = 0; modem < 10 * fuzzing; ++modem) survives_odd_input();
  }
  refuses_what_does_not_fit();

  std::printf("payloads: %d passed, %d failed\n", passed, failed);
  return failed > 0;
}

#include "payload/packet_decoder.h"

#include <algorithm>
#include <cmath>

#include "payload/convolutional_code.h"
#include "simd/payload_loops.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

constexpr int kMostRounds = 40;
// A round counts as progress if it decodes a user, or raises the users' summed certainty by this.
constexpr float kProgress = 0.03f;
constexpr int kIdleRounds = 3;
// Max-log decoding overstates what the code adds to a bit's ratio.
constexpr float kCodeTrust = 0.7f;
// A ratio that outweighs any chip's own.
constexpr float kCertain = 1e20f;
// Of an antenna's power. Below it lies the rounding of the users' summed variances.
constexpr double kRounding = 1e-6;
// A symbol with this many times the amplitude of the slot's is beyond single precision.
constexpr double kLoudest = 1e6;
// In subcarriers. Any other offset, NaN too, counts as not measured.
constexpr float kWidestOffset = 1;
// A user's leak between subcarriers is cancelled from this share of the noise on: at first, and
// once the decoder is stuck.
constexpr double kLeakAtFirst = 1, kLeakWhenStuck = 0.03;

}  // namespace

PacketDecoder::PacketDecoder(const PacketCode& code, int antennas, IdMapping mapping)
    : code_(code),
      chips_(1 << code.format().m),
      symbols_(code.format().symbols + 1),
      antennas_(antennas),
      mapping_(mapping),
      heard_(symbols_ * antennas, HeardSymbol(chips_)),
      responses_(symbols_ * antennas, Signal(chips_)),
      leak_(code.format().m, 1),
      scrambling_(chips_),
      scratch_(chips_),
      sent_(chips_),
      stream_(code.stream_bits()),
      copies_(2 * code.length()),
      before_(code.length()),
      after_(code.length()),
      trellis_(2 * kCodeStates * (code.steps() + 1)) {}

// The payload's symbols, each with the place of its first bit in the stream.
template <class Visit>
void PacketDecoder::for_each_heard(const Visit& visit) {
  for (int s = 1; s < symbols_; ++s) {
    for (int a = 0; a < antennas_; ++a) {
      if (!heard(s, a).erased) visit(s, a, 2 * chips_ * (s - 1));
    }
  }
}

void PacketDecoder::decode(const std::complex<float>* packet, const std::complex<float>* scrambling,
                           const Results& found, size_t slot, Payloads& payloads) {
  const size_t first = found.user_offsets[slot];
  user_count_ = found.user_offsets[slot + 1] - first;
  const double scale = user_count_ ? load(packet) : NAN;
  if (!std::isfinite(scale)) return;
  const bool scrambled = scrambling && std::isfinite(simd().load(scrambling, scrambling_));
  leak_.set_scrambling(scrambled ? &scrambling_ : nullptr);
  least_leak_ = kLeakAtFirst;

  while (users_.size() < user_count_) {
    users_.push_back({{chips_, symbols_, antennas_}, AlignedVector<float>(code_.stream_bits())});
  }
  const auto begin = users_.begin(), end = begin + user_count_;
  const auto id = [&](const User& user) { return uint64_t(found.user_ids[user.index]); };
  for (auto user = begin; user != end; ++user) {
    const size_t index = user->index = first + (user - begin), path = found.path_offsets[index];
    const float offset = found.frequency_offsets[index];
    user->channel.start(&found.taps[path * antennas_], &found.delays[path],
                        int(found.path_offsets[index + 1] - path), scale,
                        std::abs(offset) <= kWidestOffset ? offset : 0);
    cancel_preamble(*user, id(*user), std::pow(10, found.snr_db[index] / 10));
  }
  // Users that overflow, or that are out of all scale with the slot, leave nothing to measure.
  for (int a = 0; a < antennas_; ++a) {
    if (!(simd().energy(heard(0, a).residual) < kLoudest * kLoudest)) return;
  }
  whiten();
  for (auto user = begin; user != end; ++user) start(*user, id(*user));

  size_t left = user_count_;
  float best = 0;
  for (int round = 0, idle = 0; round < kMostRounds && idle < kIdleRounds; ++round) {
    // Whoever is left may be held back by the errors in the decoded users' channels.
    if (idle == 1) {
      least_leak_ = kLeakWhenStuck;
      for (auto user = begin; user != end; ++user) {
        if (user->decoded) refit(*user);
      }
    }
    measure_noise();
    const size_t left_before = left;
    float certainty = 0;
    for (auto user = begin; user != end; ++user) {
      if (!user->decoded) {
        take_turn(*user, id(*user), payloads);
        if (user->decoded && --left == 0) return;
      }
      certainty += user->certainty;
    }
    idle = left < left_before || certainty > best + kProgress ? 0 : idle + 1;
    best = std::max(best, certainty);
  }
}

// Returns the scale that suits the slot's symbol on the loudest antenna.
double PacketDecoder::load(const std::complex<float>* packet) {
  const auto load_symbol = [&](int s, int a) {
    return simd().load(packet + (a * symbols_ + s) * chips_, heard(s, a).residual);
  };
  double scale = HUGE_VAL;
  for (int a = 0; a < antennas_; ++a) {
    const double own = load_symbol(0, a);
    if (std::isnan(own) || own < scale) scale = own;
  }
  if (!std::isfinite(scale)) return scale;
  for (int s = 0; s < symbols_; ++s) {
    for (int a = 0; a < antennas_; ++a) {
      HeardSymbol& symbol = heard(s, a);
      const double own = s ? load_symbol(s, a) : scale;
      symbol.erased = !(std::isfinite(own) && own * kLoudest > scale);
      if (symbol.erased) {
        std::fill_n(symbol.residual.re(), 2 * chips_, 0.0f);
      } else {
        simd().scale(symbol.residual, scale);
      }
      std::fill(symbol.doubt.begin(), symbol.doubt.end(), 0.0f);
    }
  }
  for (int a = 0; a < antennas_; ++a) {
    rounding_[a] = kRounding * (simd().energy(heard(0, a).residual) / chips_ + kRounding);
  }
  return scale;
}

void PacketDecoder::cancel_preamble(const User& user, uint64_t id, double snr) {
  const int m = code_.format().m;
  std::array<uint64_t, packed_blocks(kMaxM)> packed;
  pack_chips(mapping_.word(id, m), m, packed.data());
  for (int a = 0; a < antennas_; ++a) {
    user.channel.response(0, a, scratch_);
    simd().despread(scratch_, packed.data(), sent_);
    leak_.apply(leaking_offset(user.channel.offset(), snr), sent_);
    simd().add_scaled(heard(0, a).residual, sent_, -1);
  }
}

// Mixes the antennas into streams on which what is left of the slot's symbol does not correlate.
// That nulls an interferer, or a missed user, from one direction.
void PacketDecoder::whiten() {
  std::array<Taps, kMaxAntennas> rows{};
  const Powers at_antennas = rounding_;
  Powers energies{};
  const auto rounding_between = [&](int a, int b) {
    Complex sum = 0;
    for (int c = 0; c <= b; ++c) sum += rows[a][c] * std::conj(rows[b][c]) * at_antennas[c];
    return sum;
  };
  const auto covariance = [&](int a, int b) {
    return simd().match(heard(0, a).residual, heard(0, b).residual).sum / double(chips_) +
           rounding_between(a, b);
  };
  for (int a = 0; a < antennas_; ++a) {
    rows[a][a] = 1;
    for (int b = 0; b < a; ++b) {
      const Complex share = covariance(a, b) / energies[b];
      for (int c = 0; c <= b; ++c) rows[a][c] -= share * rows[b][c];
      for (int s = 0; s < symbols_; ++s) {
        simd().add_scaled(heard(s, a).residual, heard(s, b).residual, -share);
        heard(s, a).erased |= heard(s, b).erased && share != 0.0;
      }
    }
    energies[a] = covariance(a, a).real();
    rounding_[a] = rounding_between(a, a).real();
    heard(0, a).measure(rounding_[a]);
  }
  for (size_t i = 0; i < user_count_; ++i) users_[i].channel.mix(rows);
}

// Only the pilots are known.
void PacketDecoder::start(User& user, uint64_t id) {
  user.channel.weigh_preamble(&heard(0, 0));
  user.decoded = false;
  user.leaking_offset = user.certainty = 0;
  code_.draw(id, user.spreading);
  std::fill(stream_.begin(), stream_.end(), 0.0f);
  std::fill_n(after_.begin(), kCodeOutputs * code_.steps(), 0.0f);
  believe(user);
  respond(user);
  cancel(user, 1);
}

// The payload's symbols hold at least the noise that the slot's does.
void PacketDecoder::measure_noise() {
  for_each_heard([&](int s, int a, int) { heard(s, a).measure(heard(0, a).power); });
}

void PacketDecoder::take_turn(User& user, uint64_t id, Payloads& payloads) {
  refit_and_restore(user);
  decode_softly(user);
  const int length =
      code_.read(id, after_.data(), &payloads.bytes[user.index * code_.format().bytes]);
  user.decoded = length >= 0;

  const int coded = kCodeOutputs * code_.steps();
  float certainty = 0;
  for (int i = 0; i < coded; ++i) {
    after_[i] = user.decoded ? (after_[i] < 0 ? -kCertain : kCertain)
                             : before_[i] + kCodeTrust * (after_[i] - before_[i]);
  }
  believe(user);
  cancel(user, 1);
  if (!user.decoded) {
    for (int j = 0; j < code_.length(); ++j) certainty += user.soft[j] * user.soft[j];
    user.certainty = 2 * certainty / code_.length();
    return;
  }

  user.certainty = 1;
  refit(user);
  payloads.lengths[user.index] = static_cast<int16_t>(length);
  if (leak_.is_measurable()) payloads.frequency_offsets[user.index] = float(user.channel.offset());
}

// Cancels a decoded user anew, with a better channel.
void PacketDecoder::refit(User& user) {
  refit_and_restore(user);
  user.leaking_offset = leaking_offset(user.channel.offset(), user.channel.snr() / antennas_);
  cancel(user, 1);
}

// Leaves the user in the residual, and its new channel in `responses_`.
void PacketDecoder::refit_and_restore(User& user) {
  for_each_heard([&](int s, int a, int bit) {
    user.channel.observe(s, a, heard(s, a), &user.soft[bit], scratch_);
  });
  respond(user);
  cancel(user, -1);
  user.channel.fit();
  respond(user);
}

// From the residual to the codeword's ratios, `before_` and `after_` the code is used.
void PacketDecoder::decode_softly(User& user) {
  const PayloadLoops& loops = payload_loops();
  std::fill(stream_.begin(), stream_.end(), 0.0f);
  for_each_heard([&](int s, int a, int bit) {
    const HeardSymbol& symbol = heard(s, a);
    loops.demap(responses_[s * antennas_ + a], symbol.residual, symbol.doubt.data(),
                symbol.noise.data(), &stream_[bit]);
  });
  const int length = code_.length();
  std::fill(copies_.begin(), copies_.end(), 0.0f);
  loops.gather_copies(stream_.data(), code_.stream_bits(), user.spreading, length, copies_.data());
  const int* order = code_.order().data();
  for (int i = 0; i < length; ++i) before_[order[i]] = copies_[i] + copies_[length + i];
  loops.decode_trellis(before_.data(), code_.steps(), trellis_.data(), after_.data());
}

// From the codeword's ratios in `after_` to the user's expected chips.
void PacketDecoder::believe(User& user) {
  const int length = code_.length();
  std::fill(after_.begin() + kCodeOutputs * code_.steps(), after_.end(), kCertain);
  const int* order = code_.order().data();
  for (int i = 0; i < length; ++i) copies_[i] = copies_[length + i] = after_[order[i]];
  payload_loops().spread_copies(copies_.data(), stream_.data(), code_.stream_bits(), user.spreading,
                                length, user.soft.data());
}

// Through the channel in `responses_`. A sign of -1 undoes it.
void PacketDecoder::cancel(User& user, float sign) {
  for_each_heard([&](int s, int a, int bit) {
    HeardSymbol& symbol = heard(s, a);
    const Signal& response = responses_[s * antennas_ + a];
    if (user.leaking_offset == 0) {
      return payload_loops().cancel(response, &user.soft[bit], sign, symbol.residual,
                                    symbol.doubt.data());
    }
    std::copy_n(&user.soft[bit], 2 * chips_, scratch_.re());
    simd().multiply(response, scratch_, sent_);
    leak_.apply(user.leaking_offset, sent_);
    simd().add_scaled(symbol.residual, sent_, -sign);
  });
}

void PacketDecoder::respond(const User& user) {
  for_each_heard(
      [&](int s, int a, int) { user.channel.response(s, a, responses_[s * antennas_ + a]); });
}

// The offset, or 0 if its leak is not worth two transforms a symbol.
double PacketDecoder::leaking_offset(double offset, double snr) const {
  const double leak = kPi * kPi * offset * offset / 3 * snr;
  return leak_.is_measurable() && leak > least_leak_ ? offset : 0;
}

}  // namespace rmaccess

// What every algorithm takes from the detector, and gives back.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "decision/noise_floor.h"
#include "rmaccess/sequence.h"
#include "streams.h"

namespace rmaccess {

struct Slot {
  const Streams& streams;
  NoiseFloor floor;     // as given, or else as measured
  NoiseFloor measured;  // the threshold depends on this one alone
  // What the OFDM symbol's subcarriers are, over the chips; null if the slot came from no symbol.
  const Signal* scrambling = nullptr;
  bool interfered = false;  // the silence beside it held a narrow interferer
  // If so, that silence under the slot's own weights: what an interferer that moves would leave.
  NoiseFloor sweeping{};
  double most_work = HUGE_VAL;       // in rounds of looks
  const Streams* silence = nullptr;  // if one was heard
  double silence_dof = 0;            // of each stream

  // Where a false word's signs part from a true one's, the residual is loud too, and must not pass
  // for interference. So chips count as loud only beside an interferer that was heard, or if the
  // fitted users' power per chip could not account for them. A clean silence raises that bar.
  double least_interference(double users_power) const {
    return (interfered ? 0 : silence ? 4 : 0.3) * users_power;
  }

  // For the algorithms that know one antenna.
  const Signal& signal() const { return streams[0]; }
};

struct Path {
  Taps taps{};
  double delay = 0;  // chips
};

struct FoundUser {
  Word word;
  Powers power;   // per chip at each antenna, all paths together
  double margin;  // evidence over the threshold
  int first_path, path_count;
  double frequency_offset = std::numeric_limits<double>::quiet_NaN();  // subcarriers
};

// In the units of the scaled slot. The vectors keep their capacity from slot to slot.
struct Findings {
  explicit Findings(int chips) {
    users.reserve(chips);
    paths.reserve(2 * chips);
  }
  void clear() {
    users.clear();
    paths.clear();
    full = hurried = false;
    work = 0;
  }
  // A user of one path, at delay 0.
  void add(Word word, const Taps& taps, double margin) {
    FoundUser& user = users.emplace_back();
    user.word = word, user.margin = margin;
    user.first_path = static_cast<int>(paths.size()), user.path_count = 1;
    for (int a = 0; a < kMaxAntennas; ++a) user.power[a] = std::norm(taps[a]);
    paths.push_back({taps});
  }
  void set_residual(const Streams& streams, double energy, double dof) {
    residual_power = energy / dof;
    residual_dof = dof;
    residual_at_antennas = streams.at_antennas(residual_power);
  }

  std::vector<FoundUser> users;
  std::vector<Path> paths;  // with their taps at the antennas
  double residual_power = 0, residual_dof = 0;
  Powers residual_at_antennas{};
  bool full = false;     // the algorithm had no room for more
  bool hurried = false;  // it stopped at the slot's `most_work`
  double work = 0;
};

class SlotAlgorithm {
 public:
  virtual ~SlotAlgorithm() = default;
  // `findings` arrives empty.
  virtual void find(const Slot& slot, Findings& findings) = 0;
};

}  // namespace rmaccess

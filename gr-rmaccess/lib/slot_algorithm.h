// What every algorithm gives to the detector.
#pragma once

#include <vector>

#include "chip_signal.h"
#include "decision/noise_floor.h"
#include "rmaccess/sequence.h"

namespace rmaccess {

struct Path {
  Complex tap;
  double delay = 0;  // chips
};

struct FoundUser {
  Word word;
  double power;   // a chip, all paths together
  double margin;  // evidence over the threshold
  int first_path, path_count;
};

// In the units of the scaled slot. The vectors keep their capacity from slot to slot.
struct Findings {
  explicit Findings(int chips) {
    users.reserve(chips);
    paths.reserve(chips);
  }
  void clear() {
    users.clear();
    paths.clear();
    full = false;
  }

  std::vector<FoundUser> users;
  std::vector<Path> paths;
  double residual_energy = 0;
  double residual_dof = 0;
  bool full = false;  // the algorithm had no room for more
};

struct Slot {
  const Signal& signal;
  double energy;
  NoiseFloor floor;
};

class SlotAlgorithm {
 public:
  virtual ~SlotAlgorithm() = default;
  // `findings` arrives empty.
  virtual void find(const Slot& slot, Findings& findings) = 0;
};

}  // namespace rmaccess

// Keeps looks away from the directions that hold no users.
//
// Whitening gives a dead antenna's noise, or a nulled interferer, as much weight as a crowd. A beam
// that mixes them in searches at a far lower capacity than one antenna would. So where the noise
// is known, the streams are split into the directions that it fills and those that it does not.
#pragma once

#include <vector>

#include "slot_algorithm.h"

namespace rmaccess {

class Focus {
 public:
  explicit Focus(const Settings& settings);

  void aim(const Slot& slot);
  // The residual in the users' directions, while those are clearly above their noise. Otherwise,
  // and if users come from all directions or none, the residual itself.
  const Streams& on_users(const Streams& residual);

 private:
  int m_;
  bool has_equal_chips_;
  std::vector<Taps> beams_;       // each by antenna
  double noise_energy_ = 0;       // in all of the beams
  std::vector<Streams> focused_;  // by the number of beams, less one
};

}  // namespace rmaccess

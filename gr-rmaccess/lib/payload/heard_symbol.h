// One symbol of a packet on one antenna, less all that is believed of the users.
#pragma once

#include <vector>

#include "chip_signal.h"

namespace rmaccess {

struct HeardSymbol {
  explicit HeardSymbol(int chips) : residual(chips), doubt(chips), noise(chips), trust(chips) {}

  // Sets the fields below `doubt` from those above. Each symbol is measured on its own, as an
  // interferer may hop and another burst may begin within the packet.
  void measure(float least_noise);

  bool erased = false;  // it held nothing, or no numbers
  Signal residual;
  AlignedVector<float> doubt;  // the variance of the users' chips that are not yet known

  AlignedVector<float> noise;  // all else: noise, interferers, missed users and channel errors
  AlignedVector<float> trust;  // 1, but less where an interferer stands out
  float power = 0;             // of the residual, on the chips that are trusted
};

}  // namespace rmaccess

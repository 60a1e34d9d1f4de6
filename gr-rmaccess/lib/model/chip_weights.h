// A noise level for each chip, as weights that turn down the chips of an interferer.
//
// The level is the local mean power of a residual. It is estimated from the slot itself, as a
// chirp or a hopping signal lies elsewhere a moment later. Unless some chips clearly stand out,
// all weigh the same, so white noise costs nothing.
#pragma once

#include <vector>

#include "streams.h"

namespace rmaccess {

class ChipWeights {
 public:
  explicit ChipWeights(int chips);

  void clear() { uniform_ = true, log_sum_ = 0, mean_ = 1; }
  // From a residual that has the present weights applied. True if they changed. Its loudest chips
  // must have more than `least_power`, and a share `independent` of all are independent.
  bool update(const Streams& residual, double least_power, double independent = 1);

  bool uniform() const { return uniform_; }
  // Multiplies each chip by the root of its weight, which is at most 1.
  void apply(Signal& signal) const;
  void undo(Signal& signal) const;
  // Of the weights.
  double mean() const { return mean_; }
  double log_sum() const { return log_sum_; }

 private:
  void smooth(const AlignedVector<float>& values, AlignedVector<float>& means) const;
  double quiet_level();
  bool fits_better(float quiet) const;

  int chips_, reach_;
  bool uniform_ = true;
  double log_sum_ = 0, mean_ = 1;
  AlignedVector<float> roots_, inverse_roots_, power_, level_, scratch_;
};

}  // namespace rmaccess

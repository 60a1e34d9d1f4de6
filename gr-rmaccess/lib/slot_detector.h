// One thread's share of a Detector: scales a slot, runs the algorithm, and words the result.
#pragma once

#include <memory>

#include "rmaccess/detector.h"
#include "slot_algorithm.h"

namespace rmaccess {

class SlotDetector {
 public:
  explicit SlotDetector(const Settings& settings);

  // Appends one slot's result.
  void detect(const std::complex<float>* samples, Results& results);

 private:
  NoiseFloor noise_floor(double scale, double least_power) const;
  void append_users(double scale, double noise_power, Results& results);

  Settings settings_;
  std::unique_ptr<SlotAlgorithm> algorithm_;
  Signal signal_;
  Findings findings_;
};

}  // namespace rmaccess

// One thread's share of a Detector: scales a slot, runs the algorithm, and words the result.
#pragma once

#include <memory>

#include "model/chip_weights.h"
#include "rmaccess/detector.h"
#include "slot_algorithm.h"

namespace rmaccess {

class SlotDetector {
 public:
  explicit SlotDetector(const Settings& settings);

  // Appends the result of the slot with this index. With no work to spend, it is not searched.
  void detect(const Input& input, size_t slot, double most_work, Results& results);

 private:
  double load(const std::complex<float>* chips, Streams& streams) const;
  bool load_silence(const Input& input, size_t slot, double scale);
  void measure_silence(double length, Slot& slot);
  void append_users(double scale, const Powers& noise, Results& results);

  Settings settings_;
  Codebook codebook_;
  std::unique_ptr<SlotAlgorithm> algorithm_;
  Streams streams_, silence_, scratch_;
  Signal scrambling_;
  ChipWeights weights_;
  Findings findings_;
};

}  // namespace rmaccess

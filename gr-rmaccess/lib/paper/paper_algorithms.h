// The paper's detectors: one search alone, successive cancellation, and Algorithm 2.
#pragma once

#include <memory>

#include "rmaccess/detector.h"
#include "slot_algorithm.h"

namespace rmaccess {

std::unique_ptr<SlotAlgorithm> make_paper_algorithm(const Settings& settings);

}  // namespace rmaccess

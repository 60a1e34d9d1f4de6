// The ensemble detector: looks propose words, and a model of the slot keeps those it needs.
// docs/algorithms.md explains it.
#pragma once

#include <memory>

#include "rmaccess/detector.h"
#include "slot_algorithm.h"

namespace rmaccess {

std::unique_ptr<SlotAlgorithm> make_ensemble(const Settings& settings);

}  // namespace rmaccess

// The ensemble detector: looks propose words, and a model of the slot keeps those it needs.
// docs/algorithms.md explains it.
#pragma once

#include <memory>

#include "finder.h"
#include "rmaccess/detector.h"

namespace rmaccess {

std::unique_ptr<Finder> make_ensemble(const Settings& settings);

}  // namespace rmaccess

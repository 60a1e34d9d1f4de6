// The ensemble detector for users with one tap at delay 0. docs/algorithms.md explains it.
#pragma once

#include <memory>

#include "finder.h"
#include "rmaccess/detector.h"

namespace rmaccess {

std::unique_ptr<Finder> make_ensemble(const Settings& settings);

}  // namespace rmaccess

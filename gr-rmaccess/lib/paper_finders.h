// The paper's detectors: one search alone, successive cancellation, and Algorithm 2.
#pragma once

#include <memory>

#include "finder.h"
#include "rmaccess/detector.h"

namespace rmaccess {

std::unique_ptr<Finder> make_paper_finder(const Settings& settings);

}  // namespace rmaccess

// Which instruction set the kernel runs on.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rmaccess {

std::string simd_target();

// Those that this build and this CPU share, best first.
std::vector<std::string> simd_targets();

// For tests and benchmarks; no detection may be running. Empty returns to the best target.
void force_simd_target(const std::optional<std::string>& name);

}  // namespace rmaccess

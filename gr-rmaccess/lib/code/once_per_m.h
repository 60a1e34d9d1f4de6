// Tables that depend on m alone are built on first use and shared by all detectors.
#pragma once

#include <array>
#include <mutex>

#include "rmaccess/sequence.h"

namespace rmaccess {

template <auto build>
const auto& once_per_m(int m) {
  static std::array<decltype(build(m)), kMaxM + 1> tables;
  static std::array<std::once_flag, kMaxM + 1> built;
  std::call_once(built[m], [m] { tables[m] = build(m); });
  return tables[m];
}

}  // namespace rmaccess

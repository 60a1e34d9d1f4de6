// The paper's two ways to find one user in a signal.
#pragma once

#include <memory>

#include "rmaccess/detector.h"
#include "simd/simd.h"

namespace rmaccess {

class SingleUserSearch {
 public:
  virtual ~SingleUserSearch() = default;
  virtual Estimate strongest(const Signal& signal) = 0;
};

std::unique_ptr<SingleUserSearch> make_search(const Settings& settings);

}  // namespace rmaccess

// The paper's two ways to find one user in a signal.
#pragma once

#include <memory>

#include "rmaccess/detector.h"
#include "simd/simd.h"

namespace rmaccess {

class Search {
 public:
  virtual ~Search() = default;
  virtual Estimate strongest(const Signal& signal) = 0;
};

std::unique_ptr<Search> make_search(const Settings& settings);

}  // namespace rmaccess

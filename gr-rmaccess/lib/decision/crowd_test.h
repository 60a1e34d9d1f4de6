// Tells a signal made of users from noise or interference, without finding anyone.
//
// Chips 1, 3, 7, ... are equal in every sequence, so there the users add up to one channel, whose
// paths all lie in the window. It is smooth from one of those chips to the next; noise is not.
#pragma once

#include <Eigen/Core>
#include <array>

#include "rmaccess/sequence.h"
#include "streams.h"

namespace rmaccess {

class CrowdTest {
 public:
  explicit CrowdTest(const Settings& settings);

  // For users, against white noise. Noise exceeds x with a chance below exp(-x).
  double log_odds(const Streams& signal) const;
  // True of 4% of noise and 93% of crowds, at m = 8 with the default window.
  bool finds_users(const Streams& signal) const { return log_odds(signal) > 3; }

 private:
  using Matrix = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, 0, kMaxM, kMaxM>;
  using Vector = Eigen::Matrix<Complex, Eigen::Dynamic, 1, 0, kMaxM, 1>;
  struct Hypothesis {
    Matrix precision;  // the inverse of the equal chips' covariance
    double log_determinant;
  };

  int m_;
  std::array<Hypothesis, 3> hypotheses_;  // for three shares of noise among the users
};

}  // namespace rmaccess

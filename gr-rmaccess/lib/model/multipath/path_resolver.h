// Resolves one user's frequency response into paths, each a tap at a fractional delay. The
// antennas share the delays.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "model/multipath/delay_profile.h"
#include "slot_algorithm.h"

namespace rmaccess {

constexpr int kMaxPaths = 24;

class PathResolver {
 public:
  // The paths that lie in the window, strongest first.
  struct Report {
    std::array<Path, kMaxPaths> paths;  // with their taps at the antennas
    int count;
    bool dropped_some;
    Powers power;   // at each antenna
    double energy;  // on the streams
  };

  explicit PathResolver(const Settings& settings);

  // As few paths as leave only noise of this power per chip, and at least one. The first is sought
  // near this delay.
  const Report& resolve(const Streams& channel, double noise_power, double first_delay);

 private:
  struct Paths {
    int count = 0;
    std::array<double, kMaxPaths> delays;
    std::array<Taps, kMaxPaths> taps{};       // by least squares
    std::array<double, kMaxPaths> explained;  // the energy that only this path explains
    double error_energy = 0;
  };
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMaxPaths, kMaxPaths>;
  using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxPaths, 1>;

  const Report& report();
  bool drop_weakest(double charge);
  void place();
  void solve_taps();
  bool refine_delays();
  void keep_paths_apart();

  int chips_;
  DelayWindow window_;
  DelayProfile profile_;
  const Streams* channel_ = nullptr;
  double noise_power_ = 0;
  Paths paths_;
  Report report_;
  Streams error_;
  std::vector<Signal> ramps_;
  std::array<double, kMaxPaths> ramp_delays_;
  // The inverse of the ramps' Gram matrix, and that matrix's first two derivatives in the delays.
  Matrix inverse_, slope_, bend_;
};

}  // namespace rmaccess

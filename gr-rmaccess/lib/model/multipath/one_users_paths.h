// Fits one user's paths, each a tap at a fractional delay, to its despread signal.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <vector>

#include "slot_algorithm.h"

namespace rmaccess {

constexpr int kMaxPaths = 24;

inline bool stronger(const Path& a, const Path& b) { return std::norm(a.tap) > std::norm(b.tap); }

struct Channel {
  std::array<Path, kMaxPaths> paths;
  int count = 0;

  Path* begin() { return paths.data(); }
  Path* end() { return paths.data() + count; }
  const Path* begin() const { return paths.data(); }
  const Path* end() const { return paths.data() + count; }
  const Path& strongest() const { return *std::min_element(begin(), end(), stronger); }
  void erase(int path) { paths[path] = paths[--count]; }
};

// Over all chips, with the paths' overlap counted.
double channel_energy(const Channel& channel, int chips);

// Taps are always the least-squares ones for the current delays.
class ChannelFit {
 public:
  explicit ChannelFit(int m);

  // Takes a residual from which this user, with this channel, is already subtracted.
  void open(const Signal& residual, const uint64_t* packed, const Channel& channel);
  // Writes the residual that the present channel leaves.
  void close(const uint64_t* packed, Signal& residual) const;

  // False if there is no room, or a path is already there.
  bool add_path(double delay);
  void drop_path(int path);
  void set_channel(const Channel& channel);
  // One Gauss-Newton step on all delays. False if it would explain less than `least_gain`.
  bool refine_delays(double least_gain);

  const Channel& channel() const { return channel_; }
  // Despread.
  const Signal& error() const { return error_; }
  double error_energy() const { return error_energy_; }
  // For an error that is white and round, its energy times the channel's. More if the error lies
  // in the chips and phases that the channel favours, as narrow-band interference can.
  double error_along_channel() const;
  // What a path explains beyond the others.
  double explained(int path) const;
  // Paths fitted since construction: a measure of work.
  int64_t paths_solved() const { return paths_solved_; }

 private:
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMaxPaths, kMaxPaths>;
  using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxPaths, 1>;

  void make_ramps();
  void solve_taps();
  void keep_paths_apart();

  int chips_;
  Channel channel_;
  Signal target_, error_;
  double error_energy_ = 0;
  std::vector<Signal> ramps_;
  std::array<double, kMaxPaths> ramp_delays_;
  // The inverse of the ramps' Gram matrix, and that matrix's first two derivatives in the delays.
  Matrix inverse_, slope_, bend_;
  int64_t paths_solved_ = 0;
};

}  // namespace rmaccess

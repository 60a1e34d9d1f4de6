#include "model/multipath/one_users_paths.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "simd/simd.h"

namespace rmaccess {
namespace {

// In chips. Closer paths would need huge taps that cancel.
constexpr double kLeastSeparation = 0.1;
// In chips. Further than this the ramp is no longer linear in the delay.
constexpr double kLongestStep = 0.3;
// Keeps a cluster of paths solvable; as a share of the diagonal.
constexpr double kRidge = 1e-8;

// The inner product of two ramps whose delays differ by `apart`: the sum of cos(x apart) over the
// subcarriers' angles x, with the sums of x sin(x apart) and x^2 cos(x apart).
struct RampOverlap {
  double value, slope, bend;
};

RampOverlap ramp_overlap(double apart, int chips) {
  if (std::abs(apart) > chips / 2) apart = std::remainder(apart, chips);
  const double unit = 2 * kPi / chips, angle = unit * apart, half = chips / 2;
  if (std::abs(apart) < 1e-4) {
    return {double(chips), 0, unit * unit * half * (half + 1) * (2 * half + 1) / 3};
  }
  // Dirichlet's kernel, less the empty subcarrier.
  const double order = half + 0.5, sine = std::sin(angle / 2), cosine = std::cos(angle / 2);
  const double kernel = std::sin(order * angle) / sine;
  const double first = (order * std::cos(order * angle) - kernel * cosine / 2) / sine;
  const double second = (0.25 - order * order) * kernel - first * cosine / sine;
  return {kernel - 1, -unit * first, -unit * unit * second};
}

// In place, by Gauss-Jordan; false if the matrix is not positive definite. On the usual two or
// three paths, Eigen's solvers spend most of their time setting up.
template <class Matrix>
bool invert_positive(Matrix& matrix) {
  const int size = static_cast<int>(matrix.rows());
  for (int k = 0; k < size; ++k) {
    if (!(matrix(k, k) > 0)) return false;
    const double scale = 1 / matrix(k, k);
    matrix(k, k) = 1;
    for (int row = 0; row < size; ++row) matrix(row, k) *= scale;
    for (int column = 0; column < size; ++column) {
      if (column == k) continue;
      const double factor = std::exchange(matrix(k, column), 0);
      for (int row = 0; row < size; ++row) matrix(row, column) -= factor * matrix(row, k);
    }
  }
  return true;
}

}  // namespace

double channel_energy(const Channel& channel, int chips) {
  double energy = 0;
  for (const Path* path = channel.begin(); path != channel.end(); ++path) {
    energy += chips * std::norm(path->tap);
    for (const Path* other = channel.begin(); other != path; ++other) {
      energy += 2 * (path->tap * std::conj(other->tap)).real() *
                ramp_overlap(path->delay - other->delay, chips).value;
    }
  }
  return std::max(energy, 0.0);
}

ChannelFit::ChannelFit(int m)
    : chips_(1 << m), target_(chips_), error_(chips_), ramps_(kMaxPaths, Signal(chips_)) {
  ramp_delays_.fill(std::numeric_limits<double>::quiet_NaN());
}

void ChannelFit::open(const Signal& residual, const uint64_t* packed, const Channel& channel) {
  channel_ = channel;
  make_ramps();
  simd().despread(residual, packed, target_);
  for (int path = 0; path < channel.count; ++path) {
    simd().add_ramp(target_, ramps_[path], channel.paths[path].tap);
  }
  solve_taps();
}

void ChannelFit::close(const uint64_t* packed, Signal& residual) const {
  simd().despread(error_, packed, residual);
}

void ChannelFit::set_channel(const Channel& channel) {
  channel_ = channel;
  solve_taps();
}

bool ChannelFit::add_path(double delay) {
  const auto too_close = [delay](const Path& path) {
    return std::abs(path.delay - delay) < kLeastSeparation;
  };
  if (channel_.count == kMaxPaths || std::any_of(channel_.begin(), channel_.end(), too_close)) {
    return false;
  }
  channel_.paths[channel_.count++] = {0, delay};
  solve_taps();
  return true;
}

void ChannelFit::drop_path(int path) {
  channel_.erase(path);
  solve_taps();
}

double ChannelFit::explained(int path) const {
  return std::norm(channel_.paths[path].tap) / inverse_(path, path);
}

double ChannelFit::error_along_channel() const {
  return 2 * chips_ * simd().error_along_fit(target_, error_);
}

void ChannelFit::make_ramps() {
  for (int path = 0; path < channel_.count; ++path) {
    const double delay = channel_.paths[path].delay;
    if (delay != ramp_delays_[path]) simd().make_ramp(ramp_delays_[path] = delay, ramps_[path]);
  }
}

void ChannelFit::solve_taps() {
  const int count = channel_.count;
  paths_solved_ += count;
  make_ramps();
  Matrix& gram = inverse_;
  gram.resize(count, count);
  slope_.resize(count, count);
  bend_.resize(count, count);
  std::array<Complex, kMaxPaths> matches;
  for (int p = 0; p < count; ++p) {
    matches[p] = simd().match_ramp(target_, ramps_[p]).sum;
    for (int q = 0; q <= p; ++q) {
      const auto overlap = ramp_overlap(channel_.paths[p].delay - channel_.paths[q].delay, chips_);
      gram(p, q) = gram(q, p) = overlap.value;
      slope_(q, p) = -(slope_(p, q) = overlap.slope);
      bend_(p, q) = bend_(q, p) = overlap.bend;
    }
    gram(p, p) *= 1 + kRidge;
  }
  invert_positive(gram);

  error_ = target_;
  for (int p = 0; p < count; ++p) {
    Complex& tap = channel_.paths[p].tap = 0;
    for (int q = 0; q < count; ++q) tap += inverse_(q, p) * matches[q];
    simd().add_ramp(error_, ramps_[p], -tap);
  }
  error_energy_ = simd().energy(error_);
}

// The taps are eliminated, so the step allows for their following the delays.
bool ChannelFit::refine_delays(double least_gain) {
  const int count = channel_.count;
  if (count == 0) return false;
  const Matrix followed = inverse_.lazyProduct(slope_);
  Matrix curvature = bend_ - slope_.transpose().lazyProduct(followed);
  Vector gradient(count);
  for (int p = 0; p < count; ++p) {
    const Complex tap = std::conj(channel_.paths[p].tap);
    gradient[p] = -2 * kPi / chips_ * (tap * simd().match_ramp(error_, ramps_[p]).moment).imag();
    for (int q = 0; q < count; ++q) curvature(p, q) *= (tap * channel_.paths[q].tap).real();
  }

  // Levenberg's damping holds back the delays that the signal does not pin down.
  const Channel before = channel_;
  const double energy_before = error_energy_;
  double damping = error_energy_ / chips_ / (kLongestStep * kLongestStep);
  for (int attempt = 0; attempt < 3; ++attempt, damping *= 30) {
    Matrix damped = curvature;
    damped.diagonal().array() += damping;
    if (!invert_positive(damped)) continue;
    Vector step = damped.lazyProduct(gradient);
    if (!(step.dot(gradient) > least_gain)) break;
    step *= std::min(1.0, kLongestStep / step.cwiseAbs().maxCoeff());
    for (int p = 0; p < count; ++p) channel_.paths[p].delay += step[p];
    keep_paths_apart();
    solve_taps();
    if (error_energy_ < energy_before) return true;
    set_channel(before);
  }
  return false;
}

void ChannelFit::keep_paths_apart() {
  std::sort(channel_.begin(), channel_.end(),
            [](const Path& a, const Path& b) { return a.delay < b.delay; });
  for (int p = 1; p < channel_.count; ++p) {
    double& delay = channel_.paths[p].delay;
    delay = std::max(delay, channel_.paths[p - 1].delay + kLeastSeparation);
  }
}

}  // namespace rmaccess

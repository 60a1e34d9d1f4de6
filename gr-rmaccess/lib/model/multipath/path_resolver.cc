#include "model/multipath/path_resolver.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "decision/threshold.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

// In chips. Closer paths would need huge taps that cancel.
constexpr double kLeastSeparation = 0.1;
// In chips. Further than this the ramp is no longer linear in the delay.
constexpr double kLongestStep = 0.3;
// Keeps a cluster of paths solvable; as a share of the diagonal.
constexpr double kRidge = 1e-8;

// The chance that noise gives a user a further path.
constexpr double kPathChance = 0.005;
// A log-likelihood not worth another step.
constexpr double kNegligible = 0.5;
constexpr int kMostSteps = 8;
// Moving the other paths does not make up for one that explains this many times its charge.
constexpr double kIndispensable = 10;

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

PathResolver::PathResolver(const Settings& settings)
    : chips_(1 << settings.m),
      window_(settings),
      profile_(settings.m, window_),
      error_(settings.antennas, chips_),
      ramps_(kMaxPaths, Signal(chips_)) {
  ramp_delays_.fill(std::numeric_limits<double>::quiet_NaN());
}

const PathResolver::Report& PathResolver::resolve(const Streams& channel, double noise_power,
                                                  double first_delay) {
  channel_ = &channel;
  noise_power_ = noise_power;
  const double chances = 1 + 3 * window_.width();
  const double charge =
      noise_power * log_likelihood_for(std::log(chances / kPathChance), channel.count());
  const double stray_charge = charge + noise_power * std::log(3 * chips_ / chances);

  paths_.count = 1;
  paths_.delays[0] = first_delay;
  place();
  while (paths_.count < kMaxPaths && window_.open()) {
    profile_.measure(error_, nullptr, nullptr);
    DelayProfile::Peak peak = profile_.peak();
    if (peak.energy < stray_charge) peak = profile_.peak_in_window();
    if (peak.energy < charge) break;
    const Paths before = paths_;
    paths_.delays[paths_.count++] = peak.delay;
    place();
    if (paths_.error_energy < before.error_energy - charge) continue;
    paths_ = before;
    break;
  }
  // A path that made up for the others' wrong delays is no longer needed once they are right.
  while (paths_.count > 2 && drop_weakest(charge)) {
  }
  return report();
}

const PathResolver::Report& PathResolver::report() {
  report_.count = 0;
  report_.power = {};
  report_.energy = 0;
  std::array<int, kMaxPaths> kept;
  for (int p = 0; p < paths_.count; ++p) {
    if (!window_.holds(paths_.delays[p])) continue;
    kept[report_.count] = p;
    const Path& path =
        report_.paths[report_.count++] = {error_.at_antennas(paths_.taps[p]), paths_.delays[p]};
    for (int i = 0; i < report_.count; ++i) {
      const Path& other = report_.paths[i];
      const double overlap =
          (kept[i] == p ? 1 : 2) * ramp_overlap(path.delay - other.delay, chips_).value;
      for (int a = 0; a < error_.antennas(); ++a)
        report_.power[a] += overlap / chips_ * (path.taps[a] * std::conj(other.taps[a])).real();
      for (int a = 0; a < error_.count(); ++a)
        report_.energy += overlap * (paths_.taps[p][a] * std::conj(paths_.taps[kept[i]][a])).real();
    }
  }
  report_.dropped_some = report_.count < paths_.count;
  std::sort(report_.paths.begin(), report_.paths.begin() + report_.count,
            [](const Path& a, const Path& b) {
              return energy_of(a.taps, kMaxAntennas) > energy_of(b.taps, kMaxAntennas);
            });
  return report_;
}

bool PathResolver::drop_weakest(double charge) {
  const auto explained = paths_.explained.begin();
  const int weakest = std::min_element(explained, explained + paths_.count) - explained;
  if (explained[weakest] > kIndispensable * charge) return false;
  const Paths before = paths_;
  paths_.delays[weakest] = paths_.delays[--paths_.count];
  place();
  if (paths_.error_energy < before.error_energy + charge) return true;
  paths_ = before;
  return false;
}

void PathResolver::place() {
  keep_paths_apart();
  solve_taps();
  for (int step = 0; step < kMostSteps && window_.open() && refine_delays(); ++step) {
  }
}

void PathResolver::solve_taps() {
  const int count = paths_.count;
  Matrix& gram = inverse_;
  gram.resize(count, count);
  slope_.resize(count, count);
  bend_.resize(count, count);
  for (int p = 0; p < count; ++p) {
    const double delay = paths_.delays[p];
    if (delay != ramp_delays_[p]) simd().make_ramp(ramp_delays_[p] = delay, ramps_[p]);
    for (int q = 0; q <= p; ++q) {
      const auto overlap = ramp_overlap(delay - paths_.delays[q], chips_);
      gram(p, q) = gram(q, p) = overlap.value;
      slope_(q, p) = -(slope_(p, q) = overlap.slope);
      bend_(p, q) = bend_(q, p) = overlap.bend;
    }
    gram(p, p) *= 1 + kRidge;
  }
  invert_positive(gram);

  error_ = *channel_;
  paths_.error_energy = 0;
  for (int a = 0; a < error_.count(); ++a) {
    std::array<Complex, kMaxPaths> matches;
    for (int p = 0; p < count; ++p) matches[p] = simd().inner_product(error_[a], ramps_[p]);
    for (int p = 0; p < count; ++p) {
      Complex& tap = paths_.taps[p][a] = 0;
      for (int q = 0; q < count; ++q) tap += inverse_(q, p) * matches[q];
      simd().add_scaled(error_[a], ramps_[p], -tap);
    }
    paths_.error_energy += simd().energy(error_[a]);
  }
  for (int p = 0; p < count; ++p)
    paths_.explained[p] = energy_of(paths_.taps[p], error_.count()) / inverse_(p, p);
}

// One Gauss-Newton step. The taps are eliminated, so it allows for their following the delays.
bool PathResolver::refine_delays() {
  const int count = paths_.count;
  const Matrix followed = inverse_.lazyProduct(slope_);
  Matrix curvature = bend_ - slope_.transpose().lazyProduct(followed);
  Vector gradient = Vector::Zero(count);
  for (int p = 0; p < count; ++p) {
    Vector overlaps = Vector::Zero(count);
    for (int a = 0; a < error_.count(); ++a) {
      const Complex tap = std::conj(paths_.taps[p][a]);
      gradient[p] -= 2 * kPi / chips_ * (tap * simd().match(error_[a], ramps_[p]).moment).imag();
      for (int q = 0; q < count; ++q) overlaps[q] += (tap * paths_.taps[q][a]).real();
    }
    curvature.col(p).array() *= overlaps.array();
  }

  // Levenberg's damping holds back the delays that the signal does not pin down.
  const auto delays = paths_.delays;
  const double energy_before = paths_.error_energy;
  double damping = paths_.error_energy / chips_ / (kLongestStep * kLongestStep);
  for (int attempt = 0; attempt < 3; ++attempt, damping *= 30) {
    Matrix damped = curvature;
    damped.diagonal().array() += damping;
    if (!invert_positive(damped)) continue;
    Vector step = damped.lazyProduct(gradient);
    if (!(step.dot(gradient) > kNegligible * noise_power_)) break;
    step *= std::min(1.0, kLongestStep / step.cwiseAbs().maxCoeff());
    for (int p = 0; p < count; ++p) paths_.delays[p] += step[p];
    keep_paths_apart();
    solve_taps();
    if (paths_.error_energy < energy_before) return true;
    paths_.delays = delays;
    solve_taps();
  }
  return false;
}

void PathResolver::keep_paths_apart() {
  auto& delays = paths_.delays;
  std::sort(delays.begin(), delays.begin() + paths_.count);
  for (int p = 1; p < paths_.count; ++p) {
    delays[p] = std::max(delays[p], delays[p - 1] + kLeastSeparation);
  }
}

}  // namespace rmaccess

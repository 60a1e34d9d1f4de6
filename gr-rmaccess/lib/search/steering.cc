#include "search/steering.h"

#include <algorithm>
#include <cmath>

#include "code/once_per_m.h"

namespace rmaccess {
namespace {

// A user with a share s of the power makes a cell of z standard deviations exp(s z sqrt(2N)) times
// likelier. This suits the weakest users that a descent can find.
constexpr double kOddsADeviation = 1.5;
// The largest log-odds between cells, so that one strong user does not take every look.
constexpr double kMostOdds = 7;
// With one antenna, two such pulls leave the phase within about 15 degrees of the cell's own.
constexpr double kPull = 0.45;
constexpr int kPullsAStream = 2;
// In standard deviations: what noise reaches at some delay in one slot of 500.
constexpr double kStrayLevel = 3.6;

// The turn from one subcarrier to the next that undoes each cell's delay.
std::vector<std::complex<float>> make_turns(int m) {
  std::vector<std::complex<float>> turns;
  for (int cell = 0; cell < 4 << m; ++cell)
    turns.emplace_back(std::polar(1.0, 2 * kPi * cell / (4 << m)));
  return turns;
}

constexpr int pair_index(int a, int b) { return a > b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a; }

// Near enough to Gaussian for a direction.
double bell(Random& random) {
  return random.fraction() + random.fraction() + random.fraction() - 1.5;
}

}  // namespace

Steerer::Steerer(const Settings& settings)
    : m_(settings.m),
      chips_(1 << m_),
      turns_(once_per_m<make_turns>(m_)),
      squares_(pair_index(settings.antennas, 0), Signal(2 * chips_)),
      product_(chips_),
      power_(2 * chips_) {
  const DelayWindow window(settings);
  for (int cell = std::ceil(4 * window.first); cell <= 4 * window.last; ++cell)
    cells_.push_back(cell);
  if (window.open()) cells_.push_back(0);
  norms_.resize(cells_.size());
  cumulative_.resize(cells_.size());
}

void Steerer::survey(const Streams& signal) {
  streams_ = signal.count();
  energy_ = signal.energy() + 1e-30;
  std::fill(power_.begin(), power_.end(), 0.0f);
  const bool delays = cells_.size() > 1;
  for (int a = 0; a < streams_; ++a) {
    for (int b = 0; b <= a; ++b) {
      Signal& squares = squares_[pair_index(a, b)];
      simd().multiply(signal[a], signal[b], product_);
      simd().scale(product_, 1 / energy_);
      simd().fourier(product_, chips_plan(m_), squares);
      for (int twice = 0; twice < (a == b ? 1 : 2); ++twice)
        simd().add_power(squares, power_.data());
    }
  }
  if (delays) cells_.back() = simd().largest(power_.data(), 2 * chips_);
  // Phases count from the signal's own, so that turning a slot changes nothing.
  axis_ = std::polar(1.0, std::arg(squares_[0][cells_.back()]) / 2);

  // On noise each pair of streams gives a power of 2 / N.
  const float unit = std::sqrt(chips_ / 2.0f), usual = std::sqrt(float(pair_index(streams_, 0)));
  for (size_t i = 0; i < cells_.size(); ++i)
    norms_[i] = std::sqrt(power_[cells_[i] & (2 * chips_ - 1)]);
  const float top = unit * norms_.back();
  const float beta = std::min<float>(kOddsADeviation, kMostOdds / std::max(top - usual + 1, 1.0f));
  float sum = 0;
  for (size_t i = 0; i < cells_.size(); ++i) {
    const bool counts = i + 1 < cells_.size() || !delays || top - usual + 1 > kStrayLevel;
    cumulative_[i] = sum += counts ? std::exp(beta * (unit * norms_[i] - top)) : 0;
  }
}

// A random direction, pulled towards those along which the signal keeps most to one phase.
Taps Steerer::draw_beam(int index, Random& random) const {
  const int cell = cells_[index] & (2 * chips_ - 1);
  Taps beam;
  for (int a = 0; a < streams_; ++a) beam[a] = axis_ * Complex(bell(random), bell(random));
  const double pull = kPull / std::max<double>(norms_[index], 1e-20);
  for (int step = 0; step < kPullsAStream * streams_; ++step) {
    const Taps before = beam;
    for (int a = 0; a < streams_; ++a) {
      for (int b = 0; b < streams_; ++b)
        beam[a] += pull * squares_[pair_index(a, b)][cell] * std::conj(before[b]);
    }
  }
  return beam;
}

void Steerer::draw(Random& random, Steering& steering) const {
  for (int lane = 0; lane < kLanes; ++lane) {
    // Each group's lanes share a chip order, so they spread evenly over the distribution.
    const double share =
        (lane % kPhases + (lane / kPhases + random.fraction()) / kLaneGroups) / kPhases;
    const int index =
        std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, share * cumulative_.back()) -
        cumulative_.begin();
    const Taps beam = draw_beam(index, random);
    const double scale = kLookNorm / std::sqrt(energy_ * energy_of(beam, streams_) + 1e-60);
    steering.turn.set(lane, turns_[cells_[index] & (4 * chips_ - 1)]);
    for (int a = 0; a < streams_; ++a)
      steering.beam[a].set(lane, std::complex<float>(scale * std::conj(beam[a])));
  }
}

}  // namespace rmaccess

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

std::vector<std::complex<float>> make_gaussians(int) {
  Random random;
  std::vector<std::complex<float>> values(1024);
  for (auto& value : values) {
    const double magnitude = std::sqrt(-std::log(1 - random.fraction()));
    value = std::polar(magnitude, 2 * kPi * random.fraction());
  }
  return values;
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
  if (!window.open()) return;
  for (int cell = std::ceil(4 * window.first); cell <= 4 * window.last; ++cell)
    cells_.push_back(cell);
  cells_.push_back(0);
  norms_.resize(cells_.size());
  cumulative_.resize(cells_.size());
}

void Steerer::survey(const Streams& signal) {
  streams_ = signal.count();
  const double energy = signal.energy() + 1e-30;
  look_scale_ = kLookNorm / std::sqrt(energy);
  // Without delays, every direction holds many users, and the strongest one the most interference.
  if (cells_.empty()) return;
  std::fill(power_.begin(), power_.end(), 0.0f);
  for (int a = 0; a < streams_; ++a) {
    for (int b = 0; b <= a; ++b) {
      Signal& squares = squares_[pair_index(a, b)];
      simd().multiply(signal[a], signal[b], product_);
      simd().scale(product_, 1 / energy);
      fourier(product_, squares);
      for (int twice = 0; twice < (a == b ? 1 : 2); ++twice)
        simd().add_power(squares, power_.data());
    }
  }
  cells_.back() = simd().largest(power_.data(), 2 * chips_);
  // Phases count from the signal's own, so that turning a slot changes nothing.
  axis_ = std::sqrt(squares_[0][cells_.back()]) + 1e-6;

  // On noise each pair of streams gives a power of 2 / N.
  const float unit = std::sqrt(chips_ / 2.0f), usual = std::sqrt(float(pair_index(streams_, 0)));
  for (size_t i = 0; i < cells_.size(); ++i)
    norms_[i] = std::sqrt(power_[cells_[i] & (2 * chips_ - 1)]);
  const float top = unit * norms_.back();
  const float beta = std::min<float>(kOddsADeviation, kMostOdds / std::max(top - usual + 1, 1.0f));
  float sum = 0;
  for (size_t i = 0; i < cells_.size(); ++i) {
    const bool counts = i + 1 < cells_.size() || top - usual + 1 > kStrayLevel;
    cumulative_[i] = sum += counts ? std::exp(beta * (unit * norms_[i] - top)) : 0;
  }
}

// Pulls a beam towards the directions along which the signal keeps most to one phase in this cell.
void Steerer::pull(int index, Beam& beam) const {
  const int cell = cells_[index] & (2 * chips_ - 1);
  const float strength = kPull / std::max(norms_[index], 1e-20f);
  const auto square = [&](int a, int b) {
    const Signal& squares = squares_[pair_index(a, b)];
    return std::complex(squares.re()[cell], squares.im()[cell]);
  };
  for (int step = 0; step < kPullsAStream * streams_; ++step) {
    if (streams_ == 1) {
      beam[0] += strength * square(0, 0) * std::conj(beam[0]);
      continue;
    }
    Beam before;
    for (int b = 0; b < streams_; ++b) before[b] = strength * std::conj(beam[b]);
    for (int a = 0; a < streams_; ++a) {
      for (int b = 0; b < streams_; ++b) beam[a] += square(a, b) * before[b];
    }
  }
}

void Steerer::draw(Random& random, Steering& steering) const {
  const auto& gaussians = once_per_m<make_gaussians>(kMinM);
  Beam beam;
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int a = 0; a < streams_; ++a) beam[a] = axis_ * gaussians[random.below(gaussians.size())];
    int cell = 0;
    if (!cells_.empty()) {
      // Each group's lanes share a chip order, so they spread evenly over the distribution.
      const float share =
          (lane % kPhases + (lane / kPhases + random.fraction()) / kLaneGroups) / kPhases;
      const float target = share * cumulative_.back();
      const int index = std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, target) -
                        cumulative_.begin();
      pull(index, beam);
      cell = cells_[index];
    }
    float energy = 0;
    for (int a = 0; a < streams_; ++a) energy += std::norm(beam[a]);
    const float scale = look_scale_ / std::sqrt(energy + 1e-20f);
    steering.turn.set(lane, turns_[cell & (4 * chips_ - 1)]);
    for (int a = 0; a < streams_; ++a) steering.beam[a].set(lane, scale * std::conj(beam[a]));
  }
}

}  // namespace rmaccess

// A slot or a residual on several antennas, mixed into streams that do not correlate.
//
// Decorrelating is spatial whitening: it nulls an interferer that comes from one direction, and
// makes the antennas' gains, phases and noise levels irrelevant. One antenna is one stream.
#pragma once

#include <array>
#include <vector>

#include "chip_signal.h"
#include "rmaccess/detector.h"

namespace rmaccess {

// Below this share of a slot's energy lies rounding, whose products of sequences are sequences.
constexpr double kPrecision = 1e-9;

// One value for each stream, or for each antenna. The unused ones are 0.
using Taps = std::array<Complex, kMaxAntennas>;
using Powers = std::array<double, kMaxAntennas>;

inline double energy_of(const Taps& taps, int count) {
  double energy = 0;
  for (int i = 0; i < count; ++i) energy += std::norm(taps[i]);
  return energy;
}

// What `Streams::decorrelate` did, to be done to whatever was fitted to the streams as well.
class Mixing {
 public:
  void apply(Taps& taps) const;

 private:
  friend class Streams;
  int count_ = 0;
  // Stream a loses overlaps_[a][b] times each new stream b before it, and is then scaled.
  std::array<Taps, kMaxAntennas> overlaps_;
  Powers scales_;
};

// Assigning one of the same size does not allocate.
class Streams {
 public:
  Streams(int antennas, int chips) : signals_(antennas, Signal(chips)), count_(antennas) {}

  int chips() const { return signals_[0].chips(); }
  int antennas() const { return static_cast<int>(signals_.size()); }
  int count() const { return count_; }
  Signal& operator[](int stream) { return signals_[stream]; }
  const Signal& operator[](int stream) const { return signals_[stream]; }
  Signal* begin() { return signals_.data(); }
  Signal* end() { return begin() + count_; }
  const Signal* begin() const { return signals_.data(); }
  const Signal* end() const { return begin() + count_; }

  // Call it once each antenna's chips are in its signal. It decorrelates them, and leaves out
  // those that are silent or repeat others. `follower`, if given, is mixed in the same way.
  void start(Streams* follower = nullptr);
  // Call it after changing the signals.
  void measure();
  // Gives all streams the same energy too, and keeps the determinant of their covariance.
  Mixing decorrelate();

  // Of one stream, on average, with the rounding counted.
  double energy() const { return energy_; }
  double rounding() const { return rounding_; }
  bool only_rounding_left() const { return energy_ <= 2 * rounding_; }

  Taps at_antennas(const Taps& taps) const;
  // What this power on every stream comes to at each antenna.
  Powers at_antennas(double power) const;

 private:
  void take_antennas();
  Mixing orthogonalise();
  void equalise(Mixing& mixing);
  void subtract(int stream, int other, Complex gain);
  void scale(int stream, double factor);
  void drop(int stream);
  void average();

  std::vector<Signal> signals_;
  int count_;
  double energy_ = 0, rounding_ = 0;
  Powers energies_{}, roundings_{};
  std::array<Taps, kMaxAntennas> columns_{};  // by stream: its gain at each antenna
};

}  // namespace rmaccess

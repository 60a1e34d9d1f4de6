// The inner loops. Each is written once, with Highway, and compiled for several instruction sets.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <vector>

#include "chip_signal.h"
#include "code/index_map.h"
#include "rmaccess/sequence.h"

namespace rmaccess {

// One user: a word and the gain at which its sequence best explains a signal.
struct Estimate {
  Word word = 0;
  std::complex<float> gain;
};

// Looks run 16 at a time on every target, so that results do not depend on the CPU.
constexpr int kLanes = 16;
constexpr int kPhases = 4;  // lanes come in groups of this many phases, 45 degrees apart
constexpr int kLaneGroups = kLanes / kPhases;
// Looks are 16-bit. At this norm no step of a descent can overflow.
constexpr float kLookNorm = 32000;

struct alignas(32) LaneRow : std::array<int16_t, kLanes> {};

// What 16 descents found, in the slot's own chip order.
struct Descents {
  std::array<LaneRow, kMaxM> layers;  // by index bit
  LaneRow breaks_rule;                // not 0 where b does not follow from P
  LaneRow correlation;                // kLookNorm for a perfect match
};

// The turns, as 16-bit fractions, that give one chip of each lane its delay and phase.
struct Steering {
  LaneRow cos, sin;
};

// A signal times a ramp's conjugate: summed, and summed with each chip weighted by its subcarrier.
struct RampMatch {
  Complex sum, moment;
};

struct ProfilePlan {
  std::vector<int> chips;                  // four a row, rows in bit-reversed order
  Signal ramps;                            // eight lanes for each of those
  std::vector<std::complex<float>> turns;  // the FFT's twiddle factors
};

struct Simd {
  // Copies a slot, scaled by a power of two to a peak near 1, and returns that scale:
  // 0 for a silent slot, NaN for one that holds NaN or Inf.
  double (*load)(const std::complex<float>* samples, Signal& slot);
  double (*energy)(const Signal& signal);
  // The sum of the squares, not conjugated: large where the signal keeps to one phase.
  Complex (*sum_of_squares)(const Signal& signal);
  Complex (*correlate)(const Signal& signal, const uint64_t* packed);
  // signal += gain * chips
  void (*add_chips)(Signal& signal, const uint64_t* packed, Complex gain);
  // out = signal * chips
  void (*despread)(const Signal& signal, const uint64_t* packed, Signal& out);
  // Inner products of one packed sequence with `count` others.
  void (*overlaps)(const uint64_t* packed, const uint64_t* others, int count, int m, double* out);
  // The paper's Walsh-Hadamard transform, V[alpha] = sum of x[j] (-1)^(alpha . not j), in place.
  void (*transform)(float* values, int m);

  // Algorithm 1, keeping widths[i] candidates in its i-th layer.
  Estimate (*layer_by_layer)(const Signal& signal, int m, const int* widths);

  // Fills a table with Re(signal * turn) at kPhases phases, under one map a lane group.
  void (*project_phases)(const Signal& signal, Complex turn,
                         const std::array<const IndexMap*, kLaneGroups>& maps, LaneRow* table);
  // One descent a lane on the table's rows in the map's order. `units[i]` is where bit i of the
  // slot's chip index lies after all maps.
  void (*descend_looks)(const LaneRow* table, int m, const LinearMap& map, const LaneRow* units,
                        Descents& found);
  // Fills a table with Re(signal * turn), each lane steered to its own delay and phase.
  void (*project_delays)(const Signal& signal, Complex turn, const Steering* steering,
                         LaneRow* table);

  // What a path of tap 1 at this delay does to each chip.
  void (*make_ramp)(double delay, Signal& ramp);
  // out = signal * conj(ramp)
  void (*remove_ramp)(const Signal& signal, const Signal& ramp, Signal& out);
  // signal += tap * ramp
  void (*add_ramp)(Signal& signal, const Signal& ramp, Complex tap);
  RampMatch (*match_ramp)(const Signal& signal, const Signal& ramp);
  // The sum of Re(conj(whole - error) * error)^2 over the chips.
  double (*error_along_fit)(const Signal& whole, const Signal& error);
  // power[cell] = |match with the ramp of delay cell / 2|^2, for 2N cells.
  void (*delay_profile)(const Signal& signal, const ProfilePlan& plan, float* power);
  // The first index at which the values are largest.
  int (*largest)(const float* values, int count);
};

// The loops of the best instruction set that this CPU has.
const Simd& simd();

}  // namespace rmaccess

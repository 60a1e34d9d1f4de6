// The inner loops. Each is written once, with Highway, and compiled for several instruction sets.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <vector>

#include "chip_signal.h"
#include "code/index_map.h"
#include "rmaccess/detector.h"
#include "rmaccess/filters.h"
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
  LaneRow breaks_rule;                // not 0 where b does not follow from P, b_1 aside
  LaneRow breaks_b1;
  LaneRow correlation;  // kLookNorm for a perfect match
};

// For each lane: a delay, as the turn from one subcarrier to the next, and a gain for each stream.
struct Steering {
  struct Lanes {
    alignas(32) std::array<float, kLanes> re, im;
    void set(int lane, std::complex<float> value) {
      re[lane] = value.real(), im[lane] = value.imag();
    }
  };
  Lanes turn;
  std::array<Lanes, kMaxAntennas> beam;
};

// One signal times another's conjugate: summed, and summed with each chip weighted by its
// subcarrier.
struct Match {
  Complex sum, moment;
};

// Signs that are constant over each of some equal blocks of chips.
struct BlockPatterns {
  static constexpr int kMostBlocks = 16, kMostPatterns = 32;
  int blocks, count;
  std::array<std::array<float, kMostBlocks>, kMostPatterns> signs;
  // For each delay to try, the turn that undoes it from one subcarrier, or one block, to the next.
  Signal turns, block_turns;
};
using PatternScores = std::array<float, BlockPatterns::kMostPatterns>;

using GroupMaps = std::array<const IndexMap*, kLaneGroups>;

struct Simd {
  // Copies a slot. Returns the power of two that would scale it to a peak near 1: infinity for a
  // silent slot, NaN for one that holds NaN or Inf.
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
  void (*project_phases)(const Signal& signal, Complex turn, const GroupMaps& maps, LaneRow* table);
  // One descent a lane on the table's rows in the map's order. `units[i]` is where bit i of the
  // slot's chip index lies after all maps.
  void (*descend_looks)(const LaneRow* table, int m, const LinearMap& map, const LaneRow* units,
                        Descents& found);
  // Likewise with the real part of each lane's beam over the streams, without that lane's delay.
  void (*project_steered)(const Signal* streams, int count, const Steering& steering,
                          const GroupMaps& maps, LaneRow* table);
  // Each lane of N rows of chips with each of `count` packed sequences.
  void (*correlate_words)(const LaneRow* chips, int m, const uint64_t* packed, int count,
                          LaneRow* sums);

  // What a path of tap 1 at this delay does to each chip.
  void (*make_ramp)(double delay, Signal& ramp);
  void (*multiply)(const Signal& a, const Signal& b, Signal& out);
  // out = a * conj(b)
  void (*multiply_conjugate)(const Signal& a, const Signal& b, Signal& out);
  // signal += gain * other
  void (*add_scaled)(Signal& signal, const Signal& other, Complex gain);
  void (*scale)(Signal& signal, double factor);
  void (*weigh)(Signal& signal, const float* factors);
  // The sum of signal * conj(other).
  Complex (*inner_product)(const Signal& signal, const Signal& other);
  Match (*match)(const Signal& signal, const Signal& other);
  // sums += |signal|^2
  void (*add_power)(const Signal& signal, float* sums);
  // sums += Re(a * conj(b))
  void (*add_product)(const Signal& a, const Signal& b, float* sums);
  // For each pattern: by how much the streams' delay profile, with these signs taken off, exceeds
  // `level`, summed over the delays.
  void (*score_patterns)(const Signal* streams, int count, const BlockPatterns& patterns,
                         float level, PatternScores& scores);
  // The first index at which the values are largest.
  int (*largest)(const float* values, int count);

  // See rmaccess/filters.h. The samples come as their parts.
  void (*filter)(const float* in, const float* taps, int tap_count, size_t parts, float* out);
  void (*resample)(const float* in, const Polyphase& polyphase, int phase, size_t count,
                   float* out);
};

// The loops of the best instruction set that this CPU has.
const Simd& simd();

}  // namespace rmaccess

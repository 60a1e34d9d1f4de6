// The synchronisers' loops over samples. docs/air-interface.md specifies the waveform.
//
// What lies between the loops (time, gaps, which paths make one burst) is the Python library's.
// The constructors throw std::invalid_argument for sizes that do not fit together.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace rmaccess {

// A row of `count` samples for each antenna.
struct Rows {
  const std::complex<float>* data;
  int antennas;
  ptrdiff_t stride, count;

  const std::complex<float>* at(int antenna, ptrdiff_t sample) const {
    return data + antenna * stride + sample;
  }
};

// Two symbols of N chips, 2N samples long and `period` samples apart.
struct SyncWord {
  std::vector<std::complex<float>> chirp, signature;
  int period;
};

// The first stage of burst synchronisation, and the only one that sees every sample.
class ChirpSearch {
 public:
  virtual ~ChirpSearch() = default;
  // It searches overlapping frames of `frame` samples, which begin `hop` apart.
  virtual int frame() const = 0;
  virtual int hop() const = 0;
  // Where a chirp's body may begin: frame by frame, and in each the strongest first.
  virtual std::vector<int64_t> find(const Rows& samples) = 0;
};
std::unique_ptr<ChirpSearch> make_chirp_search(const SyncWord& word, int antennas);

// Samples by which a chirp's peak may miss its path, where echoes overlap.
constexpr int kSlackSamples = 4;

struct Arrival {
  double start;      // the sample of the excerpt at which the chirp's body begins
  double frequency;  // cycles a sample
  double power;      // of the path that its chirp's peak came from
};

// The second stage: from a chirp's peak to time and frequency.
class SyncFit {
 public:
  virtual ~SyncFit() = default;
  // The samples of an excerpt, before and after the peak.
  virtual int before() const = 0;
  virtual int after() const = 0;
  // The path that made this peak, to a sample and half a subcarrier, if it is ours.
  virtual std::optional<Arrival> coarse(const Rows& excerpt) = 0;
  // The time of the first path and the exact frequency of what `coarse` has just found, if the
  // signature is really there.
  virtual std::optional<Arrival> fine() = 0;
};
// `max_frequency` is in cycles a sample and `max_delay` in chips. `bandwidth` is the share of the
// band that the channel filter passes.
std::unique_ptr<SyncFit> make_sync_fit(const SyncWord& word, int antennas, double max_frequency,
                                       double max_delay, double bandwidth);

struct Span {
  int64_t first, count;
};

// How the slots of one synchroniser are laid out. Samples count from a slot's start.
struct SlotLayout {
  int chips, antennas;
  std::vector<int> windows;  // where each symbol's FFT window begins
  // From the subcarriers' bins to chips, by symbol and chip; and the slot's symbol's way back.
  std::vector<std::complex<float>> bins_to_chips, chips_to_subcarriers;
  double silence_gain;
  // Where DC is measured, if it must be removed; `bandwidth` is as for a SyncFit.
  std::vector<Span> dc_spans;
  double bandwidth = 1;
};

// Where one slot lies among the samples.
struct SlotPlace {
  int64_t start;
  double early;                  // how many samples before `start` it really begins
  double frequency;              // cycles a sample
  std::array<Span, 2> silences;  // in which the noise is heard; they may be empty
};

// Room for one slot. Input, in detector.h, explains the last three.
struct Demodulated {
  std::complex<float>* symbols;  // antenna, symbol, chip
  std::complex<float>* silence;
  float* silence_length;
  std::complex<float>* scrambling;
};

class Demodulator {
 public:
  virtual ~Demodulator() = default;
  virtual const SlotLayout& layout() const = 0;
  // Throws std::invalid_argument if the slot does not lie within the samples.
  virtual void demodulate(const Rows& samples, const SlotPlace& place, const Demodulated& out) = 0;
};
std::unique_ptr<Demodulator> make_demodulator(SlotLayout layout);

}  // namespace rmaccess

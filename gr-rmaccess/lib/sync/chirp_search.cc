// A frequency offset moves a chirp's matched-filter peak in time but hardly weakens it, so one
// filter covers the whole frequency search. Peaks are judged against the filter's own mean output,
// which makes the threshold independent of scale and of the colour of the noise. Several antennas
// are whitened frame by frame, and their powers added.
#include <numeric>

#include "fourier.h"
#include "simd/simd.h"
#include "sync/spectra.h"

namespace rmaccess {
namespace {

// A peak over the mean. Noise passes it about 15 times in a million samples.
constexpr double kThreshold = 11;
constexpr double kLocalThreshold = 8;

// Of a multiple of 16 values, in an order that the compiler may vectorise.
float sum_of(const float* values, int count) {
  std::array<float, 16> sums{};
  for (const float* end = values + count; values < end; values += sums.size()) {
    for (size_t i = 0; i < sums.size(); ++i) sums[i] += values[i];
  }
  return std::accumulate(sums.begin(), sums.end(), 0.0f);
}

class MatchedFilter : public ChirpSearch {
 public:
  MatchedFilter(const SyncWord& word, int antennas)
      : chips_(checked_chips(word, antennas)),
        // Longer frames would be cheaper, but this one is whole before its burst has ended.
        frame_(5 * chips_),
        valid_(frame_ - 2 * chips_),
        reach_(chips_ / 32),
        fft_(frame_),
        notcher_(frame_),
        spectra_(antennas, frame_),
        samples_(frame_),
        chirp_(frame_),
        power_(frame_) {
    copy_part(body_of(word.chirp), 0, 2 * chips_, samples_);
    fft_.forward(samples_, chirp_);
    simd().scale(chirp_, 1.0 / frame_);
  }

  int frame() const override { return frame_; }
  int hop() const override { return valid_ - 2 * reach_; }

  std::vector<int64_t> find(const Rows& samples) override {
    require_of_sync(samples.antennas == spectra_.antennas(), "there must be a row an antenna");
    std::vector<int64_t> peaks;
    for (ptrdiff_t first = 0; first + frame_ <= samples.count; first += hop()) {
      filter(samples, first);
      add_peaks(first, peaks);
    }
    return peaks;
  }

 private:
  void filter(const Rows& samples, ptrdiff_t first) {
    for (int a = 0; a < samples.antennas; ++a) {
      load_scaled(samples.at(a, first), samples_);
      fft_.forward(samples_, spectra_[a]);
      notcher_.apply(spectra_[a]);
      simd().multiply_conjugate(spectra_[a], chirp_, spectra_[a]);
    }
    if (samples.antennas > 1) notcher_.combine(spectra_);
    std::fill(power_.begin(), power_.end(), 0.0f);
    for (const Signal& spectrum : spectra_) {
      fft_.backward(spectrum, samples_);
      simd().add_power(samples_, power_.data());
    }
  }

  void add_peaks(ptrdiff_t first, std::vector<int64_t>& peaks) const {
    const double mean = sum_of(power_.data(), valid_) / valid_;
    const float bar = static_cast<float>(bar_for_streams(kThreshold, spectra_.count()) * mean);
    if (!(power_[simd().largest(power_.data(), valid_)] > bar)) return;
    const size_t earlier = peaks.size();
    // Two frames are whitened differently, and could each put a peak among the other's lags.
    const int end = spectra_.antennas() > 1 ? valid_ : valid_ - reach_;
    for (int lag = reach_; lag < end; ++lag) {
      if (power_[lag] > bar && stands_out(lag)) peaks.push_back(first + lag);
    }
    std::stable_sort(peaks.begin() + earlier, peaks.end(),
                     [&](int64_t a, int64_t b) { return power_[a - first] > power_[b - first]; });
  }

  bool stands_out(int lag) const {
    // It must be the largest this far to each side, which rules out its own sidelobes.
    const float* peak = &power_[lag];
    if (std::max_element(peak - reach_, peak + reach_ + 1) != peak) return false;
    // Where a strong signal begins or ends, the mean of the whole frame is too low a bar.
    double sum = 0;
    const int side = chips_ / 4;
    for (int i = lag - side; i <= lag + side; ++i) sum += power_[i < 0 ? i + frame_ : i];
    return *peak > bar_for_streams(kLocalThreshold, spectra_.count()) * sum / (2 * side + 1);
  }

  int chips_, frame_, valid_, reach_;
  Fft fft_;
  Notcher notcher_;
  Streams spectra_;
  Signal samples_, chirp_;
  AlignedVector<float> power_;
};

}  // namespace

std::unique_ptr<ChirpSearch> make_chirp_search(const SyncWord& word, int antennas) {
  return std::make_unique<MatchedFilter>(word, antennas);
}

}  // namespace rmaccess

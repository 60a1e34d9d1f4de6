// From a slot's samples to its chips, and to the noise that is heard in the silence beside it.
// NaN and Inf pass through to the detector, which marks their slot invalid.
#include <cmath>
#include <optional>
#include <utility>

#include "fourier.h"
#include "simd/simd.h"
#include "sync/spectra.h"
#include "sync/tones.h"

namespace rmaccess {
namespace {

// Each end of a silence fades over this share of it, or a narrow interferer would leak everywhere.
constexpr double kTaperShare = 0.15;
// Powers over the variance of a mean.
constexpr double kDcSignificance = 4;
constexpr double kDcContradiction = 30;
// A bin this far above the mean of all may be a tone. Noise in half of them reaches it once in 100
// slots.
constexpr double kTonePeak = 20;

struct Mean {
  Complex value;
  double variance;  // if the samples are white
};

template <class Spans>
Complex mean_of(const std::complex<float>* samples, const Spans& spans) {
  Complex sum;
  double count = 0;
  for (const Span& span : spans) {
    for (int64_t n = span.first; n < span.first + span.count; ++n) sum += samples[n];
    count += span.count;
  }
  return sum / count;
}

Mean measure_mean(const std::complex<float>* samples, const std::vector<Span>& spans) {
  const Complex mean = mean_of(samples, spans);
  double energy = 0, count = 0;
  for (const Span& span : spans) {
    for (int64_t n = span.first; n < span.first + span.count; ++n) {
      energy += std::norm(Complex(samples[n]) - mean);
    }
    count += span.count;
  }
  return {mean, energy / (count * count)};
}

class OfdmDemodulator : public Demodulator {
 public:
  explicit OfdmDemodulator(SlotLayout layout)
      : layout_(std::move(layout)),
        chips_(layout_.chips),
        size_(2 * chips_),
        fft_(size_),
        window_(size_),
        spectrum_(size_),
        turn_(size_),
        bins_(chips_),
        ramp_(chips_),
        to_subcarriers_(chips_),
        heard_(layout_.antennas, size_),
        power_(size_),
        tones_(size_) {
    for (int first : layout_.windows) {
      simd().load(&layout_.bins_to_chips[windows_.size() * chips_], to_chips_.emplace_back(chips_));
      windows_.push_back({first, size_});
    }
    simd().load(layout_.chips_to_subcarriers.data(), to_subcarriers_);
  }

  const SlotLayout& layout() const override { return layout_; }

  void demodulate(const Rows& samples, const SlotPlace& place, const Demodulated& out) override {
    check(samples, place);
    simd().make_ramp(place.early / 2, ramp_);
    simd().multiply_conjugate(to_subcarriers_, ramp_, bins_);
    bins_.interleave(out.scrambling);

    const Taps dc = layout_.dc_spans.empty() ? Taps{} : measure_dc(samples, place.start);
    tones_.clear();
    for (size_t symbol = 0; symbol < windows_.size(); ++symbol) {
      const int64_t first = windows_[symbol].first;
      if (place.frequency != 0) make_oscillator(-place.frequency, first, turn_);
      for (int a = 0; a < samples.antennas; ++a) {
        simd().load(samples.at(a, place.start + first), heard_[a]);
        if (dc[a] != 0.0) subtract(dc[a], heard_[a]);
      }
      tones_.cancel(heard_);
      for (bool again = true; again;) {
        const std::optional<double> peak = write_symbol(symbol, place.frequency, out.symbols);
        again = peak && symbol == 0 &&
                tones_.find(*peak, heard_, place.start + first, samples, place.silences);
      }
    }

    shape_taper(place.silences);
    *out.silence_length = static_cast<float>(taper_energy_ / size_);
    for (int a = 0; a < samples.antennas; ++a) {
      fold_silences(samples, a, place.silences);
      transform(window_);
      bins_.interleave(out.silence + a * chips_);
    }
  }

 private:
  // From the windows in `heard_`. Returns the frequency of a bin that stands out.
  std::optional<double> write_symbol(size_t symbol, double frequency,
                                     std::complex<float>* symbols) {
    std::fill(power_.begin(), power_.end(), 0.0f);
    double energy = 0;
    for (int a = 0; a < heard_.antennas(); ++a) {
      if (frequency != 0) simd().multiply(heard_[a], turn_, window_);
      transform(frequency != 0 ? window_ : heard_[a]);
      if (frequency == 0) spectrum_.set(0, 0);  // DC leaks nothing
      simd().add_power(spectrum_, power_.data());
      energy += simd().energy(spectrum_);
      simd().multiply(bins_, to_chips_[symbol], bins_);
      simd().multiply(bins_, ramp_, bins_);
      bins_.interleave(symbols + (a * windows_.size() + symbol) * chips_);
    }
    const int bin = simd().largest(power_.data(), size_);
    if (!(power_[bin] > kTonePeak * energy / size_)) return {};
    return frequency + double(bin) / size_;
  }

  void check(const Rows& samples, const SlotPlace& place) const {
    const auto holds = [&](int64_t origin, const Span& span) {
      return span.first >= -origin && span.count >= 0 && span.first <= samples.count - origin &&
             span.count <= samples.count - origin - span.first;
    };
    bool fits = samples.antennas == layout_.antennas && holds(0, {place.start, 0});
    for (const Span& span : windows_) fits = fits && holds(place.start, span);
    for (const Span& span : layout_.dc_spans) fits = fits && holds(place.start, span);
    for (const Span& span : place.silences) fits = fits && holds(0, span);
    require_of_sync(fits, "the slot lies outside the samples");
  }

  // Once the frequency is corrected, DC lies among the subcarriers, so it must go first.
  //
  // The windows' own mean holds some of the signal. The mean in silence does not, and is used
  // unless the windows contradict it. All antennas are treated alike, or what an interferer adds
  // to their means would no longer come from its direction.
  Taps measure_dc(const Rows& samples, int64_t start) const {
    Taps quiet{}, own{};
    bool significant = false, contradicted = false;
    for (int a = 0; a < samples.antennas; ++a) {
      const auto [mean, variance] = measure_mean(samples.at(a, start), layout_.dc_spans);
      significant |=
          !(std::norm(quiet[a] = mean) <= kDcSignificance * variance / layout_.bandwidth);
    }
    if (!significant) quiet = {};
    for (int a = 0; a < samples.antennas; ++a) {
      const auto [mean, variance] = measure_mean(samples.at(a, start), windows_);
      own[a] = mean;
      contradicted |= std::norm(mean - quiet[a]) > kDcContradiction * variance / layout_.bandwidth;
    }
    return contradicted ? own : quiet;
  }

  void subtract(Complex dc, Signal& window) const {
    const std::complex<float> level(dc);
    float *re = window.re(), *im = window.im();
    for (int n = 0; n < size_; ++n) re[n] -= level.real(), im[n] -= level.imag();
  }

  // From a window to its subcarriers in `bins_`.
  void transform(const Signal& window) {
    fft_.forward(window, spectrum_);
    const int half = chips_ / 2;
    const auto take = [half](const float* spectrum, float* bins) {
      std::copy_n(spectrum + 1, half, std::copy_n(spectrum + 3 * half, half, bins));
    };
    take(spectrum_.re(), bins_.re());
    take(spectrum_.im(), bins_.im());
  }

  // Scaled so that white noise has the energy of a whole window.
  void shape_taper(const std::array<Span, 2>& silences) {
    const std::array counts = {silences[0].count, silences[1].count};
    if (counts == std::exchange(taper_counts_, counts)) return;
    taper_.clear();
    taper_energy_ = 0;
    for (int64_t count : counts) {
      for (int64_t n = 0; n < count; ++n) {
        const double from_end = 0.5 - std::abs((n + 0.5) / count - 0.5);
        const double weight = std::sin(kPi / 2 * std::min(from_end / kTaperShare, 1.0));
        taper_.push_back(static_cast<float>(weight));
        taper_energy_ += weight * weight;
      }
    }
    const double gain = layout_.silence_gain * std::sqrt(size_ / taper_energy_);
    for (float& weight : taper_) weight = static_cast<float>(weight * gain);
  }

  // Into `window_`, without DC and tones. What does not fit wraps around, which loses no noise.
  void fold_silences(const Rows& samples, int antenna, const std::array<Span, 2>& silences) {
    float *re = window_.re(), *im = window_.im();
    std::fill_n(re, 2 * size_, 0.0f);
    if (taper_.empty()) return;
    quiet_.clear();
    for (const Span& span : silences) {
      const auto copy = quiet_.insert(quiet_.end(), samples.at(antenna, span.first),
                                      samples.at(antenna, span.first + span.count));
      tones_.cancel(antenna, span, quiet_.data() + (copy - quiet_.begin()));
    }
    const std::complex<float> mean(
        mean_of(quiet_.data(), std::array{Span{0, int64_t(quiet_.size())}}));
    for (size_t n = 0; n < quiet_.size(); ++n) {
      const std::complex<float> value = (quiet_[n] - mean) * taper_[n];
      re[n & (size_ - 1)] += value.real(), im[n & (size_ - 1)] += value.imag();
    }
  }

  SlotLayout layout_;
  int chips_, size_;
  Fft fft_;
  Signal window_, spectrum_, turn_, bins_, ramp_, to_subcarriers_;
  Streams heard_;  // one symbol's window at each antenna
  AlignedVector<float> power_;
  ToneCanceller tones_;
  std::vector<std::complex<float>> quiet_;
  std::vector<Signal> to_chips_;
  std::vector<Span> windows_;
  std::array<int64_t, 2> taper_counts_{};
  std::vector<float> taper_;
  double taper_energy_ = 0;
};

}  // namespace

std::unique_ptr<Demodulator> make_demodulator(SlotLayout layout) {
  const int chips = layout.chips;
  require_of_sync(chips >= 1 << kMinM && chips <= kMaxChips && !(chips & (chips - 1)),
                  "there must be 2**m chips, m from 4 to 11");
  require_of_sync(layout.antennas >= 1 && layout.antennas <= kMaxAntennas,
                  "antennas must be from 1 to 8");
  require_of_sync(layout.bins_to_chips.size() == layout.windows.size() * chips &&
                      layout.chips_to_subcarriers.size() == size_t(chips),
                  "there must be a factor for each chip");
  return std::make_unique<OfdmDemodulator>(std::move(layout));
}

}  // namespace rmaccess

#include "sync/spectra.h"

#include <cmath>
#include <stdexcept>

#include "decision/threshold.h"
#include "fourier.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

constexpr int kLeastSyncChips = 256;
constexpr int kBinsABand = 8;

// The signal fills half of the bands, so these quantiles lie within it when it is strong. Each
// factor is above what echoes make of a band: turning those down would invent paths. The first
// pair catches a weak interferer, and the second a wide one.
struct Loudness {
  double quantile;
  float factor;
};
constexpr Loudness kLoud[] = {{0.85, 4}, {0.66, 16}};

}  // namespace

void require_of_sync(bool holds, const char* rule) {
  if (!holds) throw std::invalid_argument(rule);
}

int checked_chips(const SyncWord& word, int antennas) {
  const size_t chips = word.chirp.size();
  require_of_sync(chips >= kLeastSyncChips && chips <= kMaxChips && !(chips & (chips - 1)) &&
                      word.signature.size() == chips,
                  "a sync symbol must have a power of two of chips, from 256 to 2048");
  require_of_sync(size_t(word.period) >= 2 * chips && size_t(word.period) <= 4 * chips,
                  "the period must hold one symbol");
  require_of_sync(antennas >= 1 && antennas <= kMaxAntennas, "antennas must be from 1 to 8");
  return static_cast<int>(chips);
}

Signal body_of(const std::vector<std::complex<float>>& chips) {
  Signal subcarriers(static_cast<int>(chips.size())), body(2 * subcarriers.chips());
  simd().load(chips.data(), subcarriers);
  fourier(subcarriers, body);
  return body;
}

void copy_part(const Signal& signal, int first, int count, Signal& part) {
  std::fill(std::copy_n(signal.re() + first, count, part.re()), part.im(), 0.0f);
  std::fill(std::copy_n(signal.im() + first, count, part.im()), part.im() + part.chips(), 0.0f);
}

void make_oscillator(double frequency, int64_t first, Signal& turn) {
  constexpr int kBlock = 32;
  const Complex step = std::polar(1.0, 2 * kPi * frequency);
  float base_re[kBlock], base_im[kBlock];
  Complex stride = 1, start = std::polar(1.0, 2 * kPi * frequency * first);
  for (int i = 0; i < kBlock; ++i, stride *= step) {
    base_re[i] = static_cast<float>(stride.real()), base_im[i] = static_cast<float>(stride.imag());
  }
  for (int block = 0; block < turn.chips(); block += kBlock, start *= stride) {
    const float x = static_cast<float>(start.real()), y = static_cast<float>(start.imag());
    float *re = turn.re() + block, *im = turn.im() + block;
    for (int i = 0; i < kBlock; ++i) re[i] = x * base_re[i] - y * base_im[i];
    for (int i = 0; i < kBlock; ++i) im[i] = x * base_im[i] + y * base_re[i];
  }
}

double load_scaled(const std::complex<float>* samples, Signal& signal) {
  const double scale = simd().load(samples, signal);
  if (!std::isfinite(scale)) {
    std::fill_n(signal.re(), 2 * signal.chips(), 0.0f);
    return 0;
  }
  simd().scale(signal, scale);
  return scale;
}

double bar_for_streams(double single, int streams) {
  return log_likelihood_for(single, streams) / streams;
}

Notcher::Notcher(int bins) : bins_(bins), bands_(bins / kBinsABand), sorted_(bands_) {}

// Counting is many times quicker than finding the quantiles, and most spectra need no more.
bool Notcher::has_loud_bands() const {
  const float loudest = *std::max_element(bands_.begin(), bands_.end());
  for (const auto [quantile, factor] : kLoud) {
    int far_below = 0;
    for (float power : bands_) far_below += factor * power < loudest;
    if (far_below > static_cast<int>(quantile * bands_.size())) return true;
  }
  return false;
}

double Notcher::apply(Signal& spectrum) {
  std::fill(bins_.begin(), bins_.end(), 0.0f);
  simd().add_power(spectrum, bins_.data());
  const float* bin = bins_.data();
  for (float& power : bands_) {
    power = ((bin[0] + bin[4]) + (bin[1] + bin[5])) + ((bin[2] + bin[6]) + (bin[3] + bin[7]));
    bin += kBinsABand;
  }
  if (!has_loud_bands()) return 0;

  sorted_ = bands_;
  float limit = HUGE_VALF;
  auto end = sorted_.end();
  for (const auto [quantile, factor] : kLoud) {
    const auto rank = sorted_.begin() + static_cast<int>(quantile * sorted_.size());
    std::nth_element(sorted_.begin(), rank, end);
    limit = std::min(limit, factor * *(end = rank));
  }
  int loud = 0;
  for (size_t band = 0; band < bands_.size(); ++band) {
    if (!(bands_[band] > limit)) continue;
    const float gain = limit / kLoud[0].factor / bands_[band];
    for (size_t i = band * kBinsABand; i < (band + 1) * kBinsABand; ++i) {
      spectrum.re()[i] *= gain, spectrum.im()[i] *= gain;
    }
    ++loud;
  }
  return double(loud) / bands_.size();
}

void Notcher::combine(Streams& spectra) {
  spectra.start();
  for (Signal& stream : spectra) {
    apply(stream);  // nulling a wide interferer may lay bare a narrow one
    const double energy = simd().energy(stream);
    simd().scale(stream, energy > 0 ? 1 / std::sqrt(energy) : 0);
  }
}

}  // namespace rmaccess

// With S chips to a sync symbol, a frequency offset of d / 4S cycles a sample makes the chirp peak
// d samples early. So a peak leaves one unknown, d, and the cell's signature settles it. The phase
// between the two symbols then gives the frequency finely, whatever the echoes.
#include <cmath>
#include <utility>

#include "model/delay_window.h"
#include "simd/simd.h"
#include "sync/excerpt.h"
#include "sync/first_path.h"

namespace rmaccess {
namespace {

// The signature's peak over what noise gives: loose in the search for d, then strict.
constexpr double kSearchThreshold = 12;
constexpr double kAcceptThreshold = 22;
constexpr double kLeastMiddleShare = 0.3;
// A frequency error shifts the chirp, which biases a round by up to a fifth of that error.
constexpr int kFineRounds = 2;
constexpr double kSettledRadians = 0.1;
constexpr double kTapThreshold = 8;

enum Symbol { kChirp, kSignature };

int power_of_two_from(int count) {
  int power = 1;
  while (power < count) power *= 2;
  return power;
}

Signal bins_of(const std::vector<std::complex<float>>& chips) {
  const int count = static_cast<int>(chips.size());
  Signal bins(2 * count);
  for (int j = 0; j < count; ++j) bins.set(subcarrier(j, count) & (2 * count - 1), chips[j]);
  return bins;
}

class SignatureFit : public SyncFit {
 public:
  SignatureFit(const SyncWord& word, int antennas, double max_frequency, double max_delay,
               double bandwidth)
      : size_(2 * static_cast<int>(word.chirp.size())),
        period_(word.period),
        max_shift_(static_cast<int>(std::ceil(2 * size_ * max_frequency)) + kSlackSamples),
        spread_(max_delay > 0 ? static_cast<int>(std::ceil(2 * max_delay)) + 1 : 0),
        bandwidth_(bandwidth),
        excerpt_(word, antennas, 2 * max_shift_ + period_ + size_, max_shift_),
        first_path_(size_, antennas, spread_),
        body_(body_of(word.signature)),
        first_half_(size_),
        bins_{bins_of(word.chirp), bins_of(word.signature)},
        dechirp_(power_of_two_from(size_ + 2 * max_shift_)),
        reference_(dechirp_),
        searched_(dechirp_),
        spectrum_(dechirp_),
        search_fft_(dechirp_.chips()),
        fft_(size_),
        window_(size_),
        turn_(size_),
        taps_{window_, window_},
        responses_(antennas, size_),
        power_(size_) {
    simd().scale(body_, 1 / std::sqrt(simd().energy(body_)));
    copy_part(body_, 0, size_ / 2, first_half_);
    // d n = ((n + d)^2 - n^2 - d^2) / 2 turns the search over d into one correlation.
    for (int n = -max_shift_; n < size_ + max_shift_; ++n) {
      dechirp_.set(n + max_shift_, std::polar(1.0, -kPi * n * n / (2 * size_)));
    }
    for (int n = 0; n < size_; ++n) searched_.set(n, body_[n] * dechirp_[n + max_shift_]);
    search_fft_.forward(searched_, reference_);
    simd().scale(reference_, 1.0 / reference_.chips());
  }

  int before() const override { return max_shift_; }
  int after() const override { return max_shift_ + period_ + size_; }

  std::optional<Arrival> coarse(const Rows& samples) override {
    coarse_.reset();
    excerpt_.take(samples);
    const int count = size_ + 2 * max_shift_;
    copy_part(excerpt_.beam(), period_, count, searched_);
    const double noise = simd().energy(searched_) / count / bandwidth_;
    simd().multiply(searched_, dechirp_, searched_);
    search_fft_.forward(searched_, spectrum_);
    simd().multiply_conjugate(spectrum_, reference_, spectrum_);
    search_fft_.backward(spectrum_, searched_);
    int best = 0;
    double power = 0;
    for (int shift = 0; shift <= 2 * max_shift_; ++shift) {
      if (std::norm(searched_[shift]) > power) power = std::norm(searched_[best = shift]);
    }
    if (!(power > kSearchThreshold * noise)) return {};
    return coarse_ = Arrival{double(best), (best - max_shift_) / (2.0 * size_), power};
  }

  std::optional<Arrival> fine() override {
    if (!coarse_) return {};
    const int near = spread_ + kSlackSamples;
    double frequency = coarse_->frequency + drift();
    for (int round = 0; round < kFineRounds; ++round) {
      for (Symbol symbol : {kChirp, kSignature}) {
        despread(excerpt_.beam(), symbol, frequency, responses_[0]);
        fft_.backward(responses_[0], taps_[symbol]);
      }
      power_.clear();
      power_.add(taps_[kSignature]);
      const double mean = simd().energy(taps_[kSignature]) / size_;
      if (!(power_[power_.strongest(near)] > kAcceptThreshold * mean)) return {};
      const double turn = turn_between_symbols(near, kTapThreshold * mean);
      frequency += turn / (2 * kPi * period_);
      if (std::abs(turn) < kSettledRadians) break;
    }
    if (!is_whole(power_.strongest(near))) return {};

    const Streams& antennas = excerpt_.antennas();
    const bool several = antennas.antennas() > 1;
    for (int a = 0; several && a < antennas.antennas(); ++a) {
      despread(antennas[a], kSignature, frequency, responses_[a]);
    }
    const FirstPath::Found path = first_path_.find(responses_, excerpt_.notched());
    const double power = several ? path.power : coarse_->power / std::pow(excerpt_.scale(), 2);
    return Arrival{coarse_->start + path.delay, frequency, power};
  }

 private:
  // Leaves the symbol's body in `window_`.
  void derotate(const Signal& samples, Symbol symbol, double frequency) {
    copy_part(samples, static_cast<int>(coarse_->start) + symbol * period_, size_, window_);
    make_oscillator(-frequency, symbol * period_, turn_);
    simd().multiply(window_, turn_, window_);
  }

  void despread(const Signal& samples, Symbol symbol, double frequency, Signal& response) {
    derotate(samples, symbol, frequency);
    fft_.forward(window_, response);
    simd().multiply_conjugate(response, bins_[symbol], response);
  }

  // The frequency that turns the signature's second half against its first.
  double drift() {
    derotate(excerpt_.beam(), kSignature, coarse_->frequency);
    const Complex first = simd().match(window_, first_half_).sum;
    const Complex second = simd().match(window_, body_).sum - first;
    return std::arg(second * std::conj(first)) / (kPi * size_);
  }

  double turn_between_symbols(int near, double least_power) const {
    Complex sum;
    for (int lag = -near; lag <= near; ++lag) {
      const int tap = lag & (size_ - 1);
      if (power_[tap] > least_power) sum += taps_[kSignature][tap] * std::conj(taps_[kChirp][tap]);
    }
    return std::arg(sum);
  }

  // Prefix and tail repeat the body's ends, and so match too, one body early or late.
  bool is_whole(int delay) const {
    Complex middle, ends;
    for (int n = 0; n < size_; ++n) {
      const Complex product = window_[n] * std::conj(body_[(n - delay) & (size_ - 1)]);
      (n >= size_ / 4 && n < 3 * size_ / 4 ? middle : ends) += product;
    }
    return (middle / (middle + ends)).real() > kLeastMiddleShare;
  }

  int size_, period_, max_shift_, spread_;
  double bandwidth_;
  Excerpt excerpt_;
  FirstPath first_path_;
  Signal body_, first_half_, bins_[2];
  Signal dechirp_, reference_, searched_, spectrum_;
  Fft search_fft_, fft_;
  Signal window_, turn_, taps_[2];
  Streams responses_;
  PowerProfile power_;
  std::optional<Arrival> coarse_;
};

}  // namespace

std::unique_ptr<SyncFit> make_sync_fit(const SyncWord& word, int antennas, double max_frequency,
                                       double max_delay, double bandwidth) {
  const int chips = checked_chips(word, antennas);
  require_of_sync(max_frequency >= 0 && max_frequency <= 0.5, "max_frequency must be up to 1/2");
  require_of_sync(max_delay >= 0 && max_delay <= chips / 4, "max_delay must be from 0 to N/4");
  return std::make_unique<SignatureFit>(word, antennas, max_frequency, max_delay, bandwidth);
}

}  // namespace rmaccess

#include "sync/tones.h"

#include <algorithm>

#include "simd/simd.h"
#include "sync/spectra.h"

namespace rmaccess {
namespace {

constexpr size_t kMostTones = 4;
// From half a bin off, these leave an error below single precision's.
constexpr int kNewtonSteps = 3;
// The share of a tone, continued from the window, that the silences must hold.
constexpr double kLeastPresence = 0.7;

}  // namespace

ToneCanceller::ToneCanceller(int window_size) : oscillator_(window_size) {
  tones_.reserve(kMostTones);
}

template <class Visit>
void ToneCanceller::Tone::play(int antenna, const Span& span, Visit visit) const {
  const Complex step = std::polar(1.0, 2 * kPi * frequency);
  Complex value = gains[antenna] * std::polar(1.0, 2 * kPi * frequency * (span.first - first));
  for (int64_t n = 0; n < span.count; ++n, value *= step) visit(n, value);
}

// A frequency error turns the match from one end of the window to the other.
ToneCanceller::Tone ToneCanceller::fit(double frequency, const Streams& windows, int64_t first) {
  const double size = oscillator_.chips();
  Tone tone = {frequency, first, {}};
  for (int step = 0;; ++step) {
    make_oscillator(tone.frequency, 0, oscillator_);
    double turn = 0, power = 0;
    for (int a = 0; a < windows.antennas(); ++a) {
      const Match match = simd().match(windows[a], oscillator_);
      tone.gains[a] = match.sum / size;
      turn += (match.moment * std::conj(match.sum)).imag();
      power += std::norm(match.sum);
    }
    if (step == kNewtonSteps || !(std::abs(turn) < size * power)) return tone;
    tone.frequency += 12 * turn / (2 * kPi * size * size * power);
  }
}

void ToneCanceller::subtract(const Tone& tone, Streams& windows) const {
  for (int a = 0; a < windows.antennas(); ++a)
    simd().add_scaled(windows[a], oscillator_, -tone.gains[a]);
}

bool ToneCanceller::find(double frequency, Streams& windows, int64_t first, const Rows& samples,
                         const std::array<Span, 2>& silences) {
  if (tones_.size() == kMostTones) return false;
  const Tone tone = fit(frequency, windows, first);
  double heard = 0, expected = 0;
  for (int a = 0; a < samples.antennas; ++a) {
    for (const Span& span : silences) {
      tone.play(a, span, [&](int64_t n, Complex value) {
        heard += (Complex(*samples.at(a, span.first + n)) * std::conj(value)).real();
        expected += std::norm(value);
      });
    }
  }
  if (!(heard > kLeastPresence * expected)) return false;
  subtract(tones_.emplace_back(tone), windows);
  return true;
}

void ToneCanceller::cancel(Streams& windows) {
  for (const Tone& tone : tones_) subtract(fit(tone.frequency, windows, 0), windows);
}

void ToneCanceller::cancel(int antenna, const Span& span, std::complex<float>* copy) const {
  for (const Tone& tone : tones_) {
    tone.play(antenna, span, [copy](int64_t n, Complex value) { copy[n] -= value; });
  }
}

}  // namespace rmaccess

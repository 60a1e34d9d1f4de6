#include "sync/excerpt.h"

#include "simd/simd.h"

namespace rmaccess {

Excerpt::Excerpt(const SyncWord& word, int antennas, int count, int peak)
    : count_(count),
      size_(Fft::quick_size(count)),
      fft_(size_),
      notcher_(size_),
      padded_(size_),
      antennas_(antennas, size_),
      spectra_(antennas_),
      chirp_(size_),
      stream_(size_),
      beam_(size_) {
  const Signal body = body_of(word.chirp);
  for (int n = 0; n < body.chips(); ++n) chirp_.set(peak + n, body[n]);
}

void Excerpt::take(const Rows& samples) {
  require_of_sync(samples.antennas == antennas_.antennas() && samples.count == count_,
                  "the excerpt has the wrong shape");
  notched_ = 0;
  for (int a = 0; a < samples.antennas; ++a) {
    load_without_dc(samples.at(a, 0), antennas_[a]);
    fft_.forward(antennas_[a], spectra_[a]);
    const double notched = notcher_.apply(spectra_[a]);
    if (notched == 0) continue;
    notched_ += notched / samples.antennas;
    fft_.backward(spectra_[a], antennas_[a]);
    simd().scale(antennas_[a], 1.0 / size_);
  }
  if (samples.antennas > 1) form_beam();
}

void Excerpt::load_without_dc(const std::complex<float>* samples, Signal& signal) {
  std::copy_n(samples, count_, padded_.begin());
  scale_ = load_scaled(padded_.data(), signal);
  Complex sum;
  for (int n = 0; n < count_; ++n) sum += signal[n];
  const std::complex<float> mean(sum / double(count_));
  float *re = signal.re(), *im = signal.im();
  for (int n = 0; n < count_; ++n) re[n] -= mean.real(), im[n] -= mean.imag();
}

void Excerpt::form_beam() {
  notcher_.combine(spectra_);
  simd().scale(beam_, 0);
  for (const Signal& spectrum : spectra_) {
    fft_.backward(spectrum, stream_);
    simd().add_scaled(beam_, stream_, simd().match(chirp_, stream_).sum / double(size_));
  }
}

}  // namespace rmaccess

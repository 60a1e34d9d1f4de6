#include "fourier.h"

#include <fftw3.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "code/once_per_m.h"
#include "simd/simd.h"

namespace rmaccess {
namespace {

// A measured plan is a tenth quicker, but its rounding would differ from run to run.
constexpr unsigned kPlanning = FFTW_ESTIMATE;

// At other sizes FFTW is three times quicker on interleaved samples.
bool is_split(int size) { return (size & (size - 1)) == 0; }

fftwf_complex* for_fftw(AlignedVector<std::complex<float>>& samples) {
  return reinterpret_cast<fftwf_complex*>(samples.data());
}

// A split plan only goes forward. With real and imaginary parts swapped, that is backward.
fftwf_plan make_plan(int size, int sign) {
  if (!is_split(size)) {
    AlignedVector<std::complex<float>> in(size), out(size);
    return fftwf_plan_dft_1d(size, for_fftw(in), for_fftw(out), sign, kPlanning);
  }
  Signal in(size), out(size);
  const fftwf_iodim points = {size, 1, 1};
  const int re = sign == FFTW_FORWARD ? 0 : size, im = size - re;
  return fftwf_plan_guru_split_dft(1, &points, 0, nullptr, in.re() + re, in.re() + im,
                                   out.re() + re, out.re() + im, kPlanning);
}

fftwf_plan shared_plan(int size, int sign) {
  static auto& plans = *new std::map<std::pair<int, int>, fftwf_plan>;  // in use until the exit
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  // GNU Radio's own blocks may be planning in other threads.
  if (plans.empty()) fftwf_make_planner_thread_safe();
  fftwf_plan& plan = plans[{size, sign}];
  if (!plan) plan = make_plan(size, sign);
  return plan;
}

fftwf_plan backward_plan(int m) { return shared_plan(2 << m, FFTW_BACKWARD); }

// Subcarrier 0 stays empty, and the negative ones wrap round to the end.
void place_on_subcarriers(const float* chips, int half, float* bins) {
  bins[0] = 0;
  std::copy_n(chips + half, half, bins + 1);
  std::fill_n(bins + half + 1, 2 * half - 1, 0.0f);
  std::copy_n(chips, half, bins + 3 * half);
}

}  // namespace

void fourier(const Signal& in, Signal& out) {
  const int points = out.chips();
  alignas(64) float bins[4 * kMaxChips];
  float* parts = const_cast<float*>(in.re());
  if (in.chips() < points) {
    parts = bins;
    place_on_subcarriers(in.re(), points / 4, parts);
    place_on_subcarriers(in.im(), points / 4, parts + points);
  }
  const fftwf_plan plan = once_per_m<backward_plan>(__builtin_ctz(points) - 1);
  fftwf_execute_split_dft(plan, parts + points, parts, out.im(), out.re());
}

Fft::Fft(int size)
    : forward_(shared_plan(size, FFTW_FORWARD)),
      backward_(shared_plan(size, FFTW_BACKWARD)),
      in_(is_split(size) ? 0 : size),
      out_(in_) {}

void Fft::run(fftwf_plan plan, const Signal& in, Signal& out) {
  if (in_.empty()) {
    const int re = plan == forward_ ? 0 : in.chips(), im = in.chips() - re;
    float* parts = const_cast<float*>(in.re());
    return fftwf_execute_split_dft(plan, parts + re, parts + im, out.re() + re, out.re() + im);
  }
  in.interleave(in_.data());
  fftwf_execute_dft(plan, for_fftw(in_), for_fftw(out_));
  simd().load(out_.data(), out);
}

int Fft::quick_size(int count) {
  for (int power = 128;; power *= 2) {
    for (int quarters : {4, 5, 6}) {
      if (quarters * power / 4 >= count) return quarters * power / 4;
    }
  }
}

}  // namespace rmaccess

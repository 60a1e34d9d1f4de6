// Sums and element-wise loops over a signal. Signals are at least two vectors long.

// Eight floats at most, because one byte of packed chips is one vector.
using Floats = CappedTag<float, 8>;
using FloatVec = Vec<Floats>;
constexpr Floats df;
constexpr int kFloats = MaxLanes(df);

HWY_INLINE double total(FloatVec lanes) { return GetLane(SumOfLanes(df, lanes)); }

double load(const std::complex<float>* samples, Signal& slot) {
  const int chips = slot.chips();
  const float* parts = reinterpret_cast<const float*>(samples);
  float* HWY_RESTRICT re = slot.re();
  float* HWY_RESTRICT im = slot.im();

  // Compared as integers, NaN and Inf are larger than any number.
  const RebindToSigned<Floats> di;
  auto peaks = Zero(di);
  for (int j = 0; j < chips; j += kFloats) {
    FloatVec a, b;
    LoadInterleaved2(df, parts + 2 * j, a, b);
    peaks = Max(peaks, Max(BitCast(di, Abs(a)), BitCast(di, Abs(b))));
    Store(a, df, re + j);
    Store(b, df, im + j);
  }
  const int32_t peak = GetLane(MaxOfLanes(di, peaks));
  const int exponent = peak >> 23;
  if (exponent == 255) return std::numeric_limits<double>::quiet_NaN();
  if (peak == 0) return std::numeric_limits<double>::infinity();
  return GetLane(BitCast(df, Set(di, std::max(254 - exponent, 1) << 23)));
}

void scale(Signal& signal, double factor) {
  const auto factors = Set(df, factor);
  float* parts = signal.re();
  for (int j = 0, end = 2 * signal.chips(); j < end; j += kFloats) {
    Store(Mul(Load(df, parts + j), factors), df, parts + j);
  }
}

void weigh(Signal& signal, const float* factors) {
  float *re = signal.re(), *im = signal.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    const auto factor = Load(df, factors + j);
    Store(Mul(Load(df, re + j), factor), df, re + j);
    Store(Mul(Load(df, im + j), factor), df, im + j);
  }
}

void add_product(const Signal& a, const Signal& b, float* sums) {
  const float *a_re = a.re(), *a_im = a.im(), *b_re = b.re(), *b_im = b.im();
  for (int j = 0, end = a.chips(); j < end; j += kFloats) {
    const auto real = MulAdd(Load(df, a_re + j), Load(df, b_re + j), Load(df, sums + j));
    Store(MulAdd(Load(df, a_im + j), Load(df, b_im + j), real), df, sums + j);
  }
}

void add_power(const Signal& signal, float* sums) { add_product(signal, signal, sums); }

double energy(const Signal& signal) {
  FloatVec sums[4] = {Zero(df), Zero(df), Zero(df), Zero(df)};
  for (int j = 0; j < 2 * signal.chips(); j += 4 * kFloats) {
    for (int i = 0; i < 4; ++i) {
      const auto part = Load(df, signal.re() + j + i * kFloats);
      sums[i] = MulAdd(part, part, sums[i]);
    }
  }
  return total(Add(Add(sums[0], sums[1]), Add(sums[2], sums[3])));
}

Complex sum_of_squares(const Signal& signal) {
  auto real = Zero(df), cross = Zero(df);
  for (int j = 0; j < signal.chips(); j += kFloats) {
    const auto re = Load(df, signal.re() + j), im = Load(df, signal.im() + j);
    real = Add(real, MulSub(re, re, Mul(im, im)));
    cross = MulAdd(re, im, cross);
  }
  return {total(real), 2 * total(cross)};
}

Complex correlate(const Signal& signal, const uint64_t* packed) {
  FloatVec re[2] = {Zero(df), Zero(df)}, im[2] = {Zero(df), Zero(df)};
  for (int start = 0; start < signal.chips(); start += 2 * kFloats) {
    for (int i = 0; i < 2; ++i) {
      const int j = start + i * kFloats;
      const auto chips = Load(df, signs_at(packed, j));
      re[i] = MulAdd(Load(df, signal.re() + j), chips, re[i]);
      im[i] = MulAdd(Load(df, signal.im() + j), chips, im[i]);
    }
  }
  return {total(Add(re[0], re[1])), total(Add(im[0], im[1]))};
}

void add_chips(Signal& signal, const uint64_t* packed, Complex gain) {
  const auto gain_re = Set(df, gain.real()), gain_im = Set(df, gain.imag());
  float *re = signal.re(), *im = signal.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    const auto chips = Load(df, signs_at(packed, j));
    Store(MulAdd(chips, gain_re, Load(df, re + j)), df, re + j);
    Store(MulAdd(chips, gain_im, Load(df, im + j)), df, im + j);
  }
}

void despread(const Signal& signal, const uint64_t* packed, Signal& out) {
  const float *re = signal.re(), *im = signal.im();
  float *out_re = out.re(), *out_im = out.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    const auto chips = Load(df, signs_at(packed, j));
    Store(Mul(chips, Load(df, re + j)), df, out_re + j);
    Store(Mul(chips, Load(df, im + j)), df, out_im + j);
  }
}

// Here for the target's population-count instruction.
void overlaps(const uint64_t* packed, const uint64_t* others, int count, int m, double* out) {
  const int blocks = packed_blocks(m);
  for (int other = 0; other < count; ++other, others += blocks) {
    int differences = 0;
    for (int i = 0; i < blocks; ++i) differences += __builtin_popcountll(packed[i] ^ others[i]);
    out[other] = (1 << m) - 2 * differences;
  }
}

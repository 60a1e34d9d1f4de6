// Loops over a packet's chips and bits.

HWY_INLINE float total(FloatVec lanes) { return GetLane(SumOfLanes(df, lanes)); }
HWY_INLINE FloatVec power(FloatVec re, FloatVec im) { return MulAdd(re, re, Mul(im, im)); }

void combine(const Signal* basis, const std::complex<float>* gains, int count, Signal& out) {
  const int chips = out.chips();
  float* sums = out.re();
  for (int i = 0; i < count; ++i) {
    const float* parts = basis[i].re();
    const auto x = Set(df, gains[i].real()), y = Set(df, gains[i].imag());
    for (int j = 0; j < chips; j += kFloats) {
      const auto re = Load(df, parts + j), im = Load(df, parts + chips + j);
      const auto sum_re = i ? Load(df, sums + j) : Zero(df);
      const auto sum_im = i ? Load(df, sums + chips + j) : Zero(df);
      Store(NegMulAdd(y, im, MulAdd(x, re, sum_re)), df, sums + j);
      Store(MulAdd(y, re, MulAdd(x, im, sum_im)), df, sums + chips + j);
    }
  }
}

float correlate(const Signal& residual, const float* trust, const float* soft, const Signal* basis,
                int count, Signal& scratch, std::complex<float>* out) {
  const int chips = residual.chips();
  const float* heard = residual.re();
  float* plain = scratch.re();
  auto energy = Zero(df);
  for (int j = 0; j < chips; j += kFloats) {
    const auto x = Load(df, soft + j), y = Load(df, soft + chips + j);
    const auto weight = Load(df, trust + j);
    const auto re = Load(df, heard + j), im = Load(df, heard + chips + j);
    Store(Mul(weight, MulAdd(re, x, Mul(im, y))), df, plain + j);
    Store(Mul(weight, MulSub(im, x, Mul(re, y))), df, plain + chips + j);
    energy = Add(energy, power(x, y));
  }
  for (int i = 0; i < count; ++i) {
    const float* parts = basis[i].re();
    auto re_x = Zero(df), im_y = Zero(df), im_x = Zero(df), re_y = Zero(df);
    for (int j = 0; j < chips; j += kFloats) {
      const auto x = Load(df, parts + j), y = Load(df, parts + chips + j);
      const auto re = Load(df, plain + j), im = Load(df, plain + chips + j);
      re_x = MulAdd(re, x, re_x), im_y = MulAdd(im, y, im_y);
      im_x = MulAdd(im, x, im_x), re_y = MulAdd(re, y, re_y);
    }
    out[i] = {total(Add(re_x, im_y)), total(Sub(im_x, re_y))};
  }
  return total(energy);
}

void cancel(const Signal& response, const float* soft, float sign, Signal& residual, float* doubt) {
  const int chips = residual.chips();
  const float* gains = response.re();
  float* left = residual.re();
  const auto factor = Set(df, sign);
  for (int j = 0; j < chips; j += kFloats) {
    const auto x = Load(df, soft + j), y = Load(df, soft + chips + j);
    const auto re = Load(df, gains + j), im = Load(df, gains + chips + j);
    Store(NegMulAdd(factor, MulSub(re, x, Mul(im, y)), Load(df, left + j)), df, left + j);
    Store(NegMulAdd(factor, MulAdd(re, y, Mul(im, x)), Load(df, left + chips + j)), df,
          left + chips + j);
    const auto variance = Mul(power(re, im), Sub(Set(df, 1), power(x, y)));
    Store(MulAdd(factor, variance, Load(df, doubt + j)), df, doubt + j);
  }
}

void demap(const Signal& response, const Signal& residual, const float* doubt, const float* noise,
           float* ratios) {
  const int chips = residual.chips();
  const float *gains = response.re(), *heard = residual.re();
  for (int j = 0; j < chips; j += kFloats) {
    // Rounding can leave the doubt a little below 0.
    const auto variance = Add(Max(Load(df, doubt + j), Zero(df)), Load(df, noise + j));
    const auto weight = Div(Set(df, 2 * M_SQRT2), variance);
    const auto x = Load(df, gains + j), y = Load(df, gains + chips + j);
    const auto re = Load(df, heard + j), im = Load(df, heard + chips + j);
    Store(MulAdd(weight, MulAdd(re, x, Mul(im, y)), Load(df, ratios + j)), df, ratios + j);
    Store(MulAdd(weight, MulSub(im, x, Mul(re, y)), Load(df, ratios + chips + j)), df,
          ratios + chips + j);
  }
}

HWY_INLINE FloatVec flipped(FloatVec values, const uint64_t* flips, unsigned bit) {
  const RebindToUnsigned<Floats> du;
  alignas(32) static constexpr uint32_t kLaneBits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
  const auto bits = Set(du, static_cast<uint32_t>(flips[bit / 64] >> bit % 64));
  return Xor(values,
             IfThenElseZero(RebindMask(df, TestBit(bits, Load(du, kLaneBits))), SignBit(df)));
}

void gather_copies(float* stream, int bits, const Spreading& spreading, int length, float* sums) {
  const uint64_t* flips = spreading.flips.data();
  int bit = 0;
  for (int place : spreading.rotations) {
    for (const int end = std::min(bit + length, bits); bit < end; bit += kFloats) {
      const auto ratio = flipped(Load(df, stream + bit), flips, bit);
      Store(ratio, df, stream + bit);
      StoreU(Add(ratio, LoadU(df, sums + place)), df, sums + place);
      place += kFloats;
    }
  }
}

// tanh(ratio / 2) / sqrt(2), by Lambert's continued fraction, which reaches 1 at this limit.
HWY_INLINE FloatVec expected_part(FloatVec ratio) {
  const auto limit = Set(df, 4.97f);
  const auto x = Min(Max(Mul(ratio, Set(df, 0.5f)), Neg(limit)), limit), square = Mul(x, x);
  const auto cubic = [square](float a, float b, float c, float d) HWY_ATTR {
    return MulAdd(MulAdd(MulAdd(Set(df, a), square, Set(df, b)), square, Set(df, c)), square,
                  Set(df, d));
  };
  return Div(Mul(Mul(x, Set(df, M_SQRT1_2)), cubic(1, 378, 17325, 135135)),
             cubic(28, 3150, 62370, 135135));
}

void spread_copies(const float* totals, const float* stream, int bits, const Spreading& spreading,
                   int length, float* soft) {
  const uint64_t* flips = spreading.flips.data();
  int bit = 0;
  for (int place : spreading.rotations) {
    for (const int end = std::min(bit + length, bits); bit < end; bit += kFloats) {
      const auto others = Sub(LoadU(df, totals + place), Load(df, stream + bit));
      Store(flipped(expected_part(others), flips, bit), df, soft + bit);
      place += kFloats;
    }
  }
}

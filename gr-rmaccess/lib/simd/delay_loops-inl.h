// Loops for signals with delays, which are phase ramps over the chips.

struct ComplexVec {
  FloatVec re, im;
};

HWY_INLINE ComplexVec broadcast(Complex value) {
  return {Set(df, value.real()), Set(df, value.imag())};
}
HWY_INLINE ComplexVec load_at(const float* re, const float* im, int j) {
  return {Load(df, re + j), Load(df, im + j)};
}
HWY_INLINE void store_at(ComplexVec value, float* re, float* im, int j) {
  Store(value.re, df, re + j);
  Store(value.im, df, im + j);
}
HWY_INLINE ComplexVec plus(ComplexVec a, ComplexVec b) {
  return {Add(a.re, b.re), Add(a.im, b.im)};
}
HWY_INLINE ComplexVec times(ComplexVec a, ComplexVec b) {
  return {MulSub(a.re, b.re, Mul(a.im, b.im)), MulAdd(a.re, b.im, Mul(a.im, b.re))};
}
HWY_INLINE ComplexVec times_conjugate(ComplexVec a, ComplexVec b) {
  return {MulAdd(a.re, b.re, Mul(a.im, b.im)), MulSub(a.im, b.re, Mul(a.re, b.im))};
}

// Powers are taken in double precision, so that the error does not grow along the ramp.
void make_ramp(double delay, Signal& ramp) {
  const int half = ramp.chips() / 2;
  const Complex step = std::polar(1.0, -kPi * delay / half);
  alignas(32) float base_re[kFloats], base_im[kFloats];
  Complex stride = 1;
  for (int i = 0; i < kFloats; ++i, stride *= step) {
    base_re[i] = static_cast<float>(stride.real());
    base_im[i] = static_cast<float>(stride.imag());
  }
  const ComplexVec base = load_at(base_re, base_im, 0);
  float *re = ramp.re(), *im = ramp.im();
  Complex start = step;
  for (int j = 0; j < half; j += kFloats, start *= stride) {
    const ComplexVec upper = times(base, broadcast(start));
    store_at(upper, re, im, half + j);
    store_at({Reverse(df, upper.re), Neg(Reverse(df, upper.im))}, re, im, half - kFloats - j);
  }
}

void multiply(const Signal& a, const Signal& b, Signal& out) {
  const float *a_re = a.re(), *a_im = a.im(), *b_re = b.re(), *b_im = b.im();
  float *out_re = out.re(), *out_im = out.im();
  for (int j = 0, end = a.chips(); j < end; j += kFloats) {
    store_at(times(load_at(a_re, a_im, j), load_at(b_re, b_im, j)), out_re, out_im, j);
  }
}

void multiply_conjugate(const Signal& signal, const Signal& ramp, Signal& out) {
  const float *re = signal.re(), *im = signal.im(), *ramp_re = ramp.re(), *ramp_im = ramp.im();
  float *out_re = out.re(), *out_im = out.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    store_at(times_conjugate(load_at(re, im, j), load_at(ramp_re, ramp_im, j)), out_re, out_im, j);
  }
}

void add_scaled(Signal& signal, const Signal& ramp, Complex tap) {
  const ComplexVec gain = broadcast(tap);
  float *re = signal.re(), *im = signal.im();
  const float *ramp_re = ramp.re(), *ramp_im = ramp.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    const ComplexVec x = load_at(re, im, j), y = load_at(ramp_re, ramp_im, j);
    store_at({NegMulAdd(y.im, gain.im, MulAdd(y.re, gain.re, x.re)),
              MulAdd(y.im, gain.re, MulAdd(y.re, gain.im, x.im))},
             re, im, j);
  }
}

// Eight sums apart keep the multipliers busy.
Complex inner_product(const Signal& signal, const Signal& other) {
  const float *re = signal.re(), *im = signal.im(), *other_re = other.re(), *other_im = other.im();
  ComplexVec like[2] = {broadcast(0), broadcast(0)}, unlike[2] = {broadcast(0), broadcast(0)};
  for (int j = 0, end = signal.chips(); j < end; j += 2 * kFloats) {
    for (int i = 0; i < 2; ++i) {
      const ComplexVec x = load_at(re, im, j + i * kFloats),
                       y = load_at(other_re, other_im, j + i * kFloats);
      like[i] = {MulAdd(x.re, y.re, like[i].re), MulAdd(x.im, y.im, like[i].im)};
      unlike[i] = {MulAdd(x.re, y.im, unlike[i].re), MulAdd(x.im, y.re, unlike[i].im)};
    }
  }
  const ComplexVec real = plus(like[0], like[1]), imaginary = plus(unlike[0], unlike[1]);
  return {total(Add(real.re, real.im)), total(Sub(imaginary.im, imaginary.re))};
}

// The two halves of the band are summed apart, which keeps the multipliers busy.
Match match(const Signal& signal, const Signal& other) {
  const int half = signal.chips() / 2;
  const float *re = signal.re(), *im = signal.im(), *other_re = other.re(), *other_im = other.im();
  ComplexVec sums[2] = {broadcast(0), broadcast(0)}, moment = broadcast(0);
  auto k = Iota(df, 0);
  for (int j = 0; j < half; j += kFloats, k = Add(k, Set(df, kFloats))) {
    const ComplexVec low = times_conjugate(load_at(re, im, j), load_at(other_re, other_im, j));
    const ComplexVec high =
        times_conjugate(load_at(re, im, half + j), load_at(other_re, other_im, half + j));
    sums[0] = plus(sums[0], low);
    sums[1] = plus(sums[1], high);
    const ComplexVec both = plus(low, high);
    moment = {MulAdd(k, both.re, moment.re), MulAdd(k, both.im, moment.im)};
  }
  // The halves begin at the subcarriers -N/2 and 1.
  const auto first = Set(df, -half);
  const ComplexVec sum = plus(sums[0], sums[1]);
  moment = plus(moment, sums[1]);
  moment = {MulAdd(first, sums[0].re, moment.re), MulAdd(first, sums[0].im, moment.im)};
  return {{total(sum.re), total(sum.im)}, {total(moment.re), total(moment.im)}};
}

// Each block is matched once, by Horner's rule with the delays across the lanes. A pattern is then
// a signed sum of a few matches.
void score_patterns(const Signal* streams, int count, const BlockPatterns& patterns, float level,
                    PatternScores& scores) {
  constexpr int kAtOnce = 4;
  const int blocks = patterns.blocks, length = streams[0].chips() / blocks;
  FloatVec sums[BlockPatterns::kMostPatterns], powers[BlockPatterns::kMostPatterns];
  for (int p = 0; p < patterns.count; ++p) sums[p] = Zero(df);
  for (int cell = 0; cell < patterns.turns.chips(); cell += kFloats) {
    const ComplexVec turn = load_at(patterns.turns.re(), patterns.turns.im(), cell);
    const ComplexVec block_turn =
        load_at(patterns.block_turns.re(), patterns.block_turns.im(), cell);
    for (int p = 0; p < patterns.count; ++p) powers[p] = Set(df, -level);
    for (int a = 0; a < count; ++a) {
      ComplexVec matches[BlockPatterns::kMostBlocks], start = broadcast(1);
      for (int first = 0; first < blocks; first += kAtOnce) {
        const float *re = streams[a].re() + first * length, *im = streams[a].im() + first * length;
        ComplexVec sum[kAtOnce] = {broadcast(0), broadcast(0), broadcast(0), broadcast(0)};
        for (int j = length - 1; j >= 0; --j) {
          for (int i = 0; i < kAtOnce; ++i) {
            const auto x = Set(df, re[i * length + j]), y = Set(df, im[i * length + j]);
            sum[i] = {MulAdd(sum[i].re, turn.re, NegMulAdd(sum[i].im, turn.im, x)),
                      MulAdd(sum[i].re, turn.im, MulAdd(sum[i].im, turn.re, y))};
          }
        }
        if (2 * first == blocks) start = times(start, turn);  // the empty subcarrier
        for (int i = 0; i < kAtOnce; ++i, start = times(start, block_turn))
          matches[first + i] = times(sum[i], start);
      }
      for (int p = 0; p < patterns.count; p += kAtOnce) {
        ComplexVec sum[kAtOnce] = {broadcast(0), broadcast(0), broadcast(0), broadcast(0)};
        for (int block = 0; block < blocks; ++block) {
          for (int i = 0; i < kAtOnce; ++i) {
            const auto sign = Set(df, patterns.signs[p + i][block]);
            sum[i] = {MulAdd(sign, matches[block].re, sum[i].re),
                      MulAdd(sign, matches[block].im, sum[i].im)};
          }
        }
        for (int i = 0; i < kAtOnce; ++i)
          powers[p + i] = MulAdd(sum[i].re, sum[i].re, MulAdd(sum[i].im, sum[i].im, powers[p + i]));
      }
    }
    for (int p = 0; p < patterns.count; ++p) sums[p] = Add(sums[p], Max(powers[p], Zero(df)));
  }
  for (int p = 0; p < patterns.count; ++p) scores[p] = total(sums[p]);
}

int largest(const float* values, int count) {
  auto peaks = Set(df, -1), places = Zero(df), place = Iota(df, 0);
  for (int j = 0; j < count; j += kFloats, place = Add(place, Set(df, kFloats))) {
    const auto value = Load(df, values + j);
    places = IfThenElse(Gt(value, peaks), place, places);
    peaks = Max(peaks, value);
  }
  places = IfThenElse(Eq(peaks, MaxOfLanes(df, peaks)), places, Set(df, count - 1));
  return static_cast<int>(GetLane(MinOfLanes(df, places)));
}

// Subcarriers k and -k share one power of each lane's turn. `kCount` is 0 for any count of streams.
template <int kCount>
void steer_lanes(const Signal* streams, int count, const Steering& steering, int16_t* looks) {
  const Rebind<int16_t, Floats> narrow;
  constexpr int kVectors = kLanes / kFloats;
  if (kCount) count = kCount;
  const int half = streams[0].chips() / 2;
  const float *re[kMaxAntennas], *im[kMaxAntennas];
  ComplexVec beams[kMaxAntennas][kVectors], turns[kVectors], powers[kVectors];
  for (int v = 0; v < kVectors; ++v) {
    for (int a = 0; a < count; ++a) {
      re[a] = streams[a].re(), im[a] = streams[a].im();
      beams[a][v] = load_at(steering.beam[a].re.data(), steering.beam[a].im.data(), v * kFloats);
    }
    powers[v] = turns[v] = load_at(steering.turn.re.data(), steering.turn.im.data(), v * kFloats);
  }
  const auto beam_at = [&](int chip, int v) HWY_ATTR {
    ComplexVec sum = times({Set(df, re[0][chip]), Set(df, im[0][chip])}, beams[0][v]);
    for (int a = 1; a < count; ++a)
      sum = plus(sum, times({Set(df, re[a][chip]), Set(df, im[a][chip])}, beams[a][v]));
    return sum;
  };
  // Adding 1.5 * 2^23 rounds a small float into its own low bits.
  const auto put = [&](FloatVec look, int chip, int v) HWY_ATTR {
    const RebindToSigned<Floats> wide;
    const auto magic = Set(df, 0x1.8p23f);
    const auto rounded = Sub(BitCast(wide, Add(look, magic)), BitCast(wide, magic));
    Store(DemoteTo(narrow, rounded), narrow, looks + chip * kLanes + v * kFloats);
  };
  for (int k = 0; k < half; ++k) {
    for (int v = 0; v < kVectors; ++v) {
      put(times(beam_at(half + k, v), powers[v]).re, half + k, v);
      put(times_conjugate(beam_at(half - 1 - k, v), powers[v]).re, half - 1 - k, v);
      powers[v] = times(powers[v], turns[v]);
    }
  }
}

void project_steered(const Signal* streams, int count, const Steering& steering,
                     const GroupMaps& maps, LaneRow* table) {
  const int chips = streams[0].chips();
  alignas(32) int16_t looks[kMaxChips * kLanes];
  (count == 1   ? steer_lanes<1>
   : count == 2 ? steer_lanes<2>
                : steer_lanes<0>)(streams, count, steering, looks);
  shuffle_groups(looks, kLanes, kPhases, chips, maps, table);
}

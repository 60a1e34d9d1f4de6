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
HWY_INLINE ComplexVec minus(ComplexVec a, ComplexVec b) {
  return {Sub(a.re, b.re), Sub(a.im, b.im)};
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

void remove_ramp(const Signal& signal, const Signal& ramp, Signal& out) {
  const float *re = signal.re(), *im = signal.im(), *ramp_re = ramp.re(), *ramp_im = ramp.im();
  float *out_re = out.re(), *out_im = out.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    store_at(times_conjugate(load_at(re, im, j), load_at(ramp_re, ramp_im, j)), out_re, out_im, j);
  }
}

void add_ramp(Signal& signal, const Signal& ramp, Complex tap) {
  const ComplexVec gain = broadcast(tap);
  float *re = signal.re(), *im = signal.im();
  const float *ramp_re = ramp.re(), *ramp_im = ramp.im();
  for (int j = 0, end = signal.chips(); j < end; j += kFloats) {
    store_at(plus(load_at(re, im, j), times(load_at(ramp_re, ramp_im, j), gain)), re, im, j);
  }
}

RampMatch match_ramp(const Signal& signal, const Signal& ramp) {
  const int chips = signal.chips();
  ComplexVec sum = broadcast(0), moment = broadcast(0);
  for (int start : {0, chips / 2}) {
    auto k = Iota(df, subcarrier(start, chips));
    for (int j = start; j < start + chips / 2; j += kFloats, k = Add(k, Set(df, kFloats))) {
      const ComplexVec product =
          times_conjugate(load_at(signal.re(), signal.im(), j), load_at(ramp.re(), ramp.im(), j));
      sum = plus(sum, product);
      moment = {MulAdd(k, product.re, moment.re), MulAdd(k, product.im, moment.im)};
    }
  }
  return {{total(sum.re), total(sum.im)}, {total(moment.re), total(moment.im)}};
}

double error_along_fit(const Signal& whole, const Signal& error) {
  auto sum = Zero(df);
  for (int j = 0; j < error.chips(); j += kFloats) {
    const ComplexVec left = load_at(error.re(), error.im(), j);
    const auto along = times_conjugate(left, minus(load_at(whole.re(), whole.im(), j), left)).re;
    sum = MulAdd(along, along, sum);
  }
  return total(sum);
}

// An FFT of 2N points whose lanes are eight neighbouring cells. Each lane's own ramp is applied
// as the chips are gathered into N/4 rows, which leaves the same radix-2 transform to all lanes.
void delay_profile(const Signal& signal, const ProfilePlan& plan, float* power) {
  const int rows = signal.chips() / 4;
  alignas(32) float re[kMaxChips / 4 * kFloats], im[kMaxChips / 4 * kFloats];
  for (int lane = 0; lane < 8; lane += kFloats) {
    for (int row = 0; row < rows; ++row) {
      ComplexVec sum = broadcast(0);
      for (int i = 4 * row; i < 4 * row + 4; ++i) {
        const int chip = plan.chips[i];
        const ComplexVec value = {Set(df, signal.re()[chip]), Set(df, signal.im()[chip])};
        sum = plus(sum, times(value, load_at(plan.ramps.re(), plan.ramps.im(), 8 * i + lane)));
      }
      store_at(sum, re, im, row * kFloats);
    }
    for (int gap = 1, turn_step = rows / 2; gap < rows; gap *= 2, turn_step /= 2) {
      for (int offset = 0; offset < gap; ++offset) {
        const std::complex<float> turn = plan.turns[offset * turn_step];
        const ComplexVec twiddle = {Set(df, turn.real()), Set(df, turn.imag())};
        for (int row = offset; row < rows; row += 2 * gap) {
          const ComplexVec a = load_at(re, im, row * kFloats);
          const ComplexVec b = times(load_at(re, im, (row + gap) * kFloats), twiddle);
          store_at(plus(a, b), re, im, row * kFloats);
          store_at(minus(a, b), re, im, (row + gap) * kFloats);
        }
      }
    }
    for (int row = 0; row < rows; ++row) {
      const ComplexVec cell = load_at(re, im, row * kFloats);
      Store(MulAdd(cell.re, cell.re, Mul(cell.im, cell.im)), df, power + 8 * row + lane);
    }
  }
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

void project_delays(const Signal& signal, Complex turn, const Steering* steering, LaneRow* table) {
  const Rebind<int16_t, Floats> narrow;
  const int chips = signal.chips();
  alignas(32) int16_t re[kMaxChips], im[kMaxChips];
  for (int j = 0; j < chips; j += kFloats) {
    const ComplexVec turned = times(load_at(signal.re(), signal.im(), j), broadcast(turn));
    Store(DemoteTo(narrow, NearestInt(turned.re)), narrow, re + j);
    Store(DemoteTo(narrow, NearestInt(turned.im)), narrow, im + j);
  }
  for (int j = 0; j < chips; ++j) {
    for (int lane = 0; lane < kLanes; lane += kShorts) {
      const auto x = MulFixedPoint15(Set(ds, re[j]), Load(ds, steering[j].cos.data() + lane));
      const auto y = MulFixedPoint15(Set(ds, im[j]), Load(ds, steering[j].sin.data() + lane));
      Store(Add(x, y), ds, table[j].data() + lane);
    }
  }
}

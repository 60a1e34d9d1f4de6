// Algorithm 1 and its list form, on one complex signal.

// The steps of one layer, whose signal has two halves of n chips.
template <int n>
struct Layer {
  using D = CappedTag<float, std::min(n, kFloats)>;
  static constexpr int kStep = MaxLanes(D());

  struct Half {
    const float *re, *im;
  };

  // The real part of equation (9): only it is compared.
  static HWY_INLINE void multiply(Half first, Half second, float* product) {
    const D d;
    for (int j = 0; j < n; j += kStep) {
      const auto real = Mul(Load(d, first.re + j), Load(d, second.re + j));
      Store(MulAdd(Load(d, first.im + j), Load(d, second.im + j), real), d, product + j);
    }
  }

  // The index of the first largest value, which is then struck out.
  static HWY_INLINE unsigned pick(float* spectrum) {
    const D d;
    auto peak = Load(d, spectrum);
    for (int j = kStep; j < n; j += kStep) peak = Max(peak, Load(d, spectrum + j));
    peak = MaxOfLanes(d, peak);

    unsigned alpha = 0;
    constexpr int kSpan = std::min(n, 64);
    for (int start = n - kSpan; start >= 0; start -= kSpan) {
      uint64_t hits = 0;
      for (int j = 0; j < kSpan; j += kStep) {
        uint8_t bits[8];
        StoreMaskBits(d, Eq(Load(d, spectrum + start + j), peak), bits);
        hits |= uint64_t{bits[0]} << j;
      }
      alpha = hits ? start + __builtin_ctzll(hits) : alpha;
    }
    spectrum[alpha] = std::numeric_limits<float>::lowest();
    return alpha;
  }

  // Equation (12), without its factor of one half.
  static HWY_INLINE void fold(Half first, Half second, unsigned alpha, float* folded) {
    const D d;
    for (int start = 0; start < n; start += 64) {
      const uint64_t walsh = walsh_block(alpha, start / 64);
      for (int i = 0; i < std::min(n, 64); i += kStep) {
        const auto v = Load(d, kSigns[(walsh >> (i & ~7)) & 0xFF].data() + i % 8);
        const int j = start + i;
        Store(MulAdd(v, Load(d, second.re + j), Load(d, first.re + j)), d, folded + j);
        Store(MulAdd(v, Load(d, second.im + j), Load(d, first.im + j)), d, folded + n + j);
      }
    }
  }
};

// `y` holds 2^s real parts, then as many imaginary ones. Of all paths, `best` keeps the one of the
// largest gain, which is the one of least residual.
template <int s>
void descend(const float* y, Word word, const int* widths, Estimate& best) {
  constexpr int n = 1 << (s - 1);
  using Steps = Layer<n>;
  const typename Steps::Half first = {y, y + 2 * n}, second = {y + n, y + 3 * n};  // split
  alignas(32) float spectrum[n], folded[2 * n];
  Steps::multiply(first, second, spectrum);
  transform_floats<n>(spectrum);
  for (int rank = 0; rank < *widths; ++rank) {
    const unsigned alpha = Steps::pick(spectrum);
    Steps::fold(first, second, alpha, folded);
    descend<s - 1>(folded, word | as_layer(alpha, s - 1), widths + 1, best);
  }
}

// Two chips are left, and b_1 says how they add up to the gain.
template <>
HWY_INLINE void descend<1>(const float* y, Word word, const int*, Estimate& best) {
  const float sign = kSigns[__builtin_parityll(word)][0];
  const std::complex<float> gain(y[0] + sign * y[1], y[2] + sign * y[3]);
  if (std::norm(gain) > std::norm(best.gain)) best = {word, gain};
}

template <int m>
struct LayerByLayer {
  static Estimate run(const Signal& signal, const int* widths) {
    Estimate best;
    descend<m>(signal.re(), 0, widths, best);
    best.gain *= 1.0f / (1 << m);
    return best;
  }
};

Estimate layer_by_layer(const Signal& signal, int m, const int* widths) {
  return with_constant_m<LayerByLayer>(m, signal, widths);
}

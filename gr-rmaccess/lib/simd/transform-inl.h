// The paper's Walsh-Hadamard transform, whose butterfly takes (a, b) to (a + b, b - a).
// Algorithm 1 and the ensemble's descents both use it.

// Up to three stages in registers, on vectors `stride` apart. `read(i)` gives vector i.
template <int radix, class D, class Read>
HWY_INLINE void butterfly_pass(D d, Read read, TFromD<D>* out, int vectors, int stride) {
  constexpr int lanes = MaxLanes(D());
  for (int block = 0; block < vectors; block += radix * stride) {
    for (int first = block; first < block + stride; ++first) {
      Vec<D> v[radix];
      for (int i = 0; i < radix; ++i) v[i] = read(first + i * stride);
#pragma GCC unroll 3
      for (int gap = 1; gap < radix; gap *= 2) {
#pragma GCC unroll 8
        for (int i = 0; i < radix; ++i) {
          if (i & gap) continue;
          const auto a = v[i], b = v[i + gap];
          v[i] = Add(a, b);
          v[i + gap] = Sub(b, a);
        }
      }
      for (int i = 0; i < radix; ++i) Store(v[i], d, out + (first + i * stride) * lanes);
    }
  }
}

template <class D>
struct ReadStored {
  const TFromD<D>* values;
  HWY_INLINE Vec<D> operator()(int i) const { return Load(D(), values + i * MaxLanes(D())); }
};

// Transforms each run of `length` vectors, lane by lane.
template <int length, int stride = 1, class D, class Read>
HWY_INLINE void transform_across(D d, Read read, TFromD<D>* out, int vectors) {
  constexpr int radix = std::min(length / stride, 8);
  butterfly_pass<radix>(d, read, out, vectors, stride);
  if constexpr (stride * radix < length) {
    transform_across<length, stride * radix>(d, ReadStored<D>{out}, out, vectors);
  }
}

// The stages whose partners share a vector.
template <class D>
HWY_INLINE Vec<D> transform_within(D d, Vec<D> v) {
  constexpr int lanes = MaxLanes(D());
  if constexpr (lanes >= 2) v = MulAdd(Reverse2(d, v), Load(d, kSigns[0xAA].data()), v);
  if constexpr (lanes >= 4) v = MulAdd(Shuffle1032(v), Load(d, kSigns[0xCC].data()), v);
  if constexpr (lanes >= 8) v = MulAdd(ConcatLowerUpper(d, v, v), Load(d, kSigns[0xF0].data()), v);
  return v;
}

// Transforms one run of n floats.
template <int n>
HWY_INLINE void transform_floats(float* values) {
  using D = CappedTag<float, std::min(n, kFloats)>;
  constexpr D d;
  constexpr int lanes = MaxLanes(d);
  for (int j = 0; j < n; j += lanes) Store(transform_within(d, Load(d, values + j)), d, values + j);
  if constexpr (n > lanes) transform_across<n / lanes>(d, ReadStored<D>{values}, values, n / lanes);
}

// Calls Job<m>::run with an m that the compiler knows.
template <template <int> class Job, int known = kMinM, class... Arguments>
HWY_INLINE auto with_constant_m(int m, Arguments&&... arguments) {
  if constexpr (known < kMaxM) {
    if (m != known) return with_constant_m<Job, known + 1>(m, arguments...);
  }
  return Job<known>::run(arguments...);
}

template <int m>
struct Transform {
  static void run(float* values) { transform_floats<1 << m>(values); }
};

void transform(float* values, int m) { with_constant_m<Transform, 0>(m, values); }

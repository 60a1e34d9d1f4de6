// Loops over a stream's samples, which are interleaved and need not be aligned.

// Real taps treat I and Q alike, so the lanes are neighbouring parts of the output.
template <int vectors, class D>
HWY_INLINE void filter_run(D d, const float* in, const float* taps, int tap_count, float* out) {
  constexpr int lanes = MaxLanes(D());
  Vec<D> sums[vectors];
  for (auto& sum : sums) sum = Zero(d);
  for (int i = 0; i < tap_count; ++i) {
    const auto tap = Set(d, taps[i]);
    for (int v = 0; v < vectors; ++v)
      sums[v] = MulAdd(tap, LoadU(d, in + 2 * i + v * lanes), sums[v]);
  }
  for (int v = 0; v < vectors; ++v) StoreU(sums[v], d, out + v * lanes);
}

void filter(const float* in, const float* taps, int tap_count, size_t parts, float* out) {
  constexpr int kVectors = 8;
  size_t done = 0;
  for (; done + kVectors * kFloats <= parts; done += kVectors * kFloats) {
    filter_run<kVectors>(df, in + done, taps, tap_count, out + done);
  }
  const CappedTag<float, 2> pair;
  for (; done < parts; done += MaxLanes(pair))
    filter_run<1>(pair, in + done, taps, tap_count, out + done);
}

void resample(const float* in, const Polyphase& polyphase, int phase, size_t count, float* out) {
  const int parts = 2 * polyphase.width, up = polyphase.up;
  const int whole_step = polyphase.down / up, phase_step = polyphase.down % up;
  for (size_t n = 0; n < count; ++n) {
    const float* rows = polyphase.bank + size_t(2 * parts) * phase;
    FloatVec sums[4] = {Zero(df), Zero(df), Zero(df), Zero(df)};
    for (int j = 0; j < parts; j += 2 * kFloats) {
      for (int i = 0; i < 2; ++i) {
        const int at = j + i * kFloats;
        const auto samples = LoadU(df, in + at);
        sums[i] = MulAdd(samples, LoadU(df, rows + at), sums[i]);
        sums[2 + i] = MulAdd(samples, LoadU(df, rows + parts + at), sums[2 + i]);
      }
    }
    out[2 * n] = total(Add(sums[0], sums[1]));
    out[2 * n + 1] = total(Add(sums[2], sums[3]));
    phase += phase_step;
    in += 2 * (whole_step + (phase >= up));
    if (phase >= up) phase -= up;
  }
}

// The BCJR algorithm in its max-log form, with the trellis's butterflies across the lanes.
// Butterfly i leads from the states i and i + 8 to the states 2i and 2i + 1.

constexpr int kButterflies = kCodeStates / 2;

// For each output: +1/2 where the branch from state i to 2i sends a 0, and -1/2 for a 1.
struct alignas(32) BranchSigns {
  float of[kCodeOutputs][kButterflies];
};
constexpr BranchSigns kBranchSigns = [] {
  BranchSigns signs{};
  for (int output = 0; output < kCodeOutputs; ++output) {
    for (int i = 0; i < kButterflies; ++i) {
      signs.of[output][i] = code_label(2 * i) >> output & 1 ? -0.5f : 0.5f;
    }
  }
  return signs;
}();

HWY_INLINE FloatVec branch_metric(const float* ratios, int i) {
  const auto term = [&](int output) HWY_ATTR {
    return Mul(Set(df, ratios[output]), Load(df, kBranchSigns.of[output] + i));
  };
  return Add(Add(term(0), term(1)), term(2));
}

void decode_trellis(const float* before, int steps, float* scratch, float* after) {
  constexpr float kNever = -1e30f;
  float *forward = scratch, *backward = scratch + kCodeStates * (steps + 1);
  for (float* ends : {forward, backward + kCodeStates * steps}) {
    std::fill_n(ends, kCodeStates, kNever);
    ends[0] = 0;
  }

  // Each recursion waits for its own last step, so the two run side by side.
  for (int step = 0, back = steps - 1; step < steps; ++step, --back) {
    float *alpha = forward + kCodeStates * step, *beta = backward + kCodeStates * back;
    for (int i = 0; i < kButterflies; i += kFloats) {
      auto metric = branch_metric(before + kCodeOutputs * step, i);
      const auto low = Load(df, alpha + i), high = Load(df, alpha + kButterflies + i);
      StoreInterleaved2(Max(Add(low, metric), Sub(high, metric)),
                        Max(Sub(low, metric), Add(high, metric)), df, alpha + kCodeStates + 2 * i);

      metric = branch_metric(before + kCodeOutputs * back, i);
      FloatVec even, odd;
      LoadInterleaved2(df, beta + kCodeStates + 2 * i, even, odd);
      Store(Max(Add(even, metric), Sub(odd, metric)), df, beta + i);
      Store(Max(Sub(even, metric), Add(odd, metric)), df, beta + kButterflies + i);
    }
  }

  for (int step = 0; step < steps; ++step) {
    const float *alpha = forward + kCodeStates * step, *beta = backward + kCodeStates * (step + 1);
    FloatVec zeros[kCodeOutputs], ones[kCodeOutputs];
    for (int output = 0; output < kCodeOutputs; ++output) {
      zeros[output] = ones[output] = Set(df, kNever);
    }
    for (int i = 0; i < kButterflies; i += kFloats) {
      const auto metric = branch_metric(before + kCodeOutputs * step, i);
      const auto low = Load(df, alpha + i), high = Load(df, alpha + kButterflies + i);
      FloatVec even, odd;
      LoadInterleaved2(df, beta + 2 * i, even, odd);
      const auto labelled = Add(Max(Add(low, even), Add(high, odd)), metric);
      const auto opposite = Sub(Max(Add(low, odd), Add(high, even)), metric);
      for (int output = 0; output < kCodeOutputs; ++output) {
        const auto sends_0 = Gt(Load(df, kBranchSigns.of[output] + i), Zero(df));
        zeros[output] = Max(zeros[output], IfThenElse(sends_0, labelled, opposite));
        ones[output] = Max(ones[output], IfThenElse(sends_0, opposite, labelled));
      }
    }
    for (int output = 0; output < kCodeOutputs; ++output) {
      after[kCodeOutputs * step + output] =
          GetLane(Sub(MaxOfLanes(df, zeros[output]), MaxOfLanes(df, ones[output])));
    }
  }
}

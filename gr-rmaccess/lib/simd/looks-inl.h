// The ensemble's descents: Algorithm 1 on a real signal with the sign of each peak left free,
// one look a lane, in 16-bit fixed point.

using Shorts = CappedTag<int16_t, kLanes>;
using ShortVec = Vec<Shorts>;
constexpr Shorts ds;
constexpr int kShorts = MaxLanes(ds);

HWY_INLINE ShortVec row(const int16_t* rows, int j) { return Load(ds, rows + j * kShorts); }

// All ones in the lanes that have this bit set.
HWY_INLINE ShortVec has_bit(ShortVec bits, int bit) {
  return VecFromMask(ds, TestBit(bits, Set(ds, 1 << bit)));
}

// All ones in the lanes that have an odd number of bits set.
HWY_INLINE ShortVec is_odd(ShortVec bits) {
  bits = Xor(bits, ShiftLeft<8>(bits));
  bits = Xor(bits, ShiftLeft<4>(bits));
  bits = Xor(bits, ShiftLeft<2>(bits));
  return BroadcastSignBit(Xor(bits, ShiftLeft<1>(bits)));
}

// The steps of the layer that halves 2n chips, n = 2^bit. A layer is alpha, with b above it.
template <int bit>
struct LookLayer {
  static constexpr int n = 1 << bit;

  struct Multiply {
    const int16_t* z;
    HWY_INLINE ShortVec operator()(int j) const {
      return MulFixedPoint15(row(z, j), row(z, n + j));
    }
  };

  // Stands in for the transform's last stage: max(|a + b|, |b - a|) is |a| + |b|.
  static HWY_INLINE ShortVec pick(const int16_t* halves) {
    auto peak = Set(ds, -1), index = Zero(ds);
    auto best_index = Zero(ds), best_a = Zero(ds), best_b = Zero(ds);
    for (int j = 0; j < n / 2; ++j, index = Add(index, Set(ds, 1))) {
      const auto a = row(halves, j), b = row(halves, n / 2 + j);
      const auto size = Add(Abs(a), Abs(b));
      const auto better = Gt(size, peak);
      peak = Max(peak, size);
      best_index = IfThenElse(better, index, best_index);
      best_a = IfThenElse(better, a, best_a);
      best_b = IfThenElse(better, b, best_b);
    }
    const auto alpha = Or(best_index, And(BroadcastSignBit(Xor(best_a, best_b)), Set(ds, n / 2)));
    const auto b = Xor(BroadcastSignBit(best_b), is_odd(alpha));
    return Or(alpha, And(b, Set(ds, n)));
  }

  // Scales by the root of one half, so that the norm cannot grow. The sign of chip j is the XOR
  // of one mask for its low three bits and one for the rest.
  static HWY_INLINE void fold(int16_t* z, ShortVec layer) {
    constexpr int kLowBits = std::min(bit, 3), kLow = 1 << kLowBits;
    const auto root_half = Set(ds, 23170);
    ShortVec low[kLow], high[n / kLow];
    low[0] = root_half;
    high[0] = has_bit(layer, bit);
    for (int i = 0; i < bit; ++i) {
      ShortVec* masks = i < kLowBits ? low : high;
      const int known = 1 << (i < kLowBits ? i : i - kLowBits);
      for (int j = 0; j < known; ++j) masks[known + j] = Xor(masks[j], has_bit(layer, i));
    }
    for (int upper = 0; upper < n / kLow; ++upper) {
      for (int lower = 0; lower < kLow; ++lower) {
        const int j = upper * kLow + lower;
        const auto second = MulFixedPoint15(row(z, n + j), Xor(low[lower], high[upper]));
        Store(Add(MulFixedPoint15(row(z, j), root_half), second), ds, z + j * kShorts);
      }
    }
  }
};

// Leaves the correlation in z's first row. The rows of `spectrum` are scratch.
template <int bit>
void descend_lanes(int16_t* z, int16_t* spectrum, ShortVec* layers) {
  using Steps = LookLayer<bit>;
  const typename Steps::Multiply multiply{z};
  if constexpr (bit == 0) {
    layers[0] = And(BroadcastSignBit(Xor(row(z, 0), row(z, 1))), Set(ds, 1));
    Steps::fold(z, layers[0]);
  } else {
    transform_across<Steps::n / 2>(ds, multiply, spectrum, Steps::n);
    layers[bit] = Steps::pick(spectrum);
    Steps::fold(z, layers[bit]);
    descend_lanes<bit - 1>(z, spectrum, layers);
  }
}

// The descent found the quadratic form Q(x) = x' L x, L being the triangle of its layers. In the
// slot's own index bits u_i that form has b_i = Q(u_i) and P_ik = u_i' L u_k + u_k' L u_i.
template <int m>
HWY_INLINE void map_back(const ShortVec* layers, const LaneRow* units, int lane, Descents& found) {
  ShortVec unit[m], image[m];
  auto breaks_rule = Zero(ds), parity_of_b = Zero(ds);
  for (int i = 0; i < m; ++i) {
    unit[i] = Load(ds, units[i].data() + lane);
    image[i] = Zero(ds);
    for (int k = 0; k < m; ++k) image[i] = Xor(image[i], And(has_bit(unit[i], k), layers[k]));

    auto alpha = Zero(ds), parity_of_alpha = Zero(ds);
    for (int k = 0; k < i; ++k) {
      const auto entry = is_odd(Xor(And(image[i], unit[k]), And(image[k], unit[i])));
      alpha = Or(alpha, And(entry, Set(ds, 1 << k)));
      parity_of_alpha = Xor(parity_of_alpha, entry);
    }
    const auto b = is_odd(And(image[i], unit[i]));
    parity_of_b = Xor(parity_of_b, b);
    if (i > 0) breaks_rule = Or(breaks_rule, Xor(b, parity_of_alpha));
    Store(alpha, ds, found.layers[i].data() + lane);
  }
  Store(breaks_rule, ds, found.breaks_rule.data() + lane);
  Store(parity_of_b, ds, found.breaks_b1.data() + lane);
}

template <int m>
struct DescendLooks {
  static void run(const LaneRow* table, const LinearMap& map, const LaneRow* units,
                  Descents& found) {
    constexpr int chips = 1 << m;
    alignas(32) int16_t z[chips * kShorts], spectrum[chips / 2 * kShorts];
    for (int lane = 0; lane < kLanes; lane += kShorts) {
      for (int upper = 0; upper < chips / 16; ++upper) {
        const unsigned high = map.high[upper];
        for (int lower = 0; lower < 16; ++lower) {
          const auto chip = Load(ds, table[high ^ map.low[lower]].data() + lane);
          Store(chip, ds, z + (16 * upper + lower) * kShorts);
        }
      }
      ShortVec layers[m];
      descend_lanes<m - 1>(z, spectrum, layers);
      Store(Abs(row(z, 0)), ds, found.correlation.data() + lane);
      map_back<m>(layers, units, lane, found);
    }
  }
};

void descend_looks(const LaneRow* table, int m, const LinearMap& map, const LaneRow* units,
                   Descents& found) {
  with_constant_m<DescendLooks>(m, table, map, units, found);
}

// Gives each lane group its own order of the chips. `source` has `stride` values for each chip,
// and the groups' lie `group_stride` apart in those.
HWY_INLINE void shuffle_groups(const int16_t* source, int stride, int group_stride, int chips,
                               const GroupMaps& maps, LaneRow* table) {
  for (int group = 0; group < kLaneGroups; ++group, source += group_stride) {
    const LinearMap map = maps[group]->forward;  // a copy, which the stores cannot alias
    for (int upper = 0; upper < chips / 16; ++upper) {
      const unsigned high = map.high[upper];
      for (int lower = 0; lower < 16; ++lower) {
        std::memcpy(table[16 * upper + lower].data() + group * kPhases,
                    source + (high ^ map.low[lower]) * stride, kPhases * sizeof(int16_t));
      }
    }
  }
}

void project_phases(const Signal& signal, Complex turn, const GroupMaps& maps, LaneRow* table) {
  const Rebind<int16_t, Floats> narrow;
  const auto turn_re = Set(df, turn.real()), turn_im = Set(df, turn.imag());
  const auto root_half = Set(df, std::sqrt(0.5f));
  const int chips = signal.chips();
  alignas(32) int16_t phases[kMaxChips * kPhases];
  for (int j = 0; j < chips; j += kFloats) {
    const auto re = Load(df, signal.re() + j), im = Load(df, signal.im() + j);
    const auto x = MulSub(re, turn_re, Mul(im, turn_im)), y = MulAdd(re, turn_im, Mul(im, turn_re));
    const auto rising = Mul(Add(x, y), root_half), falling = Mul(Sub(y, x), root_half);
    StoreInterleaved4(DemoteTo(narrow, NearestInt(x)), DemoteTo(narrow, NearestInt(rising)),
                      DemoteTo(narrow, NearestInt(y)), DemoteTo(narrow, NearestInt(falling)),
                      narrow, phases + j * kPhases);
  }
  shuffle_groups(phases, kPhases, 0, chips, maps, table);
}

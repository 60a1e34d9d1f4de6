// See search/codebook_scan.h.

// For each four chips, their sums under all 16 patterns of signs.
void table_patterns(const LaneRow* chips, int count, LaneRow* table) {
  for (int j = 0; j < count; j += 4, table += 16) {
    for (int lane = 0; lane < kLanes; lane += kShorts) {
      const auto chip = [&](int i) HWY_ATTR { return Load(ds, chips[j + i].data() + lane); };
      Store(Add(Add(chip(0), chip(1)), Add(chip(2), chip(3))), ds, table[0].data() + lane);
      for (int bit = 0; bit < 4; ++bit) {
        for (int i = 0; i < 1 << bit; ++i) {
          const auto sum = Sub(Load(ds, table[i].data() + lane), Add(chip(bit), chip(bit)));
          Store(sum, ds, table[(1 << bit) + i].data() + lane);
        }
      }
    }
  }
}

// A block of 64 chips at a time, so that its table stays in the nearest cache.
void correlate_words(const LaneRow* chips, int m, const uint64_t* packed, int count,
                     LaneRow* sums) {
  const int blocks = packed_blocks(m);
  LaneRow table[4 * 64];
  if (m < 6) std::fill_n(table, 4 * 64, LaneRow{});
  std::fill_n(sums, count, LaneRow{});
  for (int block = 0; block < blocks; ++block) {
    table_patterns(chips + 64 * block, std::min(1 << m, 64), table);
    for (int word = 0; word < count; ++word) {
      const uint64_t signs = packed[word * blocks + block];
      for (int lane = 0; lane < kLanes; lane += kShorts) {
        auto sum = Load(ds, sums[word].data() + lane);
#pragma GCC unroll 16
        for (int i = 0; i < 16; ++i) {
          sum = Add(sum, Load(ds, table[16 * i + (signs >> 4 * i) % 16].data() + lane));
        }
        Store(sum, ds, sums[word].data() + lane);
      }
    }
  }
}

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

void correlate_words(const LaneRow* chips, int m, const uint64_t* packed, int count, LaneRow* table,
                     LaneRow* sums) {
  table_patterns(chips, 1 << m, table);
  for (int word = 0; word < count; ++word, packed += packed_blocks(m)) {
    const auto* signs = reinterpret_cast<const uint8_t*>(packed);
    for (int lane = 0; lane < kLanes; lane += kShorts) {
      auto low = Zero(ds), high = Zero(ds);
      const LaneRow* patterns = table;
      for (int i = 0; i < 1 << (m - 3); ++i, patterns += 32) {
        low = Add(low, Load(ds, patterns[signs[i] % 16].data() + lane));
        high = Add(high, Load(ds, patterns[16 + signs[i] / 16].data() + lane));
      }
      Store(Add(low, high), ds, sums[word].data() + lane);
    }
  }
}

#include "code/index_map.h"

#include <algorithm>

#include "code/once_per_m.h"
#include "random.h"

namespace rmaccess {
namespace {

constexpr int kStock = 512;

LinearMap from_table(const std::vector<uint16_t>& table) {
  LinearMap map{};
  std::copy_n(table.begin(), 16, map.low.begin());
  for (size_t row = 0; row < table.size() / 16; ++row) map.high[row] = table[16 * row];
  return map;
}

// Each index bit goes to a random point outside the span of those before it.
IndexMap draw_map(int m, Random& random) {
  const unsigned chips = 1u << m;
  std::vector<uint16_t> forward(chips), inverse(chips);
  for (unsigned span = 1; span < chips; span *= 2) {
    unsigned image = 0;
    while (image == 0 || inverse[image] != 0) image = random.below(chips);
    for (unsigned index = 0; index < span; ++index) {
      forward[span + index] = forward[index] ^ image;
      inverse[forward[span + index]] = span + index;
    }
  }
  return {from_table(forward), from_table(inverse)};
}

std::vector<IndexMap> draw_maps(int m) {
  Random random;
  std::vector<IndexMap> maps(kStock);
  for (IndexMap& map : maps) map = draw_map(m, random);
  return maps;
}

}  // namespace

const std::vector<IndexMap>& index_maps(int m) { return once_per_m<draw_maps>(m); }

}  // namespace rmaccess

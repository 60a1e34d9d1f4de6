#include "rmaccess/codebook.h"

#include <algorithm>
#include <array>
#include <functional>
#include <stdexcept>

#include "code/delsarte_goethals.h"

namespace rmaccess {
namespace {

// Part of the air interface: changing these changes every device's sequence.
constexpr std::array<uint64_t, 3> kMultipliers = {0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9,
                                                  0x94D049BB133111EB};

// Newton's iteration modulo 2^64; each step doubles the correct low bits.
constexpr uint64_t inverse_of(uint64_t odd) {
  uint64_t inverse = odd;
  for (int step = 0; step < 5; ++step) inverse *= 2 - odd * inverse;
  return inverse;
}
constexpr std::array<uint64_t, 3> kInverses = {
    inverse_of(kMultipliers[0]), inverse_of(kMultipliers[1]), inverse_of(kMultipliers[2])};

// Its own inverse, because the shift is at least half the width.
uint64_t fold_down(uint64_t value, int bits) { return value ^ (value >> (bits + 1) / 2); }

// Mixes the lowest `bits` bits, and keeps the others.
uint64_t spread(uint64_t id, int bits) {
  const uint64_t mask = (uint64_t{1} << bits) - 1;
  uint64_t low = id;
  for (uint64_t multiplier : kMultipliers) low = fold_down((low * multiplier + 1) & mask, bits);
  return low | (id & ~mask);
}

uint64_t unspread(uint64_t mixed, int bits) {
  const uint64_t mask = (uint64_t{1} << bits) - 1;
  uint64_t low = mixed & mask;
  for (auto inverse = kInverses.rbegin(); inverse != kInverses.rend(); ++inverse) {
    low = (fold_down(low, bits) - 1) * *inverse & mask;
  }
  return low | (mixed & ~mask);
}

uint64_t id_count(int m, IdMapping mapping) {
  if (m < kMinM || m > kMaxM || !mapping.fits(m)) {
    throw std::invalid_argument("there is no such ID mapping at this m");
  }
  return uint64_t{1} << mapping.bits(m);
}

}  // namespace

int IdMapping::bits(int m) const { return DelsarteGoethals::bits(m, r); }

Word IdMapping::word(uint64_t id, int m) const {
  if (!mixed) return id;
  const uint64_t index = spread(id, bits(m));
  return r == 1 ? index : DelsarteGoethals::at(m).word(index);
}

uint64_t IdMapping::id(Word word, int m) const {
  if (!mixed) return word;
  return unspread(r == 1 ? word : DelsarteGoethals::at(m).index(word), bits(m));
}

IdSet::IdSet(uint64_t first, uint64_t step, uint64_t count)
    : first_(first), step_(step), count_(count) {
  if (step == 0) throw std::invalid_argument("a range of IDs must ascend");
}

// A hash table with linear probing, at most half full. A binary search of a million IDs would miss
// the cache ten times as often.
struct IdSet::List {
  static constexpr uint32_t kFree = ~uint32_t{0};

  explicit List(std::vector<uint64_t> ascending) : ids(std::move(ascending)) {
    if (ids.size() >= kFree ||
        std::adjacent_find(ids.begin(), ids.end(), std::greater_equal()) != ids.end()) {
      throw std::invalid_argument("a list of IDs must ascend, and have fewer than 2^32");
    }
    while (uint64_t{1} << bits < 2 * ids.size()) ++bits;
    places.assign(uint64_t{1} << bits, kFree);
    for (uint32_t place = 0; place < ids.size(); ++place) places[cell_of(ids[place])] = place;
  }

  // The cell that holds this ID's place, or else a free one.
  size_t cell_of(uint64_t id) const {
    size_t cell = fold_down(id * kMultipliers[0], 64) * kMultipliers[1] >> (64 - bits);
    while (places[cell] != kFree && ids[places[cell]] != id)
      cell = (cell + 1) & (places.size() - 1);
    return cell;
  }

  std::vector<uint64_t> ids;
  std::vector<uint32_t> places;
  int bits = 1;
};

IdSet::IdSet(std::vector<uint64_t> ascending)
    : count_(ascending.size()), list_(std::make_shared<const List>(std::move(ascending))) {}

uint64_t IdSet::operator[](uint64_t i) const { return list_ ? list_->ids[i] : first_ + i * step_; }

bool IdSet::holds(uint64_t id) const {
  if (list_) return list_->places[list_->cell_of(id)] != List::kFree;
  return id >= first_ && (id - first_) % step_ == 0 && (id - first_) / step_ < count_;
}

Codebook::Codebook(int m, IdMapping mapping, const std::optional<IdSet>& known)
    : m_(m), mapping_(mapping), ids_(known.value_or(IdSet(0, 1, id_count(m, mapping)))) {
  if (size() > 0 && ids_[size() - 1] >= id_count(m, mapping)) {
    throw std::invalid_argument("a known ID is out of range");
  }
}

}  // namespace rmaccess

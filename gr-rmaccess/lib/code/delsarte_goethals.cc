#include "code/delsarte_goethals.h"

#include <utility>

#include "code/once_per_m.h"

namespace rmaccess {
namespace {

// GF(2^n) in the basis 1, x, x^2, ...
struct Field {
  int n;

  // Part of the air interface: x^3 + x + 1, x^5 + x^2 + 1, x^7 + x + 1, x^9 + x^4 + 1 and
  // x^11 + x^2 + 1.
  unsigned modulus() const { return std::array{0xB, 0x25, 0x83, 0x211, 0x805}[(n - 3) / 2]; }

  unsigned times(unsigned a, unsigned b) const {
    unsigned product = 0;
    for (; b; b >>= 1) {
      if (b & 1) product ^= a;
      if ((a <<= 1) >> n) a ^= modulus();
    }
    return product;
  }

  // a^(2^j)
  unsigned conjugate(unsigned a, int j) const { return j ? conjugate(times(a, a), j - 1) : a; }

  unsigned trace(unsigned a) const {
    unsigned sum = 0;
    for (int j = 0; j < n; ++j, a = times(a, a)) sum ^= a;
    return sum;
  }
};

template <class Bilinear>
Word word_of_form(int n, Bilinear form) {
  Word word = 0;
  for (int bit = 1; bit < n; ++bit) {
    for (int lower = 0; lower < bit; ++lower) {
      word |= as_layer(form(1u << bit, 1u << lower) << lower, bit);
    }
  }
  return word;
}

Word kerdock_word(const Field& field, unsigned s) {
  const auto trace_s = [&](unsigned x) { return field.trace(field.times(s, x)); };
  Word word = word_of_form(field.n, [&](unsigned x, unsigned y) {
    return trace_s(field.times(s, field.times(x, y))) ^ (trace_s(x) & trace_s(y));
  });
  for (int bit = 0; bit < field.n; ++bit) word |= as_layer(trace_s(1u << bit) << bit, field.n);
  return word;
}

uint64_t apply(const std::vector<uint64_t>& columns, uint64_t bits) {
  uint64_t sum = 0;
  for (; bits; bits &= bits - 1) sum ^= columns[__builtin_ctzll(bits)];
  return sum;
}

// Gauss-Jordan elimination over GF(2).
std::vector<uint64_t> inverse_of(std::vector<uint64_t> columns) {
  std::vector<uint64_t> inverse;
  for (size_t i = 0; i < columns.size(); ++i) inverse.push_back(uint64_t{1} << i);
  for (size_t i = 0; i < columns.size(); ++i) {
    size_t pivot = i;
    while (!(columns.at(pivot) >> i & 1)) ++pivot;
    std::swap(columns[i], columns[pivot]);
    std::swap(inverse[i], inverse[pivot]);
    for (size_t k = 0; k < columns.size(); ++k) {
      if (k != i && columns[k] >> i & 1) columns[k] ^= columns[i], inverse[k] ^= inverse[i];
    }
  }
  return inverse;
}

}  // namespace

const DelsarteGoethals& DelsarteGoethals::at(int m) { return once_per_m<build>(m); }

DelsarteGoethals DelsarteGoethals::build(int m) {
  const Field field{field_bits(m)};
  DelsarteGoethals set;
  set.m_ = m;
  set.kerdock_bits_ = m % 2 ? 0 : field.n;
  set.s_.resize(1 << set.kerdock_bits_);
  for (unsigned s = 0; s < set.s_.size(); ++s) {
    set.s_[layer_of(set.kerdock_.emplace_back(kerdock_word(field, s)), m - 1)] = s;
  }
  for (int j = 1; j <= field.n / 2; ++j) {
    for (int bit = 0; bit < field.n; ++bit) {
      set.to_word_.push_back(word_of_form(field.n, [&](unsigned x, unsigned y) {
        const unsigned sum =
            field.times(field.conjugate(x, j), y) ^ field.times(x, field.conjugate(y, j));
        return field.trace(field.times(1u << bit, sum));
      }));
    }
  }
  set.from_word_ = inverse_of(set.to_word_);
  return set;
}

Word DelsarteGoethals::word(uint64_t index) const {
  return kerdock_[index & (kerdock_.size() - 1)] ^ apply(to_word_, index >> kerdock_bits_);
}

uint64_t DelsarteGoethals::index(Word word) const {
  const unsigned s = kerdock_bits_ ? s_[layer_of(word, m_ - 1)] : 0;
  return s | apply(from_word_, word ^ kerdock_[s]) << kerdock_bits_;
}

}  // namespace rmaccess

#include "paper/single_user_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "random.h"

namespace rmaccess {
namespace {

class LayerByLayer : public SingleUserSearch {
 public:
  LayerByLayer(int m, const std::vector<int>& widths) : m_(m) {
    widths_.fill(1);
    std::copy(widths.begin(), widths.end(), widths_.begin());
  }

  Estimate strongest(const Signal& signal) override {
    return simd().layer_by_layer(signal, m_, widths_.data());
  }

 private:
  int m_;
  std::array<int, kMaxM> widths_;
};

// The baseline. y(a) conj(y(a xor e)) is a Walsh sequence whose frequency is row e of P.
class ShiftMultiply : public SingleUserSearch {
 public:
  ShiftMultiply(int m, int shuffles) : m_(m), orders_(shuffles), spectra_(m << m) {
    Random random;
    Order order{};
    std::iota(order.rend() - m, order.rend(), 0);  // the first row belongs to the top bit
    for (Order& next : orders_) {
      next = order;
      for (int i = m - 1; i > 0; --i) std::swap(order[i], order[random.below(i + 1)]);
    }
  }

  // The spectra do not depend on the order of the rows, so all shuffles share them.
  Estimate strongest(const Signal& signal) override {
    for (int bit = 0; bit < m_; ++bit) shift_multiply_transform(signal, bit);
    Estimate best;
    for (const Order& order : orders_) {
      // b follows from P, so the transform after dechirping is needed at one frequency only.
      const Word word = pick_rows(order);
      uint64_t packed[packed_blocks(kMaxM)];
      pack_chips(word, m_, packed);
      const std::complex<float> gain(simd().correlate(signal, packed) / double(signal.chips()));
      if (std::norm(gain) > std::norm(best.gain)) best = {word, gain};
    }
    return best;
  }

 private:
  using Order = std::array<int, kMaxM>;

  void shift_multiply_transform(const Signal& signal, int bit) {
    float* product = &spectra_[bit << m_];
    const float *re = signal.re(), *im = signal.im();
    for (int a = 0; a < signal.chips(); ++a) {
      const int shifted = a ^ (1 << bit);
      product[a] = re[a] * re[shifted] + im[a] * im[shifted];
    }
    simd().transform(product, m_);
  }

  // P is symmetric, so each row is free only in the columns of the rows still to come.
  Word pick_rows(const Order& order) const {
    std::array<unsigned, kMaxM> rows{};
    unsigned open = (1u << m_) - 1;
    Word word = 0;
    for (int i = 0; i < m_; ++i) {
      const int bit = order[i];
      open &= ~(1u << bit);
      const float* spectrum = &spectra_[bit << m_];
      const unsigned fixed = rows[bit];
      unsigned row = fixed;
      float peak = std::abs(spectrum[row]);
      for (unsigned free = open; free != 0; free = (free - 1) & open) {
        const float size = std::abs(spectrum[fixed | free]);
        if (size > peak) peak = size, row = fixed | free;
      }
      for (int other = 0; other < m_; ++other) rows[other] |= ((row >> other) & 1) << bit;
      word |= as_layer(row & ((1u << bit) - 1), bit);
    }
    return word;
  }

  int m_;
  std::vector<Order> orders_;
  AlignedVector<float> spectra_;
};

}  // namespace

std::unique_ptr<SingleUserSearch> make_search(const Settings& settings) {
  if (settings.shuffles > 0) return std::make_unique<ShiftMultiply>(settings.m, settings.shuffles);
  return std::make_unique<LayerByLayer>(settings.m, settings.widths);
}

}  // namespace rmaccess

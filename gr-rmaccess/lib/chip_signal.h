// The kernel's form of a slot or a residual.
#pragma once

#include <complex>
#include <cstddef>
#include <new>
#include <vector>

namespace rmaccess {

using Complex = std::complex<double>;

constexpr double kPi = 3.14159265358979323846;

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheLineAllocator() = default;
  template <class U>
  CacheLineAllocator(const CacheLineAllocator<U>&) {}
  T* allocate(size_t count) { return static_cast<T*>(operator new(count * sizeof(T), kAlignment)); }
  void deallocate(T* memory, size_t) { operator delete(memory, kAlignment); }
  bool operator==(const CacheLineAllocator&) const { return true; }
  bool operator!=(const CacheLineAllocator&) const { return false; }
};

template <class T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

// Complex chips, real and imaginary parts apart. Assigning one of the same size does not allocate.
class Signal {
 public:
  explicit Signal(int chips = 0) : chips_(chips), parts_(2 * chips) {}

  int chips() const { return chips_; }
  float* re() { return parts_.data(); }
  float* im() { return parts_.data() + chips_; }
  const float* re() const { return parts_.data(); }
  const float* im() const { return parts_.data() + chips_; }
  Complex operator[](int chip) const { return {re()[chip], im()[chip]}; }
  void set(int chip, Complex value) {
    re()[chip] = static_cast<float>(value.real());
    im()[chip] = static_cast<float>(value.imag());
  }
  void interleave(std::complex<float>* samples) const {
    float* parts = reinterpret_cast<float*>(samples);
    const float *real = re(), *imag = im();
    for (int j = 0; j < chips_; ++j) parts[2 * j] = real[j], parts[2 * j + 1] = imag[j];
  }

 private:
  int chips_;
  AlignedVector<float> parts_;
};

}  // namespace rmaccess

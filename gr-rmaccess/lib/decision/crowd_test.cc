#include "decision/crowd_test.h"

#include <Eigen/Cholesky>
#include <cmath>

#include "model/delay_window.h"

namespace rmaccess {
namespace {

constexpr std::array<double, 3> kNoiseShares = {0.005, 0.04, 0.3};

constexpr int equal_chip(int index) { return (2 << index) - 1; }

}  // namespace

CrowdTest::CrowdTest(const Settings& settings) : m_(settings.m) {
  const DelayWindow window(settings);
  const int chips = 1 << m_;
  for (size_t i = 0; i < hypotheses_.size(); ++i) {
    Matrix covariance(m_, m_);
    for (int a = 0; a < m_; ++a) {
      for (int b = 0; b < m_; ++b) {
        const double angle =
            kPi * (subcarrier(equal_chip(a), chips) - subcarrier(equal_chip(b), chips)) / chips;
        const double spread = angle * window.width();
        const Complex users = std::polar(1.0, -angle * (window.first + window.last)) *
                              (spread ? std::sin(spread) / spread : 1);
        covariance(a, b) = a == b ? 1 : (1 - kNoiseShares[i]) * users;
      }
    }
    const Eigen::LLT<Matrix> factors(covariance);
    const Matrix identity = Matrix::Identity(m_, m_);
    hypotheses_[i] = {factors.solve(identity),
                      2 * std::log(factors.matrixLLT().diagonal().prod().real())};
  }
}

double CrowdTest::log_odds(const Streams& signal) const {
  double odds = 0;
  for (const Hypothesis& hypothesis : hypotheses_) {
    double log_ratio = 0;
    for (const Signal& stream : signal) {
      Vector chips(m_);
      for (int i = 0; i < m_; ++i) chips[i] = stream[equal_chip(i)];
      const double misfit = chips.dot(hypothesis.precision.lazyProduct(chips)).real(),
                   energy = chips.squaredNorm();
      if (energy > 0) log_ratio -= hypothesis.log_determinant + m_ * std::log(misfit / energy);
    }
    odds += std::exp(log_ratio);
  }
  return std::log(odds / hypotheses_.size());
}

}  // namespace rmaccess

#include "paper/paper_algorithms.h"

#include <algorithm>

#include "model/flat/least_squares_gains.h"
#include "paper/single_user_search.h"

namespace rmaccess {
namespace {

// Equation (16) is already the least-squares gain of one user, so nothing needs fitting.
class Single : public SlotAlgorithm {
 public:
  explicit Single(const Settings& settings)
      : m_(settings.m),
        search_(make_search(settings)),
        threshold_(settings),
        residual_(1 << settings.m) {}

  void find(const Slot& slot, Findings& findings) override {
    const Estimate estimate = search_->strongest(slot.signal());
    const Complex gain = estimate.gain;
    const int chips = slot.signal().chips();
    const double explained = chips * std::norm(gain);
    const double left = energy_left(slot, estimate) + slot.streams.rounding();
    const Complex squares = simd().sum_of_squares(slot.signal()) - double(chips) * gain * gain;
    const double margin =
        (log_likelihood(explained, left, chips - 1) / excess_along(gain, squares, left, chips) -
         threshold_.charge(estimate.word)) /
        threshold_.level;

    const bool found = margin > 1 || !threshold_.enforced;
    if (found) findings.add(estimate.word, {gain}, margin);
    findings.set_residual(slot.streams, found ? left : slot.streams.energy(), chips - found);
  }

 private:
  // A difference of energies keeps too few digits at high SNR; then the user is subtracted.
  double energy_left(const Slot& slot, const Estimate& estimate) {
    const double left =
        slot.streams.energy() - slot.signal().chips() * std::norm(Complex(estimate.gain));
    if (left > 1e-3 * slot.streams.energy()) return left;
    uint64_t packed[packed_blocks(kMaxM)];
    pack_chips(estimate.word, m_, packed);
    residual_ = slot.signal();
    simd().add_chips(residual_, packed, -estimate.gain);
    return simd().energy(residual_);
  }

  int m_;
  std::unique_ptr<SingleUserSearch> search_;
  Threshold threshold_;
  Signal residual_;
};

class Successive : public SlotAlgorithm {
 public:
  explicit Successive(const Settings& settings)
      : search_(make_search(settings)), fit_(settings, settings.max_users) {}

  void find(const Slot& slot, Findings& findings) override {
    fit_.reset(slot);
    // A word that cannot be added leaves the residual as it was, and would only be found again.
    while (!fit_.full() && !fit_.exact() && fit_.add(search_->strongest(fit_.residual()[0]).word)) {
    }
    fit_.report(findings);
  }

 private:
  std::unique_ptr<SingleUserSearch> search_;
  LeastSquaresGains fit_;
};

// Algorithm 2.
class Iterative : public SlotAlgorithm {
 public:
  explicit Iterative(const Settings& settings)
      : m_(settings.m),
        iterations_(settings.iterations),
        search_(make_search(settings)),
        fit_(settings, settings.max_users),
        entries_(settings.max_users),
        residual_(1 << settings.m) {}

  void find(const Slot& slot, Findings& findings) override {
    std::fill(entries_.begin(), entries_.end(), Estimate{});
    residual_ = slot.signal();
    for (int iteration = 0; iteration < iterations_; ++iteration) {
      const bool changed = update_entries();
      if (iteration > 0 && !changed) break;
      fit_gains(slot);
    }
    fit_.report(findings);
  }

 private:
  bool update_entries() {
    bool changed = false;
    for (Estimate& entry : entries_) {
      add_to_residual(entry.word, entry.gain);
      const Estimate update = search_->strongest(residual_);
      changed |= update.word != entry.word;
      entry = update;
      add_to_residual(entry.word, -entry.gain);
    }
    return changed;
  }

  // Of two entries on one word the first takes the whole gain, which frees the second.
  void fit_gains(const Slot& slot) {
    fit_.reset(slot);
    for (const Estimate& entry : entries_) fit_.add(entry.word);
    int user = 0;
    for (Estimate& entry : entries_) {
      const bool fitted = user < fit_.size() && fit_.words()[user] == entry.word;
      entry.gain = fitted ? fit_.gains(user++)[0] : 0;
    }
    residual_ = fit_.residual()[0];
  }

  void add_to_residual(Word word, Complex gain) {
    uint64_t packed[packed_blocks(kMaxM)];
    pack_chips(word, m_, packed);
    simd().add_chips(residual_, packed, gain);
  }

  int m_, iterations_;
  std::unique_ptr<SingleUserSearch> search_;
  LeastSquaresGains fit_;
  std::vector<Estimate> entries_;
  Signal residual_;
};

}  // namespace

std::unique_ptr<SlotAlgorithm> make_paper_algorithm(const Settings& settings) {
  if (settings.method == Method::kIterative) return std::make_unique<Iterative>(settings);
  if (settings.method == Method::kSuccessive) return std::make_unique<Successive>(settings);
  return std::make_unique<Single>(settings);
}

}  // namespace rmaccess

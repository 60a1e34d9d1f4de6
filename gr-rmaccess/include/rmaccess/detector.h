// Slots in, users out.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

namespace rmaccess {

enum class Method { kSingle, kIterative, kSuccessive, kEnsemble };
enum class Effort { kFast, kBalanced, kThorough };

struct Settings {
  int m = 8;  // kMinM to kMaxM
  Method method = Method::kEnsemble;

  // The paper's methods search layer by layer, or by shift-and-multiply if shuffles > 0.
  std::vector<int> widths;  // at most m - 1; entry i from 1 to 2^(m-1-i)
  int shuffles = 0;
  int max_users = 16;  // 1 to N
  int iterations = 5;

  Effort effort = Effort::kBalanced;
  double max_delay = 0;  // chips, 0 to N/4; ensemble only

  std::optional<double> false_alarm = 1e-3;  // a slot, between 0 and 1; empty: no test
  std::optional<double> noise_power;         // empty: estimated
  bool spread_ids = true;
  int threads = 1;
};

// Slot i owns users [user_offsets[i], user_offsets[i + 1]); users own paths likewise.
struct Results {
  std::vector<double> noise_power;
  std::vector<uint8_t> overloaded, invalid;
  std::vector<int64_t> user_offsets = {0};

  std::vector<int64_t> user_ids;
  std::vector<float> snr_db, margin_db;
  std::vector<int64_t> path_offsets = {0};

  std::vector<std::complex<float>> taps;
  std::vector<float> delays;
};

class Detector {
 public:
  // Throws std::invalid_argument for settings outside their ranges.
  explicit Detector(const Settings& settings);
  ~Detector();

  int chips() const { return chips_; }

  // Detects `count` slots of chips() samples each. During a long batch the calling thread runs
  // `poll` now and then, which may throw to abandon it.
  Results detect(const std::complex<float>* slots, size_t count,
                 const std::function<void()>& poll = {});

 private:
  struct Worker;

  int chips_;
  size_t most_slots_a_chunk_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::mutex busy_;
};

}  // namespace rmaccess

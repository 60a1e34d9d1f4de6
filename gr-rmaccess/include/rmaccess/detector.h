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

#include "rmaccess/codebook.h"

namespace rmaccess {

constexpr int kMaxAntennas = 8;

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

  int antennas = 1;  // 1 to kMaxAntennas; ensemble only
  Effort effort = Effort::kBalanced;
  double max_delay = 0;  // chips, 0 to N/4; ensemble only

  std::optional<double> false_alarm = 1e-3;  // a slot, between 0 and 1; empty: no test
  std::optional<double> noise_power;         // empty: estimated
  IdMapping id_mapping;
  std::optional<IdSet> known_ids;  // empty: any ID
  int threads = 1;

  Codebook codebook() const { return {m, id_mapping, known_ids}; }
};

// How much work a batch may take, in rounds of looks. What one slot leaves, later ones may use;
// what it overdraws, they lack.
struct WorkLimit {
  double per_slot = 0;
  double credit = 0;  // at the start; negative for a debt
};

// Slots, and what a synchroniser measured beside them, if one did. Each array has one entry a slot.
struct Input {
  const std::complex<float>* chips = nullptr;  // antennas x N
  // The chips of a time in which nobody sent, at the power of a whole symbol: antennas x N.
  const std::complex<float>* silence = nullptr;
  const float* silence_length = nullptr;  // in symbols; 0 if none was heard
  // The OFDM symbol's subcarriers over the chips, of magnitude 1: N.
  const std::complex<float>* scrambling = nullptr;
  // With a limit and several threads, results depend on the threads' timing.
  std::optional<WorkLimit> limit = std::nullopt;
};

// Slot i owns users [user_offsets[i], user_offsets[i + 1]); users own paths likewise.
struct Results {
  std::vector<double> noise_power;
  std::vector<uint8_t> overloaded, invalid, hurried;
  std::vector<int64_t> user_offsets = {0};

  std::vector<int64_t> user_ids;
  // Not in the codebook. Such a user is not to be reported, but later stages must cancel it too.
  std::vector<uint8_t> strangers;
  std::vector<float> snr_db, margin_db, power_db;
  std::vector<float> frequency_offsets;  // subcarriers; NaN where not measured
  std::vector<int64_t> path_offsets = {0};

  std::vector<std::complex<float>> taps;  // path by path, each at every antenna
  std::vector<float> delays;

  double work = 0;  // of all slots, as a WorkLimit counts it
};

class Crew;

class Detector {
 public:
  // Throws std::invalid_argument for settings outside their ranges.
  explicit Detector(const Settings& settings);
  ~Detector();

  int chips() const { return chips_; }
  int antennas() const { return antennas_; }

  // Detects `count` slots. During a long batch the calling thread runs
  // `poll` now and then, which may throw to abandon it.
  Results detect(const Input& input, size_t count, const std::function<void()>& poll = {});

 private:
  struct Worker;

  int chips_, antennas_;
  size_t most_slots_a_chunk_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::unique_ptr<Crew> crew_;
  std::mutex busy_;
};

}  // namespace rmaccess

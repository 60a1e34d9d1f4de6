// Shares a batch between threads. Slots are independent, so any split gives the same results.
#include "rmaccess/detector.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <stdexcept>

#include "crew.h"
#include "rmaccess/sequence.h"
#include "slot_detector.h"

namespace rmaccess {
namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(100);
constexpr size_t kLeastChunksAThread = 16;
constexpr int kSlotsToRepay = 16;

void require(bool holds, const char* rule) {
  if (!holds) throw std::invalid_argument(rule);
}

const Settings& checked(const Settings& settings) {
  const int m = settings.m;
  require(m >= kMinM && m <= kMaxM, "m must be from 4 to 11");
  require(settings.widths.size() < size_t(m), "there must be fewer than m list widths");
  for (size_t layer = 0; layer < settings.widths.size(); ++layer) {
    const int width = settings.widths[layer];
    require(width >= 1 && width <= 1 << (m - 1 - layer), "a list width must fit its layer");
  }
  require(settings.shuffles >= 0, "shuffles must not be negative");
  require(settings.max_users >= 1 && settings.max_users <= 1 << m, "max_users must be from 1 to N");
  require(settings.iterations >= 1, "iterations must be at least 1");
  require(settings.max_delay >= 0 && settings.max_delay <= (1 << m) / 4,
          "max_delay must be from 0 to N/4");
  require(settings.max_delay == 0 || settings.method == Method::kEnsemble,
          "only the ensemble finds delays");
  const double false_alarm = settings.false_alarm.value_or(0.5);
  require(false_alarm > 0 && false_alarm < 1, "false_alarm must be between 0 and 1");
  const double noise_power = settings.noise_power.value_or(0);
  require(noise_power >= 0 && std::isfinite(noise_power), "noise_power must be finite, at least 0");
  require(settings.antennas >= 1 && settings.antennas <= kMaxAntennas,
          "antennas must be from 1 to 8");
  require(settings.antennas == 1 || settings.method == Method::kEnsemble,
          "only the ensemble combines antennas");
  require(settings.threads >= 1, "threads must be at least 1");
  return settings;
}

// Room for one user a slot, which spares the quickest algorithms most of the regrowing.
void reserve(Results& results, size_t slots) {
  const auto make_room = [slots](auto&... arrays) { (arrays.reserve(slots + 1), ...); };
  make_room(results.noise_power, results.overloaded, results.invalid, results.hurried,
            results.user_offsets, results.user_ids, results.strangers, results.snr_db,
            results.margin_db, results.power_db, results.frequency_offsets, results.path_offsets,
            results.taps, results.delays);
}

template <class T>
void append(std::vector<T>& to, const std::vector<T>& from, int64_t begin, int64_t end) {
  to.insert(to.end(), from.begin() + begin, from.begin() + end);
}

void append_offsets(std::vector<int64_t>& to, const std::vector<int64_t>& from, int64_t begin,
                    int64_t end) {
  const int64_t shift = to.back() - from[begin];
  append(to, from, begin + 1, end + 1);
  for (auto offset = to.end() - (end - begin); offset != to.end(); ++offset) *offset += shift;
}

void append_slots(Results& to, const Results& from, int64_t begin, int64_t end, int antennas) {
  append(to.noise_power, from.noise_power, begin, end);
  append(to.overloaded, from.overloaded, begin, end);
  append(to.hurried, from.hurried, begin, end);
  append(to.invalid, from.invalid, begin, end);
  append_offsets(to.user_offsets, from.user_offsets, begin, end);

  const int64_t first_user = from.user_offsets[begin], end_user = from.user_offsets[end];
  append(to.user_ids, from.user_ids, first_user, end_user);
  append(to.strangers, from.strangers, first_user, end_user);
  append(to.snr_db, from.snr_db, first_user, end_user);
  append(to.margin_db, from.margin_db, first_user, end_user);
  append(to.power_db, from.power_db, first_user, end_user);
  append(to.frequency_offsets, from.frequency_offsets, first_user, end_user);
  append_offsets(to.path_offsets, from.path_offsets, first_user, end_user);

  const int64_t first_path = from.path_offsets[first_user], end_path = from.path_offsets[end_user];
  append(to.taps, from.taps, antennas * first_path, antennas * end_path);
  append(to.delays, from.delays, first_path, end_path);
}

// Threads take the next chunk of slots when they are free, as some slots cost far more than others.
struct Batch {
  const Input& input;
  int antennas;
  size_t count, chunk_size;
  std::vector<size_t> taker;  // by chunk
  std::atomic<size_t> next_chunk{0};
  std::atomic<double> credit{input.limit ? input.limit->credit : 0};

  size_t chunk_length(size_t chunk) const {
    return std::min(chunk_size, count - chunk * chunk_size);
  }

  // A slot may use half of the credit, so that one hard slot does not hurry all that follow. A
  // debt is spread, as several short searches find more than whole ones between skipped slots.
  void detect(SlotDetector& detector, size_t slot, Results& results) {
    if (!input.limit) return detector.detect(input, slot, HUGE_VAL, results);
    const double work_before = results.work, per_slot = input.limit->per_slot;
    double held = credit;
    detector.detect(input, slot, per_slot + held / (held > 0 ? 2 : kSlotsToRepay), results);
    const double saved = per_slot - (results.work - work_before);
    while (!credit.compare_exchange_weak(held, held + saved)) continue;
  }

  Results run(SlotDetector& detector, size_t thread, const std::function<void()>& poll) try {
    Results results;
    reserve(results, count);
    auto polled = std::chrono::steady_clock::now();
    for (size_t chunk; (chunk = next_chunk++) < taker.size();) {
      taker[chunk] = thread;
      for (size_t i = 0; i < chunk_length(chunk); ++i) {
        detect(detector, chunk * chunk_size + i, results);
      }
      if (poll && std::chrono::steady_clock::now() - polled > kPollInterval) {
        poll();
        polled = std::chrono::steady_clock::now();
      }
    }
    return results;
  } catch (...) {
    next_chunk = taker.size();
    throw;
  }

  Results merge(const std::vector<Results>& parts) const {
    Results results;
    reserve(results, count);
    std::vector<size_t> merged(parts.size());
    for (size_t chunk = 0; chunk < taker.size(); ++chunk) {
      size_t& begin = merged[taker[chunk]];
      append_slots(results, parts[taker[chunk]], begin, begin + chunk_length(chunk), antennas);
      begin += chunk_length(chunk);
    }
    for (const Results& part : parts) results.work += part.work;
    return results;
  }
};

size_t most_slots_a_chunk(Method method) {
  return method == Method::kSingle ? 256 : method == Method::kEnsemble ? 1 : 4;
}

}  // namespace

// Aligned, so that two threads never write to one cache line.
struct alignas(128) Detector::Worker : SlotDetector {
  using SlotDetector::SlotDetector;
};

Detector::Detector(const Settings& settings)
    : chips_(1 << checked(settings).m),
      antennas_(settings.antennas),
      most_slots_a_chunk_(most_slots_a_chunk(settings.method)),
      crew_(std::make_unique<Crew>()) {
  for (int thread = 0; thread < settings.threads; ++thread) {
    workers_.push_back(std::make_unique<Worker>(settings));
  }
}

Detector::~Detector() = default;

Results Detector::detect(const Input& input, size_t count, const std::function<void()>& poll) {
  const std::lock_guard lock(busy_);
  const size_t threads = std::clamp<size_t>(count, 1, workers_.size());
  const size_t chunk_size =
      std::clamp<size_t>(count / (threads * kLeastChunksAThread), 1, most_slots_a_chunk_);
  Batch batch{input, antennas_, count, chunk_size,
              std::vector<size_t>((count + chunk_size - 1) / chunk_size)};
  if (threads == 1) return batch.run(*workers_[0], 0, poll);

  std::vector<Results> parts(threads);
  crew_->run(threads, [&](size_t thread) {
    parts[thread] = batch.run(*workers_[thread], thread, thread == 0 ? poll : nullptr);
  });
  return batch.merge(parts);
}

}  // namespace rmaccess

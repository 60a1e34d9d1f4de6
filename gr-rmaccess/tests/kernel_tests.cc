// Runs every algorithm at every m, on every SIMD target. The Python tests check what is found in
// detail; under the sanitizers these check memory, and that slots never allocate.
#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <random>
#include <set>
#include <stdexcept>

#include "rmaccess/detector.h"
#include "rmaccess/sequence.h"
#include "rmaccess/simd_target.h"

// The sanitizer runtime calls these on every allocation. GCC ships no header for it, and in a
// build without sanitizers it is null.
extern "C" [[gnu::weak]] int __sanitizer_install_malloc_and_free_hooks(
    void (*on_malloc)(const volatile void*, size_t), void (*on_free)(const volatile void*));

namespace rmaccess {
namespace {

using Samples = std::vector<std::complex<float>>;

std::atomic<long> allocations{0};
int passed = 0, failed = 0, skipped = 0;
std::mt19937_64 generator(1);

void check(bool holds, const char* what, const Settings& settings) {
  ++(holds ? passed : failed);
  if (holds) return;
  std::printf("FAILED on %s: %s (m = %d, method %d, max_delay %g)\n", simd_target().c_str(), what,
              settings.m, static_cast<int>(settings.method), settings.max_delay);
}

float uniform() { return static_cast<float>(generator() >> 11) * 0x1p-52f - 1; }

std::complex<float> any_phase() { return std::polar(1.0f, 3.1416f * uniform()); }

Results detect(Detector& detector, const Samples& slots, size_t count = 1) {
  return detector.detect({slots.data()}, count);
}

Samples noise(const Settings& settings, float level) {
  Samples slot(settings.antennas << settings.m);
  for (auto& sample : slot) sample = {level * uniform(), level * uniform()};
  return slot;
}

uint64_t any_id(const Settings& settings) {
  return generator() >> (64 - settings.id_mapping.bits(settings.m));
}

uint64_t expected_id(const Settings& settings) {
  const auto& known = settings.known_ids;
  return known ? (*known)[generator() % known->size()] : any_id(settings);
}

// With delays, the user gets two paths.
void add_user(Samples& slot, const Settings& settings, float amplitude, uint64_t id) {
  const int m = settings.m, chips = 1 << m;
  std::vector<float> sequence(chips);
  write_chips(settings.id_mapping.word(id, m), m, sequence.data());
  for (int path = 0; path < (settings.max_delay > 0 ? 2 : 1); ++path, amplitude /= 3) {
    const float delay = std::abs(uniform()) * static_cast<float>(settings.max_delay);
    for (int antenna = 0; antenna < settings.antennas; ++antenna) {
      const std::complex<float> tap = amplitude * any_phase();
      for (int j = 0; j < chips; ++j) {
        const int k = j - chips / 2 + (j >= chips / 2);
        slot[antenna * chips + j] +=
            tap * sequence[j] * std::polar(1.0f, -6.2832f * k * delay / chips);
      }
    }
  }
}

// Where only some IDs are known, every other user is a stranger.
void add_user(Samples& slot, const Settings& settings, float amplitude) {
  const bool stranger = settings.known_ids && generator() % 2;
  add_user(slot, settings, amplitude, stranger ? any_id(settings) : expected_id(settings));
}

std::vector<Settings> every_algorithm(int m) {
  std::vector<Settings> all(11);
  for (Settings& settings : all) {
    settings.m = m;
    settings.max_users = 4;
    settings.effort = Effort::kFast;
  }
  all[0].method = all[1].method = Method::kSingle;
  all[1].shuffles = 3;
  all[2].method = Method::kIterative;
  all[2].widths = {4, 2};
  all[3].method = Method::kSuccessive;
  all[3].false_alarm.reset();
  all[5].max_delay = (1 << m) / 16;
  all[6].max_delay = 1;
  all[6].noise_power = 1e-4;
  all[7].antennas = m == 6 ? kMaxAntennas : 3;
  all[8].antennas = 2;
  all[8].max_delay = 2;
  all[9].known_ids = IdSet(std::vector<uint64_t>{1, 2, 5});
  all[9].max_delay = 1;
  all[9].antennas = 3;
  all[10].id_mapping.r = m / 2;
  return all;
}

void finds_a_user(const Settings& settings) {
  Samples slot = noise(settings, 0.01f);
  const int64_t id = expected_id(settings);
  add_user(slot, settings, 1, id);
  Detector detector(settings);
  const Results results = detect(detector, slot);
  check(!results.user_ids.empty() && results.user_ids[0] == id, "finds a user", settings);
}

// Slots that a radio, a bug or a damaged file might deliver.
Samples odd_slot(const Settings& settings, int kind) {
  const float largest = std::numeric_limits<float>::max();
  Samples slot = noise(settings, kind % 2 ? 0.0f : 1e-3f);
  auto& any_sample = slot[generator() % slot.size()];
  switch (kind / 2 % 8) {
    case 0:
      any_sample = {kind % 4 ? largest : std::numeric_limits<float>::denorm_min(), 0};
      break;
    case 1:
      any_sample = {0, kind % 2 ? std::nanf("") : HUGE_VALF};
      break;
    case 2:  // any bits that are a number
      for (auto& sample : slot) {
        const uint64_t bits = generator() & ~0x0080000000800000;
        std::memcpy(static_cast<void*>(&sample), &bits, sizeof bits);
      }
      break;
    case 3:
      for (int user = 1 + generator() % ((1 << settings.m) / 4); user > 0; --user) {
        add_user(slot, settings, 1);
      }
      break;
    case 4:  // users over a huge range of powers
      for (int user = 0; user < 8; ++user) add_user(slot, settings, std::pow(0.1f, user));
      break;
    case 5:  // clipped to one bit
      for (int user = 0; user < 3; ++user) add_user(slot, settings, 1);
      for (auto& sample : slot) sample = sample.real() < 0 ? -1.0f : 1.0f;
      break;
    case 6:  // a chirp over a few chips
      for (size_t j = 0; j < slot.size() / 8; ++j) slot[j] += std::polar(1.0f, 0.1f * j * j);
      break;
    default:
      for (auto& sample : slot) sample += largest / 2;
  }
  return slot;
}

bool is_sound(const Results& results, int m) {
  bool sound = std::isfinite(results.noise_power[0]) && results.noise_power[0] >= 0;
  for (size_t user = 0; user < results.user_ids.size(); ++user) {
    sound &= uint64_t(results.user_ids[user]) >> word_bits(m) == 0;
    sound &= std::isfinite(results.snr_db[user]) && std::isfinite(results.margin_db[user]);
    sound &= results.path_offsets[user + 1] > results.path_offsets[user];
  }
  for (float delay : results.delays) sound &= std::isfinite(delay);
  for (auto tap : results.taps) sound &= !std::isnan(tap.real()) && !std::isnan(tap.imag());
  const std::set distinct(results.user_ids.begin(), results.user_ids.end());
  return sound && distinct.size() == results.user_ids.size();
}

void survives_odd_slots(const Settings& settings, int count) {
  Detector detector(settings);
  bool sound = true;
  for (int kind = 0; kind < count; ++kind) {
    const Samples slot = odd_slot(settings, kind), silence = odd_slot(settings, generator() % 16);
    Samples scrambling(1 << settings.m);
    for (auto& chip : scrambling) chip = any_phase();
    const float length = uniform() + 0.5f;
    const Input from_radio = {slot.data(), silence.data(), &length, scrambling.data()};
    sound &= is_sound(generator() % 2 ? detect(detector, slot) : detector.detect(from_radio, 1),
                      settings.m);
  }
  check(sound, "odd slots give sound results", settings);
}

Samples busy_slots(const Settings& settings, int count) {
  Samples slots;
  for (int i = 0; i < count; ++i) {
    Samples slot = noise(settings, 0.1f);
    for (int user = 0; user < (i % 16 == 0 ? 20 : 3); ++user) add_user(slot, settings, 1);
    slots.insert(slots.end(), slot.begin(), slot.end());
  }
  return slots;
}

// The results' arrays double as they grow, so twice the slots add a few allocations at most.
void slots_do_not_allocate(const Settings& settings) {
  constexpr int kSlots = 32, kResultArrays = 13;
  if (!__sanitizer_install_malloc_and_free_hooks) {
    ++skipped;
    return;
  }
  const Samples slots = busy_slots(settings, 2 * kSlots);
  Detector detector(settings);
  const auto count_allocations = [&](int count) {
    const long before = allocations;
    detect(detector, slots, count);
    return allocations - before;
  };
  count_allocations(2 * kSlots);  // makes the models that these slots need
  const long few = count_allocations(kSlots), more = count_allocations(2 * kSlots);
  check(few > 0 && more - few <= kResultArrays, "slots do not allocate", settings);
}

void threads_change_nothing(Settings settings) {
  constexpr int kSlots = 16;
  const Samples slots = busy_slots(settings, kSlots);
  Detector alone(settings);
  settings.threads = 3;
  Detector threaded(settings);
  check(detect(threaded, slots, kSlots).taps == detect(alone, slots, kSlots).taps,
        "threads change nothing", settings);
}

void refuses(void (*spoil)(Settings&)) {
  Settings settings;
  spoil(settings);
  bool refused = false;
  try {
    Detector detector(settings);
  } catch (const std::invalid_argument&) {
    refused = true;
  }
  check(refused, "bad settings are refused", settings);
}

}  // namespace
}  // namespace rmaccess

// An argument multiplies the number of odd slots and adds the costly ones, for a longer fuzzing
// run.
int main(int argument_count, char** arguments) {
  using namespace rmaccess;
  const int fuzzing = argument_count > 1 ? std::atoi(arguments[1]) : 1;
  if (__sanitizer_install_malloc_and_free_hooks) {
    __sanitizer_install_malloc_and_free_hooks([](const volatile void*, size_t) { ++allocations; },
                                              [](const volatile void*) {});
  }

  for (const std::string& target : simd_targets()) {
    force_simd_target(target);
    for (int m = kMinM; m <= kMaxM; ++m) {
      for (const Settings& settings : every_algorithm(m)) finds_a_user(settings);
    }
  }
  force_simd_target({});
  for (int m = kMinM; m <= kMaxM; ++m) {
    for (const Settings& settings : every_algorithm(m)) {
      // Long slots with delays or antennas take minutes under the sanitizers.
      const bool costly = m > 7 && (settings.max_delay > 0 || settings.antennas > 1);
      const bool wanted = !costly || (fuzzing > 1 && (m <= 8 || settings.max_delay <= 1));
      if (wanted) survives_odd_slots(settings, 16 * fuzzing);
    }
  }
  for (const Settings& settings : every_algorithm(7)) {
    slots_do_not_allocate(settings);
    threads_change_nothing(settings);
  }

  refuses([](Settings& settings) { settings.m = 12; });
  refuses([](Settings& settings) { settings.widths = {129}; });
  refuses([](Settings& settings) { settings.widths.assign(8, 1); });
  refuses([](Settings& settings) { settings.max_users = 257; });
  refuses([](Settings& settings) { settings.max_delay = std::nan(""); });
  refuses([](Settings& settings) { settings.false_alarm = 0; });
  refuses([](Settings& settings) { settings.threads = 0; });
  refuses([](Settings& settings) { settings.antennas = kMaxAntennas + 1; });

  std::printf("SIMD targets:");
  for (const std::string& target : simd_targets()) std::printf(" %s", target.c_str());
  std::printf("\nkernel: %d passed, %d failed, %d skipped\n", passed, failed, skipped);
  return failed > 0;
}

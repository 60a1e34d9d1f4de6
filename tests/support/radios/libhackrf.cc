// Stands in for libhackrf under the real SoapyHackRF, with a file in place of the air.
//
// The file, $RMACCESS_TEST_AIR, holds cf32 about the tuned frequency. Both ways, the samples pass
// the baseband filter and the gains that were set. Each setting is logged in <file>.log.
// $RMACCESS_TEST_FAULT is "absent", "silent", or "flood", which plays the file over and over,
// faster than anything reads.

#include <libhackrf/hackrf.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstring>
#include <deque>
#include <fstream>
#include <iomanip>
#include <map>
#include <random>
#include <string>
#include <thread>
#include <vector>

namespace {

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using Bytes = std::vector<int8_t>;

constexpr size_t kBufferSamples = 131072;
constexpr size_t kTransfersInFlight = 4;
constexpr int kFloodBuffers = 60;
constexpr float kFullScale = 127;
constexpr int kHalfTaps = 16;
// The gains at which a sample keeps its size.
constexpr double kTransmitUnityDb = 16;
constexpr double kReceiveUnityDb = 32;
constexpr double kAmplifierDb = 14;
constexpr Sample kDc(0.2f, -0.1f);
constexpr float kNoiseRms = 0.02f;
constexpr uint32_t kFiltersHz[] = {1750000,  2500000,  3500000,  5000000,  5500000,  6000000,
                                   7000000,  8000000,  9000000,  10000000, 12000000, 14000000,
                                   15000000, 20000000, 24000000, 28000000};

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}
std::string air_path() { return environment("RMACCESS_TEST_AIR"); }
bool has_fault(const char* name) { return environment("RMACCESS_TEST_FAULT") == name; }

}  // namespace

struct hackrf_device {
  int set(const std::string& name, double value) {
    settings.at(name) = value;
    std::ofstream(air_path() + ".log", std::ios::app)
        << name << ' ' << std::setprecision(15) << value << '\n';
    return HACKRF_SUCCESS;
  }

  // A windowed sinc, whose passband is the bandwidth. `history` joins one buffer to the next.
  Samples filtered(const Samples& input, double gain_db) {
    const double share = std::min(1.0, settings.at("bandwidth") / settings.at("rate"));
    const double gain = std::pow(10, (gain_db + settings.at("AMP")) / 20);
    float taps[2 * kHalfTaps + 1];
    for (int i = -kHalfTaps; i <= kHalfTaps; ++i) {
      const double sinc = i ? std::sin(M_PI * share * i) / (M_PI * i) : share;
      taps[i + kHalfTaps] = gain * sinc * (0.54 + 0.46 * std::cos(M_PI * i / kHalfTaps));
    }
    history.insert(history.end(), input.begin(), input.end());
    Samples output(input.size());
    for (size_t i = 0; i < history.size(); ++i) {
      if (history[i] == Sample()) continue;
      const size_t first = i < 2 * kHalfTaps ? 0 : i - 2 * kHalfTaps;
      for (size_t j = first; j <= i && j < output.size(); ++j)
        output[j] += taps[i - j] * history[i];
    }
    history.erase(history.begin(), history.end() - 2 * kHalfTaps);
    return output;
  }

  void exchange(Bytes& bytes) {
    hackrf_transfer transfer{};
    transfer.buffer = reinterpret_cast<uint8_t*>(bytes.data());
    transfer.buffer_length = transfer.valid_length = static_cast<int>(bytes.size());
    transfer.rx_ctx = transfer.tx_ctx = context;
    callback(&transfer);
  }

  void pause(double seconds) const {
    for (double left = seconds; left > 0 && streaming; left -= 0.01) {
      std::this_thread::sleep_for(std::chrono::duration<double>(std::min(left, 0.01)));
    }
  }
  double buffer_s() const { return kBufferSamples / settings.at("rate"); }

  // Transfers that are in flight at the stop never reach the air.
  void transmit() {
    std::ofstream air(air_path(), std::ios::binary);
    std::deque<Bytes> in_flight;
    for (pause(0.1); streaming; pause(buffer_s())) {
      exchange(in_flight.emplace_back(2 * kBufferSamples));
      if (in_flight.size() <= kTransfersInFlight) continue;
      Samples samples(kBufferSamples);
      std::transform(in_flight[0].begin(), in_flight[0].end(),
                     reinterpret_cast<float*>(samples.data()),
                     [](int8_t value) { return value / kFullScale; });
      in_flight.pop_front();
      samples = filtered(samples, settings.at("TXVGA") - kTransmitUnityDb);
      air.write(reinterpret_cast<char*>(samples.data()), kBufferSamples * sizeof(Sample)).flush();
    }
  }

  void receive() {
    std::ifstream air(air_path(), std::ios::binary);
    std::minstd_rand random(1);
    std::normal_distribution<float> noise(0, kNoiseRms);
    while (streaming && !has_fault("silent")) {
      Samples samples(kBufferSamples);
      air.read(reinterpret_cast<char*>(samples.data()), kBufferSamples * sizeof(Sample));
      samples = filtered(samples, settings.at("LNA") + settings.at("VGA") - kReceiveUnityDb);
      for (Sample& sample : samples) sample += kDc + Sample(noise(random), noise(random));
      Bytes bytes(2 * kBufferSamples);
      const auto* values = reinterpret_cast<float*>(samples.data());
      std::transform(values, values + bytes.size(), bytes.begin(), [](float value) {
        return static_cast<int8_t>(std::clamp(std::round(value * kFullScale), -128.0f, 127.0f));
      });
      exchange(bytes);
      if (has_fault("flood") && air) {
        pause(0.2);
        for (int i = 0; i < kFloodBuffers; ++i) exchange(bytes);
      }
      // Slower than real time, so that a busy computer loses none of the driver's buffers.
      pause(std::max(buffer_s(), 0.1));
    }
  }

  int start(void (hackrf_device::*run)(), hackrf_sample_block_cb_fn function, void* argument) {
    callback = function;
    context = argument;
    streaming = true;
    thread = std::thread(run, this);
    return HACKRF_SUCCESS;
  }
  int stop() {
    streaming = false;
    if (thread.joinable()) thread.join();
    return HACKRF_SUCCESS;
  }

  std::map<std::string, std::atomic<double>> settings = [] {
    std::map<std::string, std::atomic<double>> zeros;
    for (auto name : {"rate", "frequency", "bandwidth", "AMP", "LNA", "VGA", "TXVGA"}) zeros[name];
    return zeros;
  }();
  Samples history = Samples(2 * kHalfTaps);
  hackrf_sample_block_cb_fn callback = nullptr;
  void* context = nullptr;
  std::atomic<bool> streaming = false;
  std::thread thread;
};

// hackrf.h gives these C linkage.

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }
const char* hackrf_error_name(hackrf_error) { return "error"; }

hackrf_device_list_t* hackrf_device_list() {
  auto* list = new hackrf_device_list_t{};
  list->devicecount = has_fault("absent") ? 0 : 1;
  return list;
}
void hackrf_device_list_free(hackrf_device_list_t* list) { delete list; }
int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** device) {
  return hackrf_open_by_serial(nullptr, device);
}
int hackrf_open_by_serial(const char*, hackrf_device** device) {
  *device = new hackrf_device;
  return HACKRF_SUCCESS;
}
int hackrf_close(hackrf_device* device) {
  device->stop();
  delete device;
  return HACKRF_SUCCESS;
}

const char* hackrf_board_id_name(hackrf_board_id) { return "HackRF One"; }
int hackrf_board_id_read(hackrf_device*, uint8_t* id) { return *id = 0; }
int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value) { return *value = 0; }
int hackrf_version_string_read(hackrf_device*, char* version, uint8_t length) {
  std::strncpy(version, "test", length);
  return HACKRF_SUCCESS;
}
int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers) {
  *numbers = {{0, 0}, {0, 0, 0, 0xa1}};
  return HACKRF_SUCCESS;
}

// The widest filter that is no wider than asked, or else the narrowest.
uint32_t hackrf_compute_baseband_filter_bw(uint32_t hz) {
  const auto* wider = std::upper_bound(std::begin(kFiltersHz), std::end(kFiltersHz), hz);
  return wider == std::begin(kFiltersHz) ? *wider : wider[-1];
}
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hz) {
  return hackrf_compute_baseband_filter_bw(hz - 1);
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device* device, uint32_t hz) {
  return device->set("bandwidth", hz);
}
int hackrf_set_sample_rate(hackrf_device* device, double rate) {
  device->set("bandwidth", hackrf_compute_baseband_filter_bw(static_cast<uint32_t>(0.75 * rate)));
  return device->set("rate", rate);
}
int hackrf_set_freq(hackrf_device* device, uint64_t hz) { return device->set("frequency", hz); }
int hackrf_set_antenna_enable(hackrf_device*, uint8_t) { return HACKRF_SUCCESS; }
int hackrf_set_amp_enable(hackrf_device* device, uint8_t on) {
  return device->set("AMP", on ? kAmplifierDb : 0);
}
int hackrf_set_lna_gain(hackrf_device* device, uint32_t db) {
  return db > 40 ? HACKRF_ERROR_INVALID_PARAM : device->set("LNA", db / 8 * 8);
}
int hackrf_set_vga_gain(hackrf_device* device, uint32_t db) {
  return db > 62 ? HACKRF_ERROR_INVALID_PARAM : device->set("VGA", db / 2 * 2);
}
int hackrf_set_txvga_gain(hackrf_device* device, uint32_t db) {
  return db > 47 ? HACKRF_ERROR_INVALID_PARAM : device->set("TXVGA", db);
}

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context) {
  return device->start(&hackrf_device::receive, callback, context);
}
int hackrf_start_tx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context) {
  return device->start(&hackrf_device::transmit, callback, context);
}
int hackrf_stop_rx(hackrf_device* device) { return device->stop(); }
int hackrf_stop_tx(hackrf_device* device) { return device->stop(); }
int hackrf_is_streaming(hackrf_device* device) {
  if (device->streaming) return HACKRF_TRUE;
  return HACKRF_ERROR_STREAMING_STOPPED;
}

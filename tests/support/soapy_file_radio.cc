// A SoapySDR driver that behaves as a HackRF does, with a file in place of the air.
//
// The file, $RMACCESS_TEST_AIR, holds 8-bit IQ. Each setting is logged in <file>.log.
// $RMACCESS_TEST_OVERFLOW, "first count", loses that many received samples.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <map>
#include <sstream>
#include <thread>
#include <vector>

namespace {

constexpr size_t kBufferSamples = 131072;
constexpr size_t kQueuedBuffers = 15;
constexpr size_t kSampleBytes = 2;
constexpr float kFullScale = 127;

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

class FileRadio : public SoapySDR::Device {
 public:
  explicit FileRadio(const SoapySDR::Kwargs& arguments)
      : path_(environment("RMACCESS_TEST_AIR")), log_(path_ + ".log") {
    std::istringstream(environment("RMACCESS_TEST_OVERFLOW")) >> first_lost_ >> lost_count_;
    for (const auto& [key, value] : arguments) note(key, value);
  }

  size_t getNumChannels(int) const override { return 1; }

  std::vector<std::string> listAntennas(int, size_t) const override { return {"TX/RX"}; }
  void setAntenna(int, size_t, const std::string& name) override { note("antenna", name); }

  std::vector<std::string> listGains(int direction, size_t) const override {
    if (direction == SOAPY_SDR_TX) return {"VGA", "AMP"};
    return {"LNA", "AMP", "VGA"};
  }
  SoapySDR::Range getGainRange(int direction, size_t, const std::string& name) const override {
    const double vga = direction == SOAPY_SDR_TX ? 47 : 62;
    return {0, name == "AMP" ? 14 : name == "LNA" ? 40 : vga};
  }
  void setGain(int, size_t, const std::string& name, double gain) override {
    note(name, gains_[name] = gain);
  }
  double getGain(int, size_t, const std::string& name) const override { return gains_.at(name); }

  std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
  SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string&) const override {
    return {{0, 7.25e9}};
  }
  void setFrequency(int, size_t, const std::string&, double frequency,
                    const SoapySDR::Kwargs&) override {
    note("frequency", frequency_ = frequency);
  }
  double getFrequency(int, size_t, const std::string&) const override { return frequency_; }

  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{2e6, 20e6}}; }
  void setSampleRate(int, size_t, double rate) override { note("rate", rate_ = rate); }
  double getSampleRate(int, size_t) const override { return rate_; }

  SoapySDR::Stream* setupStream(int direction, const std::string& format,
                                const std::vector<size_t>&, const SoapySDR::Kwargs&) override {
    if (format != "CF32") throw std::runtime_error("the test radio streams CF32 only");
    const auto mode = direction == SOAPY_SDR_TX ? std::ios::out : std::ios::in;
    air_.open(path_, mode | std::ios::binary);
    return reinterpret_cast<SoapySDR::Stream*>(this);
  }
  void closeStream(SoapySDR::Stream*) override {
    air_.close();
    queue_.clear();  // never sent, as on a real one
  }
  size_t getStreamMTU(SoapySDR::Stream*) const override { return kBufferSamples; }

  int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                  long) override {
    count = std::min(count, kBufferSamples);
    const auto* values = static_cast<const float*>(buffers[0]);
    for (size_t i = 0; i < kSampleBytes * count; ++i) {
      queue_.push_back(static_cast<int8_t>(values[i] * kFullScale));
    }
    constexpr size_t kBufferBytes = kBufferSamples * kSampleBytes;
    if (queue_.size() >= (kQueuedBuffers + 1) * kBufferBytes) {
      air_.write(reinterpret_cast<const char*>(queue_.data()), kBufferBytes).flush();
      queue_.erase(queue_.begin(), queue_.begin() + kBufferBytes);
      take_time(kBufferSamples);
    }
    return static_cast<int>(count);
  }

  int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int&, long long&,
                 long) override {
    if (lost_count_ > 0 && position_ == first_lost_) {
      air_.ignore(static_cast<std::streamsize>(lost_count_ * kSampleBytes));
      lost_count_ = 0;
      return SOAPY_SDR_OVERFLOW;
    }
    if (lost_count_ > 0) count = std::min(count, first_lost_ - position_);
    // After the file's end come zeros, because a source that gives nothing never stops.
    std::vector<int8_t> bytes(kSampleBytes * count);
    air_.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(bytes.size()));
    std::transform(bytes.begin(), bytes.end(), static_cast<float*>(buffers[0]),
                   [](int8_t value) { return value / kFullScale; });
    position_ += count;
    take_time(count);
    return static_cast<int>(count);
  }

 private:
  template <typename Value>
  void note(const std::string& name, const Value& value) {
    log_ << name << ' ' << std::setprecision(15) << value << std::endl;
  }

  // Keeps a flowgraph that runs until it is stopped from filling the disk or a core.
  void take_time(size_t samples) const {
    std::this_thread::sleep_for(std::chrono::duration<double>(samples / rate_));
  }

  std::string path_;
  std::ofstream log_;
  std::map<std::string, double> gains_;
  std::fstream air_;
  std::vector<int8_t> queue_;
  double frequency_ = 0;
  double rate_ = 0;
  size_t position_ = 0;
  size_t first_lost_ = 0;
  size_t lost_count_ = 0;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs&) {
  if (environment("RMACCESS_TEST_AIR").empty()) return {};
  return {{{"label", "file"}}};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& arguments) {
  if (environment("RMACCESS_TEST_AIR").empty()) throw std::runtime_error("no hackrf matches");
  return new FileRadio(arguments);
}

const SoapySDR::Registry hackrf("hackrf", &find, &make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry any_other_radio("other", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace

// A full-duplex SoapySDR radio with a clock. Through uhd-soapysdr, UHD takes it for a USRP.
//
// The radios of one process share the air, and receive in step. The air is also kept in the file
// $RMACCESS_TEST_AIR, for a later process to hear; each setting is logged in <file>.log.
// Device arguments:
//   delay=N            it receives every burst N samples late
//   start=S            its clock reads S seconds at the air's time 0
//   latency=S          a burst that arrives less than S seconds early is dropped, packet by packet
//   overflow=FIRST:N   N received samples are lost
//   silent=N, hang=N   after N samples, reading times out, or never returns
//   freeze=open|clock  opening, or reading the clock, never returns
//   rate=R             it runs at R, whatever it is asked
//   gain=G             it receives G times as strong, up to full scale
//   channels=N         it has N receivers, each turned by a radian against the one before
//   deaf=1             it does not hear itself
//   no=pps|reference   that signal is missing
//   model=NAME         B205mini has one reference input; RTLSDR counts two ticks a sample

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <iomanip>
#include <map>
#include <mutex>
#include <random>
#include <thread>
#include <utility>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;
using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

constexpr size_t kPacketSamples = 2040;
// A B2xx stops its interpolator at the end of a burst, with about this many samples still in it.
constexpr size_t kCutSamples = 19;
constexpr double kMostAheadS = 0.005;
constexpr float kNoiseRms = 0.005f;

std::string air_path() { return std::getenv("RMACCESS_TEST_AIR"); }

[[noreturn]] void hang() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

struct Burst {
  double time;  // on the air's clock
  const void* sender;
  std::vector<Sample> samples;
};

// In the file a burst is its time and its length, as doubles, and then its samples.
struct Air {
  Air() {
    std::ifstream file(air_path(), std::ios::binary);
    for (double head[2]; file.read(reinterpret_cast<char*>(head), sizeof head);) {
      auto& samples = bursts.emplace_back(Burst{head[0], nullptr, {}}).samples;
      samples.resize(static_cast<size_t>(head[1]));
      file.read(reinterpret_cast<char*>(samples.data()), samples.size() * sizeof(Sample));
    }
  }

  void add(const Burst& burst) {
    const double head[] = {burst.time, static_cast<double>(burst.samples.size())};
    std::ofstream(air_path(), std::ios::binary | std::ios::app)
        .write(reinterpret_cast<const char*>(head), sizeof head)
        .write(reinterpret_cast<const char*>(burst.samples.data()), head[1] * sizeof(Sample));
    bursts.push_back(burst);
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::vector<Burst> bursts;
  std::map<const void*, double> receivers;  // how far each has listened
};

Air& air() {
  static Air& shared = *new Air;  // never freed, as UHD's threads may outlive static objects
  return shared;
}

class TimedRadio : public SoapySDR::Device {
 public:
  explicit TimedRadio(const Kwargs& arguments)
      : arguments_(arguments), log_(air_path() + ".log", std::ios::app) {
    if (text("freeze") == "open") {
      note("frozen", "open");
      hang();
    }
    note("serial", text("serial"));
    if (const auto overflow = text("overflow"); !overflow.empty()) {
      first_lost_ = std::stoll(overflow);
      lost_count_ = std::stoll(overflow.substr(overflow.find(':') + 1));
    }
  }

  Kwargs getHardwareInfo() const override { return {{"serial", text("serial")}}; }
  std::string getHardwareKey() const override { return text("model"); }
  size_t getNumChannels(int way) const override {
    return way == SOAPY_SDR_RX ? static_cast<size_t>(number("channels", 1)) : 1;
  }

  Names listAntennas(int way, size_t) const override {
    return way == SOAPY_SDR_TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"};
  }
  void setAntenna(int way, size_t channel, const std::string& name) override {
    note(key(way, channel, "antenna"), name);
  }

  Names listGains(int, size_t) const override { return {"PGA"}; }
  SoapySDR::Range getGainRange(int, size_t, const std::string&) const override { return {0, 76}; }
  void setGain(int way, size_t channel, const std::string&, double gain) override {
    set(key(way, channel, "gain"), std::floor(gain + 1e-6));
  }
  double getGain(int way, size_t channel, const std::string&) const override {
    return get(key(way, channel, "gain"));
  }

  Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
  SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override {
    return {name == "RF" ? SoapySDR::Range(70e6, 6e9) : SoapySDR::Range(-16e6, 16e6)};
  }
  void setFrequency(int way, size_t channel, const std::string& name, double hz,
                    const Kwargs&) override {
    const auto range = getFrequencyRange(way, 0, name).front();
    set(key(way, channel, name), std::clamp(hz, range.minimum(), range.maximum()));
  }
  double getFrequency(int way, size_t channel, const std::string& name) const override {
    return get(key(way, channel, name));
  }

  SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{2e5, 56e6}}; }
  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 56e6}}; }
  void setSampleRate(int, size_t, double rate) override {
    note("rate", rate_ = number("rate", rate));
  }
  double getSampleRate(int, size_t) const override { return rate_; }

  Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
  Names listTimeSources() const override {
    return text("model") == "RTLSDR" ? Names{"sw_ticks"} : listClockSources();
  }
  void setClockSource(const std::string& name) override { use_reference("clock_source", name); }
  void setTimeSource(const std::string& name) override { use_reference("time_source", name); }
  Names listSensors() const override { return {"ref_locked"}; }
  SoapySDR::ArgInfo getSensorInfo(const std::string&) const override {
    SoapySDR::ArgInfo info;
    info.type = SoapySDR::ArgInfo::BOOL;
    return info;
  }
  std::string readSensor(const std::string&) const override {
    return text("no") == "reference" ? "false" : "true";
  }

  bool hasHardwareTime(const std::string&) const override { return true; }
  long long getHardwareTime(const std::string& what) const override {
    // Pulses come at every reading, so that no test waits for one.
    if (what == "PPS") return text("no") == "pps" ? 0 : ++pulses_ * 1'000'000'000;
    if (text("freeze") == "clock") {
      note("frozen", "clock");
      hang();
    }
    const std::lock_guard lock(air().mutex);
    return to_ns(now());
  }
  void setHardwareTime(long long ns, const std::string& what) override {
    note("time_at_" + what, ns);
  }

  Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                      const Kwargs&) override {
    if (way == SOAPY_SDR_RX) channels_ = std::max<size_t>(channels.size(), 1);
    return way == SOAPY_SDR_RX ? receiving() : reinterpret_cast<Stream*>(&burst_);
  }
  size_t getStreamMTU(Stream*) const override { return kPacketSamples; }

  int activateStream(Stream* stream, int, long long, size_t) override {
    const std::lock_guard lock(air().mutex);
    if (stream != receiving()) return 0;
    double time = now();
    for (const auto& [radio, listened] : air().receivers) time = listened;
    position_ = std::llround(time * rate_);
    air().receivers[this] = time;
    zero_ = Clock::now() - std::chrono::duration_cast<Clock::duration>(Seconds(time));
    return 0;
  }
  int deactivateStream(Stream* stream, int, long long) override {
    const std::lock_guard lock(air().mutex);
    if (stream == receiving()) air().receivers.erase(this);
    return 0;
  }

  int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long ns,
                  long) override {
    const std::lock_guard lock(air().mutex);
    // usrp_sink starts with an empty send, whose flags UHD puts in place of the next one's.
    const bool ends = std::exchange(has_sent_, true) && (flags & SOAPY_SDR_END_BURST);
    const double time = ns / 1e9 - number("start"), arrival = now() + number("latency");
    if (burst_.samples.empty()) {
      if (!(flags & SOAPY_SDR_HAS_TIME)) note("fault", "a burst has no time");
      if (arguments_.count("latency") && time < arrival) {
        errors_.insert(errors_.end(), (count - 1) / kPacketSamples + 1, to_ns(arrival));
        air().changed.notify_all();
        return static_cast<int>(count);
      }
      if (time < busy_until_ - 1e-8) note("fault", "bursts overlap");
      burst_.time = time;
    } else if (flags & SOAPY_SDR_HAS_TIME &&
               std::abs((time - burst_.time) * rate_ - burst_.samples.size()) > 1) {
      note("fault", "a burst began inside another");
    }
    const auto* samples = static_cast<const Sample*>(buffers[0]);
    burst_.samples.insert(burst_.samples.end(), samples, samples + count);
    if (ends) {
      const size_t length = burst_.samples.size();
      busy_until_ = burst_.time + length / rate_;
      std::fill(burst_.samples.end() - std::min(length, kCutSamples), burst_.samples.end(), 0);
      air().add(burst_);
      burst_.samples.clear();
    }
    return static_cast<int>(count);
  }

  int readStreamStatus(Stream*, size_t&, int& flags, long long& ns, long timeout_us) override {
    std::unique_lock lock(air().mutex);
    const auto timeout = std::chrono::microseconds(timeout_us);
    if (!air().changed.wait_for(lock, timeout, [this] { return !errors_.empty(); })) {
      return SOAPY_SDR_TIMEOUT;
    }
    flags = SOAPY_SDR_HAS_TIME;
    ns = errors_.front();
    errors_.pop_front();
    return SOAPY_SDR_TIME_ERROR;
  }

  int readStream(Stream*, void* const* buffers, size_t wanted, int& flags, long long& ns,
                 long timeout_us) override {
    if (delivered_ >= number("hang", INFINITY)) hang();
    const auto timeout = std::chrono::microseconds(timeout_us);
    std::unique_lock lock(air().mutex);
    if (!air().changed.wait_for(lock, timeout, [this] { return may_listen(); })) {
      return SOAPY_SDR_TIMEOUT;
    }
    long long count = std::min(wanted, kPacketSamples);
    if (lost_count_ > 0 && delivered_ == first_lost_) {
      position_ += std::exchange(lost_count_, 0);
      return SOAPY_SDR_OVERFLOW;
    }
    if (lost_count_ > 0) count = std::min(count, first_lost_ - delivered_);
    for (size_t channel = 0; channel < channels_; ++channel) {
      listen(static_cast<Sample*>(buffers[channel]), count, channel);
    }
    flags = SOAPY_SDR_HAS_TIME;
    ns = to_ns(position_ / rate_) * (text("model") == "RTLSDR" ? 2 : 1);
    position_ += count;
    delivered_ += count;
    air().receivers[this] = position_ / rate_;
    air().changed.notify_all();
    lock.unlock();
    std::this_thread::sleep_for(Seconds(count / rate_));
    return static_cast<int>(count);
  }

 private:
  Stream* receiving() { return reinterpret_cast<Stream*>(&position_); }

  // On the air's clock. A receiving radio's time waits for the computer, so it never overflows.
  double now() const {
    if (air().receivers.count(this)) return position_ / rate_;
    return has_clock_ ? Seconds(Clock::now() - zero_).count() : start_clock();
  }
  double start_clock() const {
    has_clock_ = true;
    zero_ = Clock::now();
    return 0;
  }
  long long to_ns(double time) const { return std::llround((time + number("start")) * 1e9); }

  bool may_listen() const {
    const auto& receivers = air().receivers;
    if (!receivers.count(this) || delivered_ >= number("silent", INFINITY)) return false;
    return std::all_of(receivers.begin(), receivers.end(), [this](const auto& other) {
      return other.first == this || position_ / rate_ < other.second + kMostAheadS;
    });
  }

  void listen(Sample* samples, long long count, size_t channel) {
    std::generate_n(samples, count, [this] { return Sample(noise_(random_), noise_(random_)); });
    const auto gain = std::polar<float>(number("gain", 1), channel);
    const double delay = number("delay");
    for (const Burst& burst : air().bursts) {
      if (burst.sender == this && arguments_.count("deaf")) continue;
      const long long offset = std::llround(burst.time * rate_ + delay) - position_;
      const auto end = std::min<long long>(count, offset + burst.samples.size());
      for (auto i = std::max(offset, 0LL); i < end; ++i) {
        samples[i] += gain * burst.samples[i - offset];
      }
    }
    auto* values = reinterpret_cast<float*>(samples);
    for (long long i = 0; i < 2 * count; ++i) values[i] = std::clamp(values[i], -1.0f, 1.0f);
  }

  void use_reference(const std::string& role, const std::string& name) {
    if (text("model") == "B205mini" && name == "external" && std::exchange(input_taken_, true)) {
      throw std::runtime_error("the one reference input is taken");
    }
    note(role, name);
  }

  std::string text(const std::string& name) const {
    return arguments_.count(name) ? arguments_.at(name) : "";
  }
  double number(const std::string& name, double otherwise = 0) const {
    return arguments_.count(name) ? std::stod(arguments_.at(name)) : otherwise;
  }
  static std::string key(int way, size_t channel, const std::string& name) {
    return (way == SOAPY_SDR_TX ? "tx_" : "rx_") + name + (channel ? std::to_string(channel) : "");
  }
  void set(const std::string& name, double value) { note(name, values_[name] = value); }
  double get(const std::string& name) const { return values_.count(name) ? values_.at(name) : 0; }
  template <typename Value>
  void note(const std::string& name, const Value& value) const {
    log_ << name << ' ' << std::setprecision(15) << value << std::endl;
  }

  Kwargs arguments_;
  mutable std::ofstream log_;
  std::map<std::string, double> values_;
  double rate_ = 1e6;
  bool input_taken_ = false;
  mutable Clock::time_point zero_;
  mutable bool has_clock_ = false;
  mutable long long pulses_ = 0;

  Burst burst_{0, this, {}};
  bool has_sent_ = false;
  double busy_until_ = 0;
  std::deque<long long> errors_;

  size_t channels_ = 1;
  long long position_ = 0;
  long long delivered_ = 0;
  long long first_lost_ = 0;
  long long lost_count_ = 0;
  std::minstd_rand random_{1};
  std::normal_distribution<float> noise_{0, kNoiseRms};
};

SoapySDR::KwargsList find(const Kwargs& arguments) {
  if (arguments.count("absent")) return {};
  Kwargs found = arguments;
  found.emplace("serial", "1");
  return {found};
}

SoapySDR::Device* make(const Kwargs& arguments) { return new TimedRadio(arguments); }

const SoapySDR::Registry registry("timed", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace

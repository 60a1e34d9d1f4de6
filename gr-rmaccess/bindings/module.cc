// rmaccess._kernel. The Python library checks arguments and words the errors; the checks here only
// keep memory safe.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "rmaccess/detector.h"
#include "rmaccess/filters.h"
#include "rmaccess/sequence.h"
#include "rmaccess/simd_target.h"
#include "shared.h"

using namespace pybind11::literals;

namespace rmaccess {
namespace {

py::dict detect(Detector& detector, const Chips& slots, const std::optional<Chips>& silence,
                const std::optional<Array<float>>& silence_length,
                const std::optional<Chips>& scrambling,
                const std::optional<std::pair<double, double>>& limit) {
  const py::ssize_t count = slots.ndim() > 0 ? slots.shape(0) : 0, chips = detector.chips();
  const auto data = [count](const auto& array, py::ssize_t values_a_slot) {
    if (array.size() != count * values_a_slot) throw py::value_error("an array has the wrong size");
    return array.data();
  };
  Input input{data(slots, detector.antennas() * chips)};
  if (silence && silence_length) {
    input.silence = data(*silence, detector.antennas() * chips);
    input.silence_length = data(*silence_length, 1);
  }
  if (scrambling) input.scrambling = data(*scrambling, chips);
  if (limit) input.limit = {limit->first, limit->second};
  Results results;
  {
    const py::gil_scoped_release no_gil;
    results = detector.detect(input, count, raise_pending_interrupt);
  }
  return py::dict("noise_power"_a = to_array<double>(results.noise_power),
                  "overloaded"_a = to_array<bool>(results.overloaded),
                  "invalid"_a = to_array<bool>(results.invalid),
                  "hurried"_a = to_array<bool>(results.hurried), "work"_a = results.work,
                  "user_offsets"_a = to_array<int64_t>(results.user_offsets),
                  "user_ids"_a = to_array<int64_t>(results.user_ids),
                  "strangers"_a = to_array<bool>(results.strangers),
                  "snr_db"_a = to_array<float>(results.snr_db),
                  "margin_db"_a = to_array<float>(results.margin_db),
                  "power_db"_a = to_array<float>(results.power_db),
                  "cfo_hz"_a = to_array<float>(results.frequency_offsets),
                  "path_offsets"_a = to_array<int64_t>(results.path_offsets),
                  "taps"_a = to_array<std::complex<float>>(results.taps),
                  "delays"_a = to_array<float>(results.delays));
}

// Both filters take a row of samples for each antenna.
Chips filter_samples(const Chips& samples, const Array<float>& taps) {
  const py::ssize_t count = samples.shape(1) - taps.size() + 1;
  if (taps.size() == 0 || count < 0) throw py::value_error("there are too few samples or taps");
  Chips out({samples.shape(0), count});
  for (py::ssize_t row = 0; row < samples.shape(0); ++row) {
    filter(samples.data(row), taps.data(), int(taps.size()), count,
           out.mutable_data() + row * count);
  }
  return out;
}

Chips resample_samples(const Chips& samples, const Array<float>& bank, int down, int first_phase,
                       py::ssize_t count) {
  if (bank.ndim() != 3 || bank.shape(1) != 2 || bank.shape(2) % (2 * Polyphase::kWidthStep)) {
    throw py::value_error("the bank has the wrong shape");
  }
  const Polyphase polyphase{bank.data(), int(bank.shape(0)), down, int(bank.shape(2) / 2)};
  if (first_phase < 0 || first_phase >= polyphase.up || down < 1 || count < 1 ||
      (first_phase + (count - 1) * down) / polyphase.up + polyphase.width > samples.shape(1)) {
    throw py::value_error("the outputs lie outside the samples");
  }
  Chips out({samples.shape(0), count});
  for (py::ssize_t row = 0; row < samples.shape(0); ++row) {
    resample(samples.data(row), polyphase, first_phase, count, out.mutable_data(row));
  }
  return out;
}

Array<float> sequences(const Array<int64_t>& ids, int m, IdMapping mapping) {
  const Codebook codebook(m, mapping, std::nullopt);
  Array<float> rows({ids.size(), py::ssize_t{1} << m});
  const int64_t* id = ids.data();
  float* chips = rows.mutable_data();
  for (py::ssize_t row = 0; row < ids.size(); ++row) {
    if (uint64_t(id[row]) >= codebook.size()) throw py::value_error("a user ID is out of range");
    write_chips(codebook[id[row]], m, chips + (row << m));
  }
  return rows;
}

std::optional<uint64_t> user_id(const Array<float>& chips, IdMapping mapping) {
  int m = kMinM;
  while (m < kMaxM && 1 << m < chips.size()) ++m;
  if (1 << m != chips.size()) throw py::value_error("there must be 2**m chips, m from 4 to 11");
  const std::optional<Word> word = word_of(chips.data(), m);
  const Codebook codebook(m, mapping, std::nullopt);
  if (!word || !codebook.holds(*word)) return std::nullopt;
  return codebook.id(*word);
}

}  // namespace

PYBIND11_MODULE(_kernel, module) {
  module.attr("PYBIND11_VERSION") = py::make_tuple(PYBIND11_VERSION_MAJOR, PYBIND11_VERSION_MINOR);

  py::enum_<Method>(module, "Method")
      .value("single", Method::kSingle)
      .value("iterative", Method::kIterative)
      .value("successive", Method::kSuccessive)
      .value("ensemble", Method::kEnsemble);
  py::enum_<Effort>(module, "Effort")
      .value("fast", Effort::kFast)
      .value("balanced", Effort::kBalanced)
      .value("thorough", Effort::kThorough);
  py::class_<IdMapping>(module, "IdMapping").def(py::init<bool, int>(), "mixed"_a, "r"_a);
  py::class_<IdSet>(module, "IdSet")
      .def(py::init<uint64_t, uint64_t, uint64_t>(), "first"_a, "step"_a, "count"_a)
      .def(py::init([](const Array<int64_t>& ids) {
        const py::gil_scoped_release no_gil;
        return IdSet(std::vector<uint64_t>(ids.data(), ids.data() + ids.size()));
      }));
  py::class_<Settings>(module, "Settings")
      .def(py::init())
      .def_readwrite("m", &Settings::m)
      .def_readwrite("method", &Settings::method)
      .def_readwrite("widths", &Settings::widths)
      .def_readwrite("shuffles", &Settings::shuffles)
      .def_readwrite("max_users", &Settings::max_users)
      .def_readwrite("iterations", &Settings::iterations)
      .def_readwrite("antennas", &Settings::antennas)
      .def_readwrite("effort", &Settings::effort)
      .def_readwrite("max_delay", &Settings::max_delay)
      .def_readwrite("false_alarm", &Settings::false_alarm)
      .def_readwrite("noise_power", &Settings::noise_power)
      .def_readwrite("id_mapping", &Settings::id_mapping)
      .def_readwrite("known_ids", &Settings::known_ids)
      .def_readwrite("threads", &Settings::threads);
  py::class_<Detector>(module, "Detector")
      .def(py::init<const Settings&>())
      .def("detect", &detect, "slots"_a, "silence"_a = py::none(), "silence_length"_a = py::none(),
           "scrambling"_a = py::none(), "limit"_a = py::none());

  module.attr("POLYPHASE_WIDTH_STEP") = Polyphase::kWidthStep;
  module.def("filter", &filter_samples);
  module.def("resample", &resample_samples);
  module.def("sequences", &sequences);
  module.def("user_id", &user_id);
  module.def("simd_target", &simd_target);
  module.def("simd_targets", &simd_targets);
  module.def("force_simd_target", &force_simd_target);
  bind_payloads(module);
  bind_sync(module);
}

}  // namespace rmaccess

// The synchronisers' loops in rmaccess._kernel. The checks here only keep memory safe.
#include "rmaccess/sync.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "shared.h"

using namespace pybind11::literals;

namespace rmaccess {
namespace {

// Rows may lie any distance apart, as in a slice of a buffer.
using Samples = py::array_t<std::complex<float>, 0>;

Rows rows_of(const Samples& samples) {
  constexpr py::ssize_t kItem = sizeof(std::complex<float>);
  if (samples.ndim() != 2 || samples.strides(0) % kItem || samples.strides(1) != kItem) {
    throw py::value_error("samples must be rows of adjacent values");
  }
  return {samples.data(), int(samples.shape(0)), samples.strides(0) / kItem, samples.shape(1)};
}

std::vector<std::complex<float>> to_vector(const Chips& chips) {
  return {chips.data(), chips.data() + chips.size()};
}

py::object to_tuple(const std::optional<Arrival>& arrival) {
  if (!arrival) return py::none();
  return py::make_tuple(arrival->start, arrival->frequency, arrival->power);
}

std::unique_ptr<Demodulator> new_demodulator(int antennas, const std::vector<int>& windows,
                                             const Chips& bins_to_chips,
                                             const Chips& chips_to_subcarriers, double silence_gain,
                                             const std::vector<std::pair<int, int>>& dc_spans,
                                             double bandwidth) {
  SlotLayout layout = {
      int(chips_to_subcarriers.size()), antennas,     windows, to_vector(bins_to_chips),
      to_vector(chips_to_subcarriers),  silence_gain, {},      bandwidth};
  for (auto [first, count] : dc_spans) layout.dc_spans.push_back({first, count});
  return make_demodulator(std::move(layout));
}

// A place is start, early and frequency, then the first sample and the count of each silence. They
// count from `origin` samples before the first of `samples`.
using Place = std::tuple<int64_t, double, double, int64_t, int64_t, int64_t, int64_t>;

py::tuple demodulate(Demodulator& demodulator, const Samples& samples, int64_t origin,
                     const std::vector<Place>& places) {
  const Rows rows = rows_of(samples);
  const SlotLayout& layout = demodulator.layout();
  const py::ssize_t count = places.size(), antennas = layout.antennas, chips = layout.chips;
  Chips symbols({count, antennas, py::ssize_t(layout.windows.size()), chips});
  Chips silence({count, antennas, chips}), scrambling({count, chips});
  Array<float> lengths(count);
  for (py::ssize_t slot = 0; slot < count; ++slot) {
    const auto [start, early, frequency, first, first_count, second, second_count] = places[slot];
    const auto span = [origin](int64_t from, int64_t length) {
      return Span{length ? from - origin : 0, length};
    };
    demodulator.demodulate(
        rows,
        {start - origin, early, frequency, {span(first, first_count), span(second, second_count)}},
        {symbols.mutable_data(slot), silence.mutable_data(slot), lengths.mutable_data(slot),
         scrambling.mutable_data(slot)});
  }
  return py::make_tuple(symbols, silence, lengths, scrambling);
}

}  // namespace

void bind_sync(py::module_& module) {
  module.attr("SLACK_SAMPLES") = kSlackSamples;
  py::class_<ChirpSearch>(module, "ChirpSearch")
      .def(py::init([](const Chips& chirp, const Chips& signature, int period, int antennas) {
        return make_chirp_search({to_vector(chirp), to_vector(signature), period}, antennas);
      }))
      .def_property_readonly("frame", &ChirpSearch::frame)
      .def_property_readonly("hop", &ChirpSearch::hop)
      .def("find", [](ChirpSearch& search, const Samples& samples) {
        const Rows rows = rows_of(samples);
        const py::gil_scoped_release no_gil;
        return search.find(rows);
      });
  py::class_<SyncFit>(module, "SyncFit")
      .def(py::init([](const Chips& chirp, const Chips& signature, int period, int antennas,
                       double max_frequency, double max_delay, double bandwidth) {
        return make_sync_fit({to_vector(chirp), to_vector(signature), period}, antennas,
                             max_frequency, max_delay, bandwidth);
      }))
      .def_property_readonly("before", &SyncFit::before)
      .def_property_readonly("after", &SyncFit::after)
      .def("coarse", [](SyncFit& fit,
                        const Samples& excerpt) { return to_tuple(fit.coarse(rows_of(excerpt))); })
      .def("fine", [](SyncFit& fit) { return to_tuple(fit.fine()); });
  py::class_<Demodulator>(module, "Demodulator")
      .def(py::init(&new_demodulator))
      .def("demodulate", &demodulate);
}

}  // namespace rmaccess

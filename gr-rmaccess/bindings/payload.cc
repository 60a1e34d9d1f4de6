// The payload modem in rmaccess._kernel. The checks here only keep memory safe.
#include "rmaccess/payload.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <string_view>

#include "shared.h"

using namespace pybind11::literals;

namespace rmaccess {
namespace {

Chips encode(const PayloadModem& modem, const Array<int64_t>& ids,
             const std::vector<std::string_view>& payloads) {
  if (size_t(ids.size()) != payloads.size()) throw py::value_error("give one payload a user");
  const py::ssize_t length = modem.format().symbols << modem.format().m;
  Chips rows({ids.size(), length});
  for (py::ssize_t row = 0; row < ids.size(); ++row) {
    modem.encode(ids.data()[row], reinterpret_cast<const uint8_t*>(payloads[row].data()),
                 payloads[row].size(), rows.mutable_data() + row * length);
  }
  return rows;
}

template <class T>
void take(const py::dict& found, const char* name, std::vector<T>& values) {
  const auto array = found[name].cast<Array<T>>();
  values.assign(array.data(), array.data() + array.size());
}

py::tuple decode(PayloadModem& modem, const Chips& packets, const py::dict& found,
                 const std::optional<Chips>& scrambling) {
  Results results;
  take(found, "user_offsets", results.user_offsets);
  take(found, "user_ids", results.user_ids);
  take(found, "snr_db", results.snr_db);
  take(found, "cfo_hz", results.frequency_offsets);
  take(found, "path_offsets", results.path_offsets);
  take(found, "taps", results.taps);
  take(found, "delays", results.delays);
  const PacketFormat& format = modem.format();
  const py::ssize_t chips = (py::ssize_t(results.user_offsets.size()) - 1) * (1 << format.m);
  if (packets.size() != chips * modem.antennas() * (format.symbols + 1) ||
      (scrambling && scrambling->size() != chips)) {
    throw py::value_error("an array has the wrong size");
  }
  Payloads payloads;
  {
    const py::gil_scoped_release no_gil;
    payloads = modem.decode(packets.data(), scrambling ? scrambling->data() : nullptr, results,
                            raise_pending_interrupt);
  }
  py::list list;
  const char* bytes = reinterpret_cast<const char*>(payloads.bytes.data());
  for (int length : payloads.lengths) {
    list.append(length < 0 ? py::object(py::none()) : py::bytes(bytes, length));
    bytes += format.bytes;
  }
  return py::make_tuple(list, to_array<float>(payloads.frequency_offsets));
}

}  // namespace

void bind_payloads(py::module_& module) {
  module.def("codeword_bits", &codeword_bits);
  module.def("default_payload_symbols", &default_payload_symbols);
  py::class_<PayloadModem>(module, "PayloadModem")
      .def(
          py::init([](int m, int bytes, int symbols, int antennas, IdMapping mapping, int threads) {
            return new PayloadModem({m, bytes, symbols}, antennas, mapping, threads);
          }),
          "m"_a, "bytes"_a, "symbols"_a, "antennas"_a, "mapping"_a, "threads"_a)
      .def("encode", &encode)
      .def("decode", &decode, "packets"_a, "found"_a, "scrambling"_a = py::none());
}

}  // namespace rmaccess

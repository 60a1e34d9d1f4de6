// What the files of rmaccess._kernel share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <complex>
#include <memory>
#include <vector>

namespace py = pybind11;

namespace rmaccess {

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// Hands the vector's memory to NumPy.
template <class Element, class Stored>
py::array to_array(std::vector<Stored>& values) {
  static_assert(sizeof(Element) == sizeof(Stored));
  auto owned = std::make_unique<std::vector<Stored>>(std::move(values));
  const auto size = static_cast<py::ssize_t>(owned->size());
  const auto* data = reinterpret_cast<const Element*>(owned->data());
  const py::capsule owner(owned.get(),
                          [](void* vector) { delete static_cast<std::vector<Stored>*>(vector); });
  owned.release();
  return py::array_t<Element>(size, data, owner);
}

inline void raise_pending_interrupt() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

using Chips = Array<std::complex<float>>;

void bind_payloads(py::module_& module);
void bind_sync(py::module_& module);

}  // namespace rmaccess

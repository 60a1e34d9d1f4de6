"""Loads the C++ kernel, and refuses a build that would misread this NumPy's arrays."""

import numpy as np

from . import _kernel as kernel

__all__ = ["kernel", "simd_target"]

if kernel.PYBIND11_VERSION < (2, 12) and np.lib.NumpyVersion(np.__version__).major >= 2:
    raise ImportError(
        "rmaccess was built with pybind11 {}.{}, which returns wrong arrays under NumPy {}: "
        "rebuild it with pybind11 2.12 or later, or install 'numpy<2'".format(
            *kernel.PYBIND11_VERSION, np.__version__
        )
    )


def simd_target() -> str:
    """The instruction set that the kernel chose for this CPU, such as ``"AVX2"``."""
    return kernel.simd_target()

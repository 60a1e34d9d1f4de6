import pytest

from rmaccess._native import kernel


@pytest.fixture(params=kernel.simd_targets())
def simd_target(request):
    kernel.force_simd_target(request.param)
    assert kernel.simd_target() == request.param
    yield request.param
    kernel.force_simd_target(None)

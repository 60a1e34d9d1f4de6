import pytest

from support.grc import companion


@pytest.fixture
def platform():
    return companion()

import pytest

from support.fake_uhd import FakeUsrp
from support.soapy import FileHackrf, build_driver


@pytest.fixture(scope="session")
def soapy_driver(tmp_path_factory):
    return build_driver(tmp_path_factory.mktemp("soapy"))


@pytest.fixture
def hackrf(soapy_driver, tmp_path):
    return FileHackrf(soapy_driver, tmp_path)


@pytest.fixture(autouse=True)
def usrp(monkeypatch):
    """In every test, so that none can search the network for a real one."""
    return FakeUsrp().install(monkeypatch)

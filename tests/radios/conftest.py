import pytest

from support.radios import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(autouse=True)
def _no_driver_in_this_process(monkeypatch):
    """It is not in a network namespace of its own."""
    monkeypatch.setattr(
        "gnuradio.rmaccess.radio.flowgraphs.open_radio",
        lambda *arguments, **options: pytest.fail("a radio was opened"),
    )

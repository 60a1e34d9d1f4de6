import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from support.grc import DEFINITIONS


@pytest.fixture(scope="session")
def platform():
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    stock = gr.prefs().get_string("grc", "global_blocks_path", "").split(":")
    # Ours come last, and so replace any installed copy.
    platform.build_library([*stock, str(DEFINITIONS)])
    return platform

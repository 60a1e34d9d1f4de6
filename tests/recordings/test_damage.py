"""Whatever is done to a file, ``decode`` reads it or refuses it in one line."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmaccess.air import Transmitter
from support.in_process import json_lines, run
from support.recordings import encode, metadata, wav_bytes

SAMPLES = np.tile(Transmitter(5, sync="grid").send([5]), 4)
GLOBAL_KEYS = [
    *(f"core:{key}" for key in ("datatype", "sample_rate", "version", "offset", "num_channels")),
    *(f"core:{key}" for key in ("trailing_bytes", "sha512", "dataset", "extensions")),
    *(f"rmaccess:{key}" for key in ("m", "rate", "sync", "lo_offset", "timing_offset")),
]
CAPTURE_KEYS = [
    *(f"core:{key}" for key in ("sample_start", "global_index", "header_bytes", "frequency")),
    *("rmaccess:rx_time", "rmaccess:gap"),
]
VALUES = st.sampled_from(
    [
        *(None, True, 0, -1, 3, 199, 2**63, 10**400, 0.5, 1e-320, 1e308, float("nan")),
        *("", "1", "..", "\0", "\ud800", "a\nb", "a" * 5000, [], [0, 0.5], [2**62, -1e300], [{}]),
    ]
)


def assert_read_or_refused(path):
    process = run("decode", path, "--json", "--effort", "fast", "--annotate", path.parent / "out")
    if process.returncode:
        assert (process.returncode, len(process.stderr.splitlines())) == (2, 1), process.stderr
    else:
        json_lines(process)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(
    header=st.dictionaries(st.sampled_from(GLOBAL_KEYS), VALUES, max_size=1),
    capture=st.dictionaries(st.sampled_from(CAPTURE_KEYS), VALUES, max_size=2),
)
def test_odd_metadata(tmp_path_factory, header, capture):
    meta = tmp_path_factory.mktemp("odd") / "a.sigmf-meta"
    meta.with_suffix(".sigmf-data").write_bytes(encode(SAMPLES))
    captures = [{"core:sample_start": 0}, {"core:sample_start": 150} | capture]
    header = {"rmaccess:m": 5, "rmaccess:sync": "grid"} | header
    meta.write_text(json.dumps(metadata(header=header, captures=captures)))
    assert_read_or_refused(meta)


@pytest.mark.filterwarnings("error")
@given(changes=st.dictionaries(st.integers(0, 47), st.integers(0, 255), min_size=1, max_size=3))
def test_a_damaged_wav_header(tmp_path_factory, changes):
    data = bytearray(wav_bytes(encode(SAMPLES, "ci16_le")))
    for position, byte in changes.items():
        data[position] = byte
    path = tmp_path_factory.mktemp("damaged") / "a.wav"
    path.write_bytes(data)
    assert_read_or_refused(path)

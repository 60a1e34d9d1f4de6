import json

import pytest
import sigmf
from numpy.testing import assert_array_equal

from rmaccess._internal import replacing
from rmaccess.recordings import SigmfWriter, open_recording
from support.recordings import ramp, read_all

SAMPLES = ramp()
SETTINGS = {"m": 9, "rate": 5e5, "sync": "grid", "cell_id": 7, "id_mapping": "paper"}


@pytest.mark.filterwarnings("error")
def test_the_sigmf_package_validates_and_reads_what_we_write(tmp_path):
    with SigmfWriter(tmp_path / "a", 2e6, settings=SETTINGS, frequency=915e6) as writer:
        writer.write(SAMPLES[:40], time=(1_800_000_000, 0.25))
        writer.write(SAMPLES[40:], gap=True)
    theirs = sigmf.fromfile(str(tmp_path / "a.sigmf-meta"))
    theirs.validate()
    assert_array_equal(theirs.read_samples(), SAMPLES)
    assert theirs.get_global_field("core:sample_rate") == 2e6
    assert [capture["core:frequency"] for capture in theirs.get_captures()] == [915e6, 915e6]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sigmf-data", "a.sigmf-meta"]


def test_settings_times_and_gaps_come_back(tmp_path):
    pieces = [(10, (1_800_000_000, 0.123456789), False), (20, None, True), (30, (5, 0.0), False)]
    with SigmfWriter(tmp_path / "a.sigmf-data", 2e6, settings=SETTINGS) as writer:
        for count, time, gap in pieces:
            writer.write(SAMPLES[:count], time=time, gap=gap)
    with open_recording(tmp_path / "a") as recording:
        assert [(len(chunk.samples), chunk.time, chunk.gap) for chunk in recording] == pieces
        assert recording.settings == SETTINGS


def test_a_recording_that_was_never_closed_can_be_read(tmp_path):
    with SigmfWriter(tmp_path / "a", 1e6) as writer:
        writer.write(ramp(100_000), time=(3, 0.5))
        with open_recording(tmp_path / "a") as recording:
            assert next(iter(recording)).time == (3, 0.5)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data"])
def test_neither_half_is_overwritten_unasked(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(FileExistsError):
        SigmfWriter(tmp_path / "a", 1e6)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    with SigmfWriter(tmp_path / "a", 1e6, overwrite=True) as writer:
        writer.write(SAMPLES)
    assert_array_equal(read_all(tmp_path / "a")[0], SAMPLES)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.cf32", {}, "SigMF pair"),
        ("a.sigmf", {}, "SigMF pair"),
        ("a", {"settings": {"m": 3}}, "from 4 to 11"),
        ("a", {"settings": {"colour": 3}}, "unknown setting"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, name, options, cause):
    with pytest.raises(ValueError, match=cause):
        SigmfWriter(tmp_path / name, 1e6, **options)
    assert not list(tmp_path.iterdir())


def test_keys_of_a_later_minor_version_are_ignored(tmp_path):
    with SigmfWriter(tmp_path / "a", 1e6, settings=SETTINGS) as writer:
        writer.write(SAMPLES)
    meta = tmp_path / "a.sigmf-meta"
    document = json.loads(meta.read_text())
    document["global"]["core:extensions"][0]["version"] = "1.7.0"
    document["global"]["rmaccess:colour"] = "blue"
    meta.write_text(json.dumps(document))
    assert read_all(meta)[1].settings == SETTINGS


def test_settings_that_limit_each_other_are_left_for_the_receiver_to_check(tmp_path):
    settings = {"m": 4, "max_delay": 100.0, "lo_offset": 1e9}
    with SigmfWriter(tmp_path / "a", 1e6, settings=settings) as writer:
        writer.write(SAMPLES)
    assert read_all(tmp_path / "a")[1].settings == settings


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    def write_half():
        with replacing(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    (path := tmp_path / "a").write_text("precious")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["precious"]


def test_losses_are_stored_where_other_programs_see_them(tmp_path):
    with SigmfWriter(tmp_path / "a", 1000) as writer:
        writer.write(SAMPLES, time=(1_800_000_000, 0.5))
        writer.write(SAMPLES, time=(1_800_000_000, 0.625))  # 25 were lost
        writer.write(SAMPLES, gap=True)
        writer.write(SAMPLES, time=(1_800_000_001, 0.0))  # 175 more, with those of the gap
        writer.write(SAMPLES, time=(3, 0.0))  # the clock was set
    theirs = sigmf.fromfile(str(tmp_path / "a.sigmf-meta"))
    theirs.validate()
    indices = [(c["core:sample_start"], c["core:global_index"]) for c in theirs.get_captures()]
    assert indices == [(0, 0), (100, 125), (200, 225), (300, 500), (400, 600)]

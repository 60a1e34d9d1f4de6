import itertools
import json
import math
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rmaccess as rm
from rmaccess import sim
from rmaccess._internal import algorithm_name, parse_algorithm
from rmaccess.sim._sweep.point import Point, batch, batch_slots, detector_for, measure
from rmaccess.sim.channels import channel_name, parse_channel
from support.sweeps import contents, counts, read_csv

HALF_DONE = Path(__file__).with_name("sweep-v1.json")
HALF_DONE_SETTINGS = {"m": 6, "users": [1, 5], "snr_db": 3, "algorithm": "iterative", "trials": 400}
SETTINGS = {"users": [0, 14], "algorithm": ["fast", "iterative"], "trials": 300, "seed": 3}


class StopError(Exception):
    pass


def stop_midway(done, total):
    if done > total / 20:
        raise StopError


def test_every_combination_is_measured_once():
    axes = [5, 6], [0, 2], [10, 30.5], ["ensemble:fast", "successive"], ["fixed", "rayleigh"]
    rows = sim.sweep(*axes[:3], [rm.Ensemble("fast"), "fast", "successive"], axes[4], trials=7)
    assert sorted(row[:5] for row in counts(rows)) == sorted(
        (m, users, snr_db, channel, algorithm)
        for m, users, snr_db, algorithm, channel in itertools.product(*axes)
    )
    assert len(rows) == 32
    assert all(row.slots == 7 and row.seconds > 0 for row in rows)
    assert all(math.isnan(row.found) == (row.users == 0) for row in rows)


def test_a_row_is_the_score_of_its_slots():
    channel = sim.Channel("fixed", paths=2, max_delay=3)
    (row,) = sim.sweep(7, 6, 5, "fast", channel, trials=30, known_noise=True, id_mapping="paper")
    slots, truth = batch(row, 0)
    truth = sim.Truth(7, truth.user_ids[:30], truth.taps[:30], truth.delays[:30], 10**-0.5)
    detector = rm.Detector(
        7, rm.Ensemble("fast"), noise_power=10**-0.5, max_delay=3, id_mapping="paper"
    )
    score = sim.score(detector.detect_batch(slots[:30]), truth)
    assert 0.5 < score.found < 1
    assert (row.found, row.false_ids, row.false_slots, row.tap_error) == pytest.approx(
        (score.found, score.false_ids, score.false_slots, score.tap_error)
    )


def test_a_crowded_row_follows_its_threshold_and_known_noise():
    (row,) = sim.sweep(7, 12, 20, "iterative", trials=40, false_alarm=None, known_noise=True)
    slots, truth = batch(row, 0)
    truth = sim.Truth(7, truth.user_ids[:40], truth.taps[:40], truth.delays[:40], 0.01)

    def figures(**options):
        result = rm.Detector(7, rm.Iterative(max_users=12), **options).detect_batch(slots[:40])
        score = sim.score(result, truth)
        return score.false_ids, score.false_slots, result.overloaded.mean()

    expected = figures(false_alarm=None, noise_power=0.01)
    assert (row.false_ids, row.false_slots, row.overloaded) == pytest.approx(expected)
    # The threshold and each column must matter here, or the comparison proves nothing.
    assert expected != figures(noise_power=0.01)
    assert row.false_ids > row.false_slots > 0
    assert row.overloaded > 0
    assert detector_for(row).detect(slots[0]).noise_power == pytest.approx(0.01, rel=1e-6)


def test_counts_depend_on_the_seed_and_not_on_threads_or_the_rest_of_the_grid():
    rows = sim.sweep(**SETTINGS, threads=1)
    assert counts(rows) == counts(sim.sweep(**SETTINGS, threads=2))
    alone = SETTINGS | {"users": 14, "algorithm": "iterative"}
    assert counts(sim.sweep(**alone)) == counts(rows[-1:])
    assert counts(sim.sweep(**alone | {"seed": 4})) != counts(rows[-1:])


def test_algorithms_see_the_same_slots():
    names = ["layer-by-layer", "successive", rm.Iterative(max_users=1)]
    rows = sim.sweep(8, 1, -7, names, trials=2000, false_alarm=None)
    assert 0.2 < rows[0].found < 0.8
    assert len({row.found_count for row in rows}) == 1


@pytest.mark.parametrize("cuts", [[1], [63], [64], [65, 149], [10, 20, 128, 129], [127, 140]])
def test_sums_do_not_depend_on_how_the_slots_are_cut(cuts):
    point = Point(10, 8, -3, "rayleigh", "layer-by-layer", None, False, "spread", 1, 150)
    assert batch_slots(point) == 64
    pieces = [measure(point, *ends) for ends in itertools.pairwise([0, *sorted(cuts), 150])]
    whole, joined = measure(point, 0, 150), sum(pieces[1:], pieces[0])
    for name in ("slots", "found_users", "false_ids", "tap_error"):
        assert getattr(whole, name) > 0
        assert getattr(joined, name) == pytest.approx(getattr(whole, name), rel=1e-12)


def test_memory_does_not_grow_with_trials():
    def peak(trials):
        tracemalloc.start()
        try:
            sim.sweep(4, 1, 10, "layer-by-layer", trials=trials, threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(2_000_000) < 1.2 * peak(200_000)


def test_an_interrupted_sweep_resumes_where_it_was(tmp_path):
    with pytest.raises(StopError):
        sim.sweep(**SETTINGS, out=tmp_path, progress=stop_midway)
    saved = sum(row.slots for row in sim.load_sweep(tmp_path))
    assert 0 < saved < 1200
    assert set(contents(tmp_path)) == {"sweep.json", "sweep.csv"}

    reports = []
    rows = sim.sweep(**SETTINGS, out=tmp_path, progress=lambda *report: reports.append(report))
    assert (reports[0], reports[-1]) == ((saved, 1200), (1200, 1200))
    assert counts(rows) == counts(sim.sweep(**SETTINGS)) == counts(sim.load_sweep(tmp_path))
    lines = read_csv(tmp_path / "sweep.csv")
    unused = ("payload", "delivered", "antennas", "known_ids")
    assert list(lines[0]) == [n for n in vars(rows[0]) if not any(word in n for word in unused)]
    assert (lines[0]["found"], float(lines[3]["found"])) == ("", pytest.approx(rows[3].found))


def test_a_finished_sweep_writes_only_what_is_missing(tmp_path):
    sim.sweep(trials=3, out=tmp_path)
    (tmp_path / "sweep.csv").write_text("edited")
    before = contents(tmp_path)
    (tmp_path / "sweep.png").unlink()
    sim.sweep(trials=3, out=tmp_path)
    assert contents(tmp_path) == before
    assert sim.sweep(trials=4, out=tmp_path, force=True)[0].slots == 4
    assert contents(tmp_path)["sweep.csv"].startswith(b"m,users,")


def test_version_1_still_resumes(tmp_path):
    """The draws behind a seed are part of the format: the two halves must be of one sweep."""
    shutil.copy(HALF_DONE, tmp_path / "sweep.json")
    saved = sim.load_sweep(HALF_DONE)
    assert [(row.slots, row.found_count) for row in saved] == [(200, 164), (200, 625)]
    rows = sim.sweep(**HALF_DONE_SETTINGS, out=tmp_path)
    assert [row.slots for row in rows] == [400, 400]
    assert [row.found_count for row in rows] == [
        row.found_count + measure(row, 200, 400).found_users for row in saved
    ]
    slots, truth = batch(rows[1], 0)
    assert truth.user_ids[0].tolist() == [27888, 19488, 5356, 24445, 22336]
    np.testing.assert_allclose(
        slots[0, :2], [0.275434 - 0.369214j, -0.876629 - 1.331801j], atol=1e-5
    )


def test_a_stored_sweep_on_a_profile_with_doppler_still_resumes(tmp_path):
    shutil.copy(HALF_DONE.with_name("sweep-v1-profile.json"), tmp_path / "sweep.json")
    (saved,) = sim.load_sweep(tmp_path)
    assert (saved.channel, saved.slots) == ("etu:rate=1M:max-delay=2:doppler-hz=300", 10)
    (row,) = sim.sweep(6, 2, 20, "fast", "ETU:doppler-hz=300:max-delay=2", trials=20, out=tmp_path)
    assert (row.slots, row.found) == (20, pytest.approx(1, abs=0.05))
    np.testing.assert_allclose(
        batch(row, 0)[0][0, :2], [0.096604 + 1.169606j, 0.350534 - 0.863936j], atol=1e-5
    )


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"trials": 800}, {"users": [1, 6]}, {"false_alarm": None}, {"channel": "fixed"}],
    ids=lambda change: next(iter(change)),
)
def test_other_settings_are_refused(tmp_path, change):
    shutil.copy(HALF_DONE, tmp_path / "sweep.json")
    with pytest.raises(ValueError, match=rf"other settings \({next(iter(change))} was "):
        sim.sweep(**HALF_DONE_SETTINGS | change, out=tmp_path)
    assert contents(tmp_path) == {"sweep.json": HALF_DONE.read_bytes()}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 99', "format version 99"),
        ("rmaccess-sweep", "other", "not a saved sweep"),
        ("]", "", "damaged"),
        ('"slots": 200', '"slots": 500', "damaged"),
        ('"slots": 200', '"slots": 1.5', "damaged"),
        ('"slots": 200,', "", "damaged"),
        ('"m": 6', '"m": "6"', "damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, old, new, cause):
    text = HALF_DONE.read_text().replace(old, new)
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        sim.sweep(**HALF_DONE_SETTINGS, out=tmp_path)
    assert contents(tmp_path) == {"sweep.json": text.encode()}


def test_resuming_under_another_release_warns(tmp_path, caplog):
    document = json.loads(HALF_DONE.read_text()) | {"rmaccess": "0.0.1"}
    (tmp_path / "sweep.json").write_text(json.dumps(document))
    sim.sweep(**HALF_DONE_SETTINGS, out=tmp_path)
    assert "begun with rmaccess 0.0.1" in caplog.text


def test_files_of_others_and_a_busy_folder_are_left_alone(tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"sweep\.csv exists"):
        sim.sweep(trials=1, out=tmp_path)
    with pytest.raises(NotADirectoryError):
        sim.sweep(trials=1, out=tmp_path / "sweep.csv")
    assert contents(tmp_path) == {"sweep.csv": b"mine"}

    def intrude(done, total):
        sim.sweep(trials=1, out=tmp_path / "busy", force=True)

    with pytest.raises(BlockingIOError, match="another run"):
        sim.sweep(trials=1, out=tmp_path / "busy", progress=intrude)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"m": [8, 12]}, "m must be an integer from 4 to 11"),
        ({"users": []}, "at least one value"),
        ({"users": itertools.count()}, "at most 10000 points"),
        ({"snr_db": math.inf}, "snr_db"),
        ({"algorithm": "magic"}, "unknown algorithm 'magic'"),
        ({"algorithm": "ensemble:slow"}, "ensemble:thorough"),
        ({"algorithm": rm.Ensemble}, "an algorithm must be"),
        ({"algorithm": "iterative:depth=2"}, "no option 'depth'"),
        ({"algorithm": "iterative:list=two"}, "list=2x2"),
        ({"algorithm": "iterative:list=2:list=4"}, "twice"),
        ({"algorithm": "iterative:list=2:shuffles=4"}, "not both"),
        ({"m": [8, 4], "algorithm": "iterative:list=16"}, "at m = 4"),
        ({"channel": "rice"}, "unknown channel"),
        ({"channel": "fixed:paths=2"}, "max_delay above 0"),
        ({"channel": "fixed:max-delay=65"}, "at most 64"),
        ({"m": [8, 4], "channel": "etu:rate=2M"}, "ETU does not fit a slot at m = 4"),
        ({"channel": "etu:rate=fast"}, "rate=1M"),
        ({"channel": "eva:paths=2"}, "leave out paths"),
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"false_alarm": 1}, "false_alarm"),
        ({"threads": 0}, "threads"),
        ({"scheduler": ""}, "an address such as"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, settings, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        sim.sweep(**settings, out=tmp_path / "out")
    assert not contents(tmp_path)


SEARCHES = st.builds(rm.LayerByLayer, st.lists(st.integers(1, 8), max_size=3)) | st.builds(
    rm.ShiftMultiply, st.integers(1, 8)
)


@given(
    SEARCHES
    | st.builds(rm.Successive, SEARCHES, st.integers(1, 20))
    | st.builds(rm.Iterative, SEARCHES, st.integers(1, 20), st.integers(1, 9)),
    st.builds(
        sim.Channel,
        st.sampled_from(["fixed", "rayleigh"]),
        st.integers(1, 4),
        st.floats(1e-9, 64),
        st.floats(0, 10),
    )
    | st.builds(
        sim.Channel,
        profile=st.sampled_from([None, "EPA", "TDLC300"]),
        rate=st.floats(1, 1e8),
        max_delay=st.floats(0, 64),
        doppler_hz=st.floats(0, 1e5),
    ),
)
def test_names_lose_nothing(algorithm, channel):
    assert parse_algorithm(algorithm_name(algorithm), users=99) == algorithm
    assert parse_channel(channel_name(channel)) == channel

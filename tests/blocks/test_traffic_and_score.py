import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess

import rmaccess as rm
from rmaccess.sim.channels import chip_gains
from support.flowgraphs import collect


def play(source, m, most_items=10_000):
    """The slots and their truths."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(1 << m)
    flowgraph.connect(source, sink)
    flowgraph.run(most_items)
    slots = np.reshape(sink.data(), (-1, 1 << m))
    assert [tag.offset for tag in sink.tags()] == list(range(len(slots)))
    return slots, [pmt.to_python(tag.value) for tag in sink.tags()]


def test_a_slot_is_its_truth_plus_noise():
    source = rmaccess.traffic_source(
        6, 3, 10, poisson=True, paths=2, max_delay=4, seed=1, slots=200
    )
    slots, truths = play(source, 6)
    for slot, truth in zip(slots, truths, strict=True):
        gains = chip_gains(truth["taps"].reshape(-1, 2), truth["delays"].reshape(-1, 2), 6)
        slot -= (gains * rm.sequences(truth["user_ids"], 6)).sum(axis=0)
    assert np.mean(np.abs(slots) ** 2) == pytest.approx(truths[0]["noise_power"], rel=0.05)
    assert truths[0]["noise_power"] == pytest.approx(0.1)
    counts = [len(truth["user_ids"]) for truth in truths]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((3, 3), rel=0.3)


def test_a_seed_gives_the_same_slots_however_they_are_asked_for():
    def slots(seed, most_items):
        return play(rmaccess.traffic_source(5, seed=seed, slots=150), 5, most_items)[0]

    np.testing.assert_array_equal(slots(1, 1000), slots(1, 7))
    assert not np.array_equal(slots(1, 1000), slots(2, 1000))


def test_users_come_from_the_population_and_settings_apply_at_once():
    source = rmaccess.traffic_source(8, 2, population=range(1, 6), seed=1, slots=40)
    drawn = [set(truth["user_ids"]) for truth in play(source, 8)[1]]
    assert {len(user_ids) for user_ids in drawn} == {2}
    assert set().union(*drawn) == {1, 2, 3, 4, 5}
    source.set_users(0)
    source.set_snr_db(math.inf)
    assert np.array_equal(play(source, 8)[0], np.zeros((40, 256)))


def scored(source, detector, scoreboard):
    flowgraph = gr.top_block()
    flowgraph.connect(source, detector, scoreboard)
    reports = collect(flowgraph, scoreboard, "score")
    flowgraph.run()
    assert scoreboard.error is None
    return scoreboard.totals(), reports.messages


def test_the_loop_back_finds_its_users_with_the_least_squares_error():
    totals, reports = scored(
        rmaccess.traffic_source(8, 4, 20, fading="fixed", seed=1, slots=250),
        rmaccess.slot_detector(8, tag_output=True),
        rmaccess.scoreboard(8, window=100),
    )
    assert (totals["slots"], totals["sent"]) == (250, 1000)
    assert totals["found"] >= 990
    assert totals["false_ids"] <= 3
    assert totals["tap_error_db"] == pytest.approx(10 * math.log10(0.01 / 256), abs=1)
    assert [(report["slots"], report["sent"]) for report in reports] == [(100, 400)] * 2


def test_a_profile_with_doppler_is_played_and_scored():
    def totals(doppler_hz):
        channel = {"profile": "EVA", "rate": 2e6, "max_delay": 4, "doppler_hz": doppler_hz}
        truth = play(rmaccess.traffic_source(8, 1, slots=1, **channel), 8)[1][0]
        assert np.ptp(truth["delays"]) == pytest.approx(2.51)
        return scored(
            rmaccess.traffic_source(8, 3, 40, seed=1, slots=30, **channel),
            rmaccess.slot_detector(8, max_delay=6.51, tag_output=True),
            rmaccess.scoreboard(8),
        )[0]

    still, moving = totals(0), totals(600)
    assert min(still["found"], moving["found"]) >= 88
    assert still["tap_error_db"] + 3 < moving["tap_error_db"] < -20


def test_wrong_ids_count_as_false():
    totals, _ = scored(
        rmaccess.traffic_source(8, 1, fading="fixed", id_mapping="paper", seed=1, slots=30),
        rmaccess.slot_detector(8, rm.LayerByLayer(), tag_output=True),
        rmaccess.scoreboard(8),
    )
    assert (totals["found_share"], totals["false_per_slot"]) == (0, 1)
    assert math.isnan(totals["tap_error_db"])


def test_slots_without_a_truth_are_reported_once(capfd):
    totals, _ = scored(
        rmaccess.preamble_source(8, [1], slots=100),
        rmaccess.slot_detector(8, rm.LayerByLayer(), tag_output=True),
        rmaccess.scoreboard(8),
    )
    assert totals["slots"] == 0
    assert "".join(capfd.readouterr()).count("without an rm_truth tag") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"m": 4, "users": 65}, "from 0 to 64"),
        ({"users": 3, "population": [1, 2, 2]}, "from 0 to 2"),
        ({"population": range(2**28)}, "at most 1048576"),
        ({"snr_db": math.nan}, "snr_db"),
        ({"max_delay": 65}, "at most 64"),
        ({"profile": "ETU", "max_delay": 62}, "ETU does not fit"),
        ({"slots": -1}, "at least 0"),
    ],
)
def test_bad_arguments_name_the_allowed_range(options, cause):
    with pytest.raises(ValueError, match=cause):
        rmaccess.traffic_source(**options)

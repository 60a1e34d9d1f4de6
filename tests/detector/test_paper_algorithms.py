import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim
from support import paper_equations as paper
from support.detection import FIXED_GAIN, assert_found, detect, gains

LIST_OF_4 = rm.LayerByLayer((4,))


def compare(m, algorithm, literal, users, snr_db, count=12):
    slots, _ = sim.make_slots(m, count, users, snr_db, id_mapping="paper", seed=m)
    detector = rm.Detector(m, algorithm, false_alarm=None, id_mapping="paper")
    for slot, result in zip(slots, detector.detect_batch(slots), strict=True):
        assert gains(result) == pytest.approx(literal(slot.astype(complex)), abs=1e-4)


@pytest.mark.usefixtures("simd_target")
class TestAgreementWithTheEquations:
    """At SNRs where the algorithms often err, so that they must also err alike."""

    @pytest.mark.parametrize("m", range(4, 12))
    @pytest.mark.parametrize("widths", [(), (2, 2), (3, 1, 2)])
    def test_algorithm_1(self, m, widths):
        literal = lambda slot: dict([paper.layer_by_layer(slot, widths)])  # noqa: E731
        compare(m, rm.LayerByLayer(widths), literal, 1, 4 - m, count=12 if m < 10 else 3)

    @pytest.mark.parametrize("m", [4, 6, 8])
    def test_shift_and_multiply(self, m):
        compare(m, rm.ShiftMultiply(), lambda slot: dict([paper.shift_multiply(slot)]), 1, 4 - m)

    @pytest.mark.parametrize(("widths", "iterations"), [((), 5), ((4,), 5), ((), 1)])
    def test_algorithm_2(self, widths, iterations):
        algorithm = rm.Iterative(rm.LayerByLayer(widths), 6, iterations)
        compare(7, algorithm, lambda slot: paper.iterative(slot, 6, widths, iterations), 6, 15)

    @pytest.mark.parametrize(
        ("search", "literal"),
        [(rm.LayerByLayer(), paper.layer_by_layer), (rm.ShiftMultiply(), paper.shift_multiply)],
    )
    def test_successive_cancellation(self, search, literal):
        compare(7, rm.Successive(search, 5), lambda slot: paper.successive(slot, 5, literal), 5, 15)


def test_the_full_list_is_maximum_likelihood():
    slots, _ = sim.make_slots(5, 50, 1, -6, seed=2)
    results = rm.Detector(5, rm.LayerByLayer((16, 8, 4, 2)), false_alarm=None).detect_batch(slots)
    correlations = np.abs(slots @ rm.sequences(range(rm.id_count(5)), 5).T)
    assert np.array_equal(results.user_ids, correlations.argmax(axis=1))


@pytest.mark.parametrize(
    ("widths", "found"),
    [((), [0.25, 0.47, 0.71, 0.91, 0.99]), ((4,), [0.41, 0.67, 0.89, 0.98, 0.995])],
)
def test_one_user_is_found_as_often_as_the_reference(widths, found):
    detector = rm.Detector(8, rm.LayerByLayer(widths), false_alarm=None)
    for snr_db, least in zip(range(-8, -3), found, strict=True):
        error = (least * (1 - least) / 2000) ** 0.5
        assert_found(detect(detector, 2000, 1, snr_db, channel=FIXED_GAIN)[1], least - 3 * error)


@pytest.mark.parametrize(
    ("m", "widths", "found"),
    [
        (8, (), {4: 0.994, 8: 0.959, 12: 0.844, 16: 0.518}),
        (8, (4,), {4: 0.994, 8: 0.976, 12: 0.950, 16: 0.807}),
        (10, (8,), {16: 0.98, 24: 0.97, 30: 0.91, 32: 0.83}),
    ],
)
def test_algorithm_2_finds_as_many_as_the_reference(m, widths, found):
    for users, least in found.items():
        detector = rm.Detector(m, rm.Iterative(rm.LayerByLayer(widths), users), false_alarm=None)
        assert_found(detect(detector, 1000 if m == 8 else 150, users)[1], least)


def test_shuffles_help_the_baseline():
    plain, shuffled = (
        detect(rm.Detector(8, rm.ShiftMultiply(count)), 1000, 1, -5, channel=FIXED_GAIN)[1].found
        for count in (1, 4)
    )
    assert shuffled > plain + 0.05


@pytest.mark.parametrize("snr_db", [0, 20, 60])
def test_one_tap_has_an_error_of_noise_power_over_chips(snr_db):
    _, score = detect(rm.Detector(8, rm.LayerByLayer()), 4000, 1, snr_db, channel=FIXED_GAIN)
    assert score.tap_error == pytest.approx(10 ** (-snr_db / 10) / 256, rel=0.06)


def test_users_1_to_8_are_found_as_well_as_random_ones():
    detector = rm.Detector(8, rm.Iterative(LIST_OF_4, 8))
    random_ids = detect(detector, 2000, 8)[1].found
    assert_found(detect(detector, 2000, user_ids=range(1, 9))[1], random_ids - 0.002)


def test_no_id_is_reported_twice():
    result, _ = detect(rm.Detector(4, rm.Iterative(max_users=16), false_alarm=None), 200, 3)
    assert all(len(gains(slot)) == len(slot.users) > 0 for slot in result)

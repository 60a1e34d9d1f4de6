"""Payloads in a cell, power control, and barring over the air."""

import pickle
from collections import defaultdict

import numpy as np
import pytest
from gnuradio import gr, rmaccess

from rmaccess import air
from rmaccess.air._cell.beacon import answer_slots, answered
from rmaccess.air._cell.delivery import receipt_for
from rmaccess.sim.impairments import compressed, with_phase_noise
from support import cell as scenarios
from support.cell import Cell, idle_beacons
from support.flowgraphs import collect
from support.grc import example_class
from support.in_process import run as command
from support.readings import deliver_readings, post_payload
from support.uhd import UsrpSink, usrp_source

STEADY = {"paths": 1, "max_delay": 0, "doppler_hz": 0, "snr_db": 30}


def data_cell(count=1, payload_bytes=12, access_point=None, **options):
    size = {"payload_bytes": payload_bytes}
    return Cell(count, 1, access_point=size | (access_point or {}), **size, **options)


def delivered(cell):
    payloads = defaultdict(list)
    for user in cell.delivered:
        payloads[user.id].append(user.payload)
    return payloads


@pytest.mark.parametrize(("m", "size"), [(6, 62), (7, 3), (8, 1), (8, 62), (9, 12)])
def test_payloads_of_every_length_arrive_in_order_beside_plain_requests(m, size):
    cell = data_cell(1, size, m=m, radios=STEADY, user_id=7)
    payloads = [bytes(range(size)), b"", b""]
    for payload in payloads:
        cell.devices[1].send(payload)
    cell.settle()
    assert delivered(cell) == {7: payloads}
    assert [(o.payload, o.admitted, o.tries) for o in cell.outcomes] == [
        (payload, True, 1) for payload in [None, *payloads]
    ]


def test_a_payload_is_put_out_once_though_its_answers_are_lost_for_longer_than_memory():
    cell = data_cell(access_point={"memory_frames": 2}, radios=STEADY, max_backoff_frames=1)
    cell.devices[1].send(b"once", 7)
    cell.loses = lambda radio, burst: radio == 0 and len(burst.samples) > 2400
    cell.run(36)
    assert not cell.outcomes
    cell.loses = lambda radio, burst: False
    cell.settle()
    assert cell.heard.count(7) == cell.outcomes[0].tries >= 3
    assert (delivered(cell), cell.outcomes[0].admitted) == ({7: [b"once"]}, True)


def test_a_try_whose_payload_is_lost_is_not_answered():
    def cut_off_the_payload(radio, burst):
        burst.samples[800:] *= not radio
        return False

    cell = data_cell(radios=STEADY, max_tries=1)
    cell.loses = cut_off_the_payload
    cell.devices[1].send(b"lost", 7)
    cell.settle()
    assert (cell.heard, cell.delivered) == ([7], [])
    assert [(o.payload, o.admitted) for o in cell.outcomes] == [(b"lost", False)]


def test_the_answer_to_one_packet_is_not_taken_for_the_next():
    receipts = [{7: receipt_for(bytes([0, number]))} for number in range(200)]
    beacon = np.array([*np.ones((2, 256)), *answer_slots([7], 8, receipts[0])])
    assert [bool(answered(beacon, [7], each)) for each in [*receipts, {}]] == [True] + 200 * [False]


def test_a_restarted_device_may_send_the_same_again():
    cell = data_cell(radios=STEADY)
    for _ in range(2):
        cell.devices[1] = air.Device(timing_offset=100, payload_bytes=12, seed=1)
        cell.devices[1].send(b"on", 7)
        cell.settle()
    assert delivered(cell) == {7: [b"on", b"on"]}


def test_both_ends_carry_on_after_pickling():
    cell = data_cell(radios=STEADY)
    cell.devices[1].send(b"kept", 7)
    cell.run(10)
    cell.access_point, cell.devices = pickle.loads(pickle.dumps((cell.access_point, cell.devices)))
    cell.settle()
    assert delivered(cell) == {7: [b"kept"]}


def test_antennas_and_known_ids_work_with_payloads():
    options = {"antennas": 2, "known_ids": [1, 2]}
    cell = data_cell(3, access_point=options, radios={"antennas": 2}, max_tries=2)
    for user_id, device in cell.devices.items():
        device.send(bytes([user_id]), user_id)
    cell.settle()
    assert delivered(cell) == {1: [b"\1"], 2: [b"\2"]}
    assert {o.user_id: o.admitted for o in cell.outcomes} == {1: True, 2: True, 3: False}
    assert {len(user.taps) for user in cell.delivered} == {2}


@pytest.mark.parametrize(("theirs", "ours"), [(0, 12), (12, 0), (12, 11)])
def test_a_device_is_silent_in_a_cell_of_other_payloads(theirs, ours):
    cell = Cell(1, 1, access_point={"payload_bytes": theirs}, payload_bytes=ours, user_id=7)
    cell.run(16)
    assert (cell.tries, cell.devices[1].cell_payload_bytes) == ([], theirs)


@pytest.mark.parametrize(
    ("options", "arguments", "cause"),
    [
        ({}, (b"a", 1), "payload_bytes is 0"),
        ({"payload_bytes": 2}, (b"abc", 1), "too long"),
        ({"payload_bytes": 2}, ("a", 1), "must be bytes"),
        ({"payload_bytes": 2}, (b"a",), "needs a user_id"),
        ({"payload_bytes": 2}, (b"a", 1 << 28), "user_id at m = 8"),
        ({"payload_bytes": 63}, (), "from 0 to 62"),
        ({"payload_bytes": 2, "m": 5}, (), "at least 6"),
        ({"payload_bytes": 2, "access_slot": 2}, (), "from 0 to 1"),
    ],
)
def test_what_cannot_be_sent_is_refused(options, arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        air.Device(**options).send(*arguments)


def test_the_block_reports_a_full_queue_and_a_cell_without_payloads():
    block = rmaccess.device(payload_bytes=4, queue_size=2)
    for user_id in (5, 5, 6, 5):
        post_payload(block, user_id, b"a")
    flowgraph, sink = gr.top_block(), UsrpSink(now=0, latency=0)
    flowgraph.connect(usrp_source(idle_beacons(12), 0), block, sink)
    status = collect(flowgraph, block, "status")
    flowgraph.run()
    assert [each for each in status.messages if each["event"] != "locked"] == [
        {"event": "queue_full", "user_id": 5},
        {"event": "payload_mismatch", "payload_bytes": 0},
    ]
    assert not sink.bursts


@pytest.mark.parametrize(
    ("radios", "users_per_radio", "readings"),
    [(4, 1, 3), pytest.param(10, 10, 10, marks=pytest.mark.slow)],
)
def test_a_flowgraph_delivers_every_reading_once_through_lost_beacons_and_answers(
    radios, users_per_radio, readings
):
    run = deliver_readings(radios, readings, seed=1, users_per_radio=users_per_radio)
    assert run.received == run.sent
    assert all(outcome["admitted"] for outcome in run.outcomes)
    assert min(run.lost_beacons, run.lost_answers) > 0
    assert max(outcome["tries"] for outcome in run.outcomes) > 1


def test_the_sensors_example_delivers_from_near_and_far(tmp_path):
    flowgraph = example_class("cell_sensors", tmp_path)()
    pdus = collect(flowgraph, flowgraph.access_point, "pdus")
    flowgraph.start()
    try:
        pdus.wait_until(lambda seen: {facts["user_id"] for facts, _ in seen} == {1, 2})
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert {bytes(payload) for _, payload in pdus.messages} == {b"21.5 C"}
    assert max(facts["snr_db"] for facts, _ in pdus.messages) < 45


def test_the_demo_delivers_readings():
    process = command("demo", "--cell", "--payload", "--users", 2)
    assert "Delivered 6 of 6 readings, 0 repeated or wrong" in process.stdout


def test_power_control_keeps_near_devices_from_burying_far_ones():
    buried, controlled = (scenarios.near_and_far(8, 2, 1, target) for target in (None, 20))
    assert sum(outcome.admitted for outcome in buried.outcomes) <= 12
    assert sum(outcome.admitted for outcome in controlled.outcomes) >= 15


def test_a_device_arrives_at_the_target_and_ramps_up_when_unanswered():
    cell = Cell(1, 1, radios=STEADY | {"snr_db": 70}, access_point={"target_snr_db": 20})
    cell.loses = lambda radio, burst: radio == 1 and len(cell.tries) in (2, 3)
    for user_id in (1, 2):
        cell.wake([user_id])
        cell.settle()
    assert [user.snr_db for user in cell.admitted] == pytest.approx([20, 26], abs=1.5)


def test_the_impairments_are_as_stated():
    levels = compressed(np.array([0.01j, 1, 100], np.complex64), 1)
    assert levels == pytest.approx([0.01j, 2**-0.25, 1], rel=1e-4)
    tone = with_phase_noise(np.ones(1 << 17, np.complex64), 2, 1e6, np.random.default_rng(1))
    assert np.degrees(np.angle(tone)).std() == pytest.approx(2, rel=0.05)


def test_a_crowd_is_barred_over_the_air_until_it_is_in():
    cell, chances = data_cell(10, radios={"paths": 1}), []
    cell.lock()
    for user_id in range(80):
        cell.devices[1 + user_id % 10].send(b"up", user_id)
    while any(device.pending for device in cell.devices.values()):
        cell.run(1)
        chances.append(cell.access_point.access_chance)
    assert delivered(cell) == {user_id: [b"up"] for user_id in range(80)}
    assert np.mean([outcome.tries for outcome in cell.outcomes]) < 2.5
    assert min(chances) < 0.5
    assert chances[-1] == 1

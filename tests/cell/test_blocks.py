"""The blocks, their examples and the demo.

A flowgraph's threads are not in step with its simulated clocks, so on a loaded machine a burst
can be late. These tests ask for what must hold even then.
"""

import re
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.base import first_error

from rmaccess import air
from rmaccess.air._cell.beacon import beacon_samples
from support.air import noise
from support.flowgraphs import collect, post
from support.grc import example_class
from support.in_process import run as command
from support.uhd import UsrpSink, on_air, usrp_source

START = Fraction(1_800_000_000)
FRAME_S = Fraction(1, 50)


def played(bursts, frames, filter_delay=100):
    count = 20_000 * frames
    hiss = noise(np.random.default_rng(1), count, 20)
    return on_air(bursts, START, count, filter_delay=filter_delay) + hiss


def beacons(frames, answers=()):
    """Only the last one answers."""
    waveform = air.Waveform(8, downlink=True)
    return [
        (START + frame * FRAME_S, beacon_samples(waveform, answers if frame == frames - 1 else []))
        for frame in range(frames)
    ]


def access(user_id, frame, slot):
    samples = air.Transmitter(8, sync="grid").send([user_id], gains=[0.5], delays=[3])
    return START + (frame + Fraction(16 + slot, 25)) * FRAME_S, samples


def run(block, source, *ports, latency=0):
    flowgraph, sink = gr.top_block(), UsrpSink(now=START, latency=latency)
    flowgraph.connect(source, block, sink)
    collectors = [collect(flowgraph, block, port) for port in ports]
    flowgraph.run()
    assert (first_error(flowgraph), sink.violations) == (None, [])
    return sink, *(collector.messages for collector in collectors)


def test_the_access_point_reports_once_answers_each_time_and_keeps_uhds_contract():
    samples = played([access(5, 1, 2), access(5, 3, 7)], 12)
    source = usrp_source(samples, START, overflows=[(130_000, 25_000)])
    block = rmaccess.access_point(timing_offset=100)
    sink, users, slots, status = run(block, source, "users", "slots", "status")

    ((metadata, taps),) = users
    assert (metadata["user_id"], metadata["slot"], metadata["sample"]) == (5, 10, 34_500)
    assert metadata["rx_time"] == (START, pytest.approx(0.0344))
    assert (metadata["delays"][0], taps[0]) == pytest.approx((3, 0.5), abs=0.05)
    assert [slot["slot"] for slot in slots if slot["user_ids"] == [5]] == [10, 31]
    assert np.median([slot["noise_power"] for slot in slots]) == pytest.approx(0.01, rel=0.1)
    assert [(each["event"], each["lost_samples"]) for each in status] == [("overflow", 25_000)]
    frames = {round((time - START) / FRAME_S): len(burst) for time, burst in sink.bursts}
    assert list(frames)[:12] == list(range(4, 16))
    # An answer slot follows the sync word. Where a block's input is cut moves it by a frame.
    first, second = (frame for frame, length in frames.items() if length > 1600)
    assert first in (6, 7)
    assert second in (8, 9)


def test_the_access_point_names_the_right_timing_offset():
    source = usrp_source(played(beacons(8), 8, filter_delay=87.5), START)
    _, status = run(rmaccess.access_point(), source, "status")
    assert status == [{"event": "timing_offset", "measured": pytest.approx(87.5, abs=0.1)}]


def test_the_device_locks_sends_on_time_and_reports_each_outcome():
    block = rmaccess.device(8, 5, timing_offset=100, access_slot=2, max_tries=1)
    for request in ("six", 6, 1 << 40):
        post(block, "request", request)
    source = usrp_source(played(beacons(16, answers=[5]), 30), START)
    sink, outcomes, status = run(block, source, "outcomes", "status")

    assert outcomes == [
        {"user_id": 5, "admitted": True, "tries": 1, "frames": 12},
        {"user_id": 6, "admitted": False, "tries": 1, "frames": 12},
    ]
    assert [each["event"] for each in status] == ["locked", "beacon_lost"]
    assert status[0]["cfo_hz"] == pytest.approx(0, abs=10)
    ((time, _),) = sink.bursts
    assert float(time - START) == pytest.approx(7 * 0.02 + 18 * 800e-6 + 8e-6, abs=1.1e-6)


def test_a_radio_without_time_is_pointed_to_burst_mode():
    _, status = run(rmaccess.device(), blocks.vector_source_c(1000 * [0]), "status")
    assert status == [{"event": "no_time"}]


def cell(**options):
    flowgraph, radios = gr.top_block(), rmaccess.simulated_radios(2, seed=1, **options)
    stations = rmaccess.access_point(timing_offset=100), rmaccess.device(timing_offset=100, seed=1)
    for index, station in enumerate(stations):
        flowgraph.connect((radios, index), station, (radios, index))
    return flowgraph, radios, *stations


def test_a_cell_survives_a_stop_and_a_start():
    flowgraph, _, _, device = cell()
    outcomes = collect(flowgraph, device, "outcomes")
    for count in (1, 2):
        flowgraph.start()
        post(device, "request", count)
        try:
            outcomes.wait_until(lambda messages: len(messages) == count)  # noqa: B023
        finally:
            flowgraph.stop()
            flowgraph.wait()
    assert [(each["user_id"], each["admitted"]) for each in outcomes.messages] == [
        (1, True),
        (2, True),
    ]


def test_late_beacons_are_dropped_and_counted():
    flowgraph, radios = gr.top_block(), rmaccess.simulated_radios(1, latency=0.1)
    head = blocks.head(gr.sizeof_gr_complex, 90_000)
    flowgraph.connect(radios, head, rmaccess.access_point(), radios)
    flowgraph.run()
    assert radios.late in (5, 6)


def test_a_sinks_complaint_is_reported():
    block = rmaccess.access_point()
    body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.intern("time_error"))
    post(block, "async_msgs", pmt.cons(pmt.intern("uhd_async_msg"), body))
    _, status = run(block, usrp_source(np.zeros(1000), START), "status")
    assert (status, block.late) == ([{"event": "late_burst", "late": 1}], 1)


def test_the_loop_back_example_admits_its_device_and_its_crowd(tmp_path):
    flowgraph = example_class("cell_loopback", tmp_path)()
    flowgraph.set_crowd(5)
    flowgraph.wake_crowd.set_period(100)
    outcomes = collect(flowgraph, flowgraph.crowd_device, "outcomes")
    users = collect(flowgraph, flowgraph.access_point, "users")
    expected = {1, *range(100, 105)}
    flowgraph.start()
    try:
        users.wait_until(lambda pdus: expected <= {pdu[0]["user_id"] for pdu in pdus})
        outcomes.wait_until(lambda messages: any(each["admitted"] for each in messages))
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert first_error(flowgraph) is None


def test_the_demo_shows_every_device_getting_in():
    process = command("demo", "--cell", "--ids", "5,0x1f,77")
    assert process.returncode == 0, process.stderr
    assert re.findall(r"(\d+) +admitted", process.stdout) == ["5", "31", "77"]
    assert "3 of 3 devices got in" in process.stdout


def test_the_demo_ends_when_no_beacon_is_heard():
    process = command("demo", "--cell", "--ids", "5", "--snr", -40)
    assert re.search(r"5 +no beacon", process.stdout)
    assert "0 of 1 devices got in" in process.stdout

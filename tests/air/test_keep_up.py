"""keep_up, on a clock that only the detector's work moves."""

import numpy as np
import pytest
from gnuradio import blocks, gr, rmaccess

from rmaccess import air
from rmaccess._internal import Pacer
from support.air import gaussian, ids_of, noise, random_ids
from support.flowgraphs import collect
from support.in_process import run

PERIOD, PERIOD_S = 800, 800e-6


class Machine:
    """A Pacer on a computer that takes ``unit_s`` for each unit of work."""

    def __init__(self, unit_s):
        self.now = 0.0
        self.pacer = Pacer(256, lambda: self.now)
        note = self.pacer.note

        def take_time(work):
            self.now += work * unit_s
            note(work)

        self.pacer.note = take_time

    def listen(self, samples, periods_a_push):
        """The results, and how long after its samples had arrived each push was done."""
        receiver = air.Receiver(sync="grid", keep_up=True)
        receiver._pacer = self.pacer
        results, delays, arrived = [], [], self.now
        for piece in samples.reshape(-1, periods_a_push * PERIOD):
            arrived += periods_a_push * PERIOD_S
            self.now = max(self.now, arrived)
            results += [result for _, result in receiver.push(piece)]
            delays.append(self.now - arrived)
        return results, delays


def traffic(rng, slots, gains_db):
    """Eight different slots, repeated."""
    transmitter, sent, periods = air.Transmitter(sync="grid"), [], []
    for _ in range(8):
        sent.append(random_ids(rng, len(gains_db)))
        phases = np.exp(1j * np.angle(gaussian(rng, len(gains_db))))
        periods.append(noise(rng, PERIOD, 20))
        for user, gain_db, phase in zip(sent[-1], gains_db, phases, strict=True):
            burst = transmitter.send([user], delays=[rng.uniform(0, 16)])
            periods[-1] += 10 ** (gain_db / 20) * phase * burst
    return np.tile(np.concatenate(periods), slots // 8), sent * (slots // 8)


@pytest.mark.parametrize(("unit_s", "periods_a_push"), [(2e-6, 1), (2e-6, 16), (4e-6, 8)])
def test_a_crowd_is_hurried_and_the_few_after_it_are_found_at_once(unit_s, periods_a_push):
    rng = np.random.default_rng(1)
    crowd, sent = traffic(rng, 320, [20, 18, *48 * [0]])
    few, sent_later = traffic(rng, 64, 4 * [0])
    results, delays = Machine(unit_s).listen(np.concatenate([crowd, few]), periods_a_push)

    assert max(delays) < 0.08
    assert np.mean([result.hurried for result in results[:320]]) > 0.9
    found = [ids_of(result) for result in results]
    assert all(ids <= set(users) for ids, users in zip(found, sent + sent_later, strict=False))
    assert np.mean([set(users[:2]) <= ids for ids, users in zip(found, sent, strict=False)]) > 0.5
    assert np.mean([len(ids) for ids in found[324:]]) > 3.8


def test_a_quick_machine_gives_what_a_file_would():
    samples, _ = traffic(np.random.default_rng(2), 32, 8 * [0])
    results, _ = Machine(1e-7).listen(samples, 8)
    assert results == [result for _, result in air.Receiver(sync="grid").push(samples)]
    assert not any(result.hurried for result in results)


def test_a_machine_too_slow_for_any_search_skips_slots_rather_than_fall_behind():
    samples, _ = traffic(np.random.default_rng(3), 800, [0])
    results, delays = Machine(8e-5).listen(samples, 8)
    assert max(delays[70:]) < 0.1
    assert 0.05 < np.mean([len(result.users) for result in results[400:]]) < 0.7
    assert all(result.hurried for result in results if not result.users)


def test_a_stall_costs_a_light_load_no_user():
    machine = Machine(1e-6)
    with machine.pacer.working_on(PERIOD_S):
        machine.now += 0.1
    results, _ = machine.listen(traffic(np.random.default_rng(4), 64, [0, 0])[0], 8)
    assert {len(result.users) for result in results} == {2}


def test_a_source_that_pauses_hurries_nobody():
    machine, limits = Machine(1e-6), []
    for pause_s in (0, 60):
        machine.now += pause_s
        with machine.pacer.working_on(PERIOD_S):
            limits.append(machine.pacer.limit(1))
    assert limits[1] == pytest.approx(limits[0])


@pytest.mark.parametrize("keep_up", [True, False])
def test_the_block_marks_hurried_slots_and_says_so(monkeypatch, keep_up):
    monkeypatch.setattr(Pacer, "limit", lambda self, slots: (25, 0))
    samples, _ = traffic(np.random.default_rng(5), 16, 4 * [0])
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(sync="grid", keep_up=keep_up)
    flowgraph.connect(blocks.vector_source_c(samples.astype(np.complex64)), receiver)
    slots, status = (collect(flowgraph, receiver, port) for port in ("slots", "status"))
    flowgraph.run()
    assert [slot["hurried"] for slot in slots.messages] == 16 * [keep_up]
    hurried = [event["slots"] for event in status.messages if event["event"] == "hurried"]
    assert sum(hurried) == 16 * keep_up


@pytest.mark.parametrize("keep_up", [True, None])
def test_an_access_point_off_a_radio_is_paced_only_when_told(monkeypatch, keep_up):
    monkeypatch.setattr(Pacer, "limit", lambda self, slots: (0, 0))
    flowgraph, block = gr.top_block(), rmaccess.access_point(keep_up=keep_up)
    source = blocks.vector_source_c(noise(np.random.default_rng(6), 50_000, 20).astype("c8"))
    flowgraph.connect(source, block, blocks.null_sink(gr.sizeof_gr_complex))
    slots = collect(flowgraph, block, "slots")
    flowgraph.run()
    assert {slot["hurried"] for slot in slots.messages} == {bool(keep_up)}


@pytest.mark.parametrize(("command", "is_default"), [("rx", True), ("decode", False)])
def test_only_the_live_command_keeps_up_by_default(command, is_default):
    assert ("[default: keep-up]" in " ".join(run(command, "--help").stdout.split())) == is_default

"""Packets through Transmitter and Receiver."""

from fractions import Fraction

import numpy as np
import pytest

from rmaccess import air
from support.air import detuned, noise, push_all
from support.packets import delivery_of, grid_packets, lone_bursts


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def on_the_grid(samples, truth, antennas=1):
    receiver = air.Receiver(sync="grid", payload_bytes=12, antennas=antennas)
    delivery = delivery_of(push_all(receiver, samples), truth)
    assert delivery.wrong == 0
    return delivery


@pytest.mark.parametrize(("users", "profile", "cfo_hz"), [(20, "flat", 40), (14, "EVA", 200)])
def test_a_crowd_delivers(rng, users, profile, cfo_hz):
    assert on_the_grid(*grid_packets(rng, 25, users, 20, profile, cfo_hz=cfo_hz)).share > 0.95


def test_two_antennas_deliver_a_larger_crowd(rng):
    assert on_the_grid(*grid_packets(rng, 12, 24, 20, "EVA", antennas=2), antennas=2).share > 0.97


def test_a_burst_delivers_under_a_jammer_that_two_antennas_can_null(rng):
    burst = air.Transmitter(payload_bytes=12).send([5, 7], payloads=[b"five", b"seven"])
    burst = detuned(np.pad(burst, 1000), 9e3)
    samples = np.outer([1, 0.7j], burst) + np.outer([0.8, -1], noise(rng, len(burst), -25))
    samples += noise(rng, samples.size, 15).reshape(samples.shape)
    ((_, result),) = push_all(air.Receiver(payload_bytes=12, antennas=2), samples)
    assert {user.id: user.payload for user in result.users} == {5: b"five", 7: b"seven"}


def test_an_overloaded_slot_gives_nothing_wrong(rng):
    assert on_the_grid(*grid_packets(rng, 8, 40)).share < 0.5


def test_users_found_beside_a_tone_20_db_up_deliver(rng):
    samples, truth = grid_packets(rng, 15, 8, 20, "EVA")
    delivery = on_the_grid(samples + detuned(np.full(len(samples), 2), 61_234), truth)
    assert delivery.delivered > 0.9 * delivery.found > 60


@pytest.mark.parametrize("size", [12, 64])
def test_a_weak_burst_from_a_cheap_radio_delivers(rng, size):
    assert lone_bursts(rng, 40, -2, size=size).delivered >= 39


def test_a_weak_user_delivers_under_a_strong_ones_leak_and_offsets_are_measured(rng):
    sender, receiver = (
        make(sync="grid", payload_bytes=12) for make in (air.Transmitter, air.Receiver)
    )
    samples = detuned(sender.send([5], payloads=[b"strong"]), 250)
    samples += 0.01 * detuned(sender.send([7], payloads=[b"weak"]), -120)
    ((_, result),) = push_all(receiver, samples + noise(rng, len(samples), 45))
    assert [user.payload for user in result.users] == [b"strong", b"weak"]
    strong, weak = result.users
    assert strong.cfo_hz == pytest.approx(250, abs=2)
    assert weak.cfo_hz == pytest.approx(-120, abs=30)  # over seeds, its error is about 10 Hz


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("m", [6, 11])
def test_packets_do_not_depend_on_how_the_stream_is_cut(rng, sync, m):
    options = {"sync": sync, "payload_bytes": 5, "radio_rate": 2.4e6, "lo_offset": 5e5}
    sender, receiver = air.Transmitter(m, **options), air.Receiver(m, false_alarm=1e-9, **options)
    sent = [b"first", b"", b"third"]
    samples = np.concatenate([sender.send([9], payloads=[payload]) for payload in sent])
    samples = samples + noise(rng, len(samples), 10)
    received = [pair for piece in np.array_split(samples, 41) for pair in receiver.push(piece)]
    received += receiver.flush()
    assert [user.payload for _, result in received for user in result.users] == sent
    assert [slot.sample for slot, _ in received] == pytest.approx(
        sender.length * np.arange(3), abs=2
    )
    assert (received[0][0].chips.shape, received[0][0].packet.shape) == ((1 << m,), (4 << m,))


def test_the_grid_of_packets_restarts_at_every_second():
    sender = air.Transmitter(sync="grid", payload_bytes=4)  # 312.5 to a second
    receiver = air.Receiver(sync="grid", payload_bytes=4)
    last, first = (sender.send([5], payloads=[payload]) for payload in (b"last", b"1st"))
    samples = np.concatenate([last, np.zeros(1600), first])
    received = receiver.push(samples, time=7 + 311 * Fraction(3200, 10**6)) + receiver.flush()
    assert [result.users[0].payload for _, result in received] == [b"last", b"1st"]
    assert received[1][0].rx_time == (8, 0)

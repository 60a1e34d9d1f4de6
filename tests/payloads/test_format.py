"""Packet version 1, against an encoder written from docs/packets.md alone, and known answers."""

import json
import math
import zlib
from pathlib import Path

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air

KNOWN = json.loads(Path(__file__).with_name("packet_v1.json").read_text())


def splitmix64(state):
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def specified_bits(user_id, payload, m, longest, symbols=None):
    steps = 8 * longest + 37
    symbols = symbols or math.ceil(steps / 34)
    crc = zlib.crc32(user_id.to_bytes(8, "big") + payload).to_bytes(4, "big")
    message = [*np.unpackbits(np.frombuffer(crc + payload, np.uint8)), 1]
    message += [0] * (steps - len(message))
    taps = [1, 0, 1, 0, 1], [1, 1, 0, 1, 1], [1, 1, 1, 1, 1]
    coded = np.array([np.convolve(message, each)[:steps] % 2 for each in taps]).T.ravel()
    length = 16 * math.ceil(steps / 5)
    codeword = np.pad(coded, (0, length - len(coded)))
    shared = splitmix64(2**64 - 1)
    keys = [next(shared) for _ in range(length)]
    interleaved = codeword[sorted(range(length), key=keys.__getitem__)]

    total, own = 2 * symbols << m, splitmix64(user_id)
    words = [next(own) for _ in range(total // 64)]
    rotations = [next(own) % length for _ in range(math.ceil(total / length))]
    return np.array(
        [
            interleaved[(n + rotations[n // length]) % length] ^ (words[n // 64] >> n % 64 & 1)
            for n in range(total)
        ]
    )


def specified_chips(user_id, payload, m, longest, symbols=None):
    signs = 1 - 2 * specified_bits(user_id, payload, m, longest, symbols).reshape(-1, 2, 1 << m)
    return np.concatenate([rm.sequence(user_id, m), *(signs[:, 0] + 1j * signs[:, 1]) / 2**0.5])


@pytest.mark.parametrize("m", range(6, 12))
@pytest.mark.parametrize(
    ("longest", "length", "symbols"), [(1, 0, None), (12, 12, None), (12, 5, 7), (64, 64, None)]
)
def test_the_chips_are_the_specified_ones(m, longest, length, symbols):
    user_id, payload = rm.id_count(m) - 3, np.random.default_rng(m).bytes(length)
    (chips,) = rm.packets([user_id], [payload], m, payload_bytes=longest, payload_symbols=symbols)
    assert chips == pytest.approx(specified_chips(user_id, payload, m, longest, symbols))


@pytest.mark.parametrize("case", KNOWN["cases"], ids=lambda case: case["payload_hex"][:8])
def test_the_known_answers_stand(case):
    assert KNOWN["version"] == air.PACKET_VERSION
    m, payload = case["m"], bytes.fromhex(case["payload_hex"])
    options = {name: case[name] for name in ("payload_bytes", "payload_symbols")}
    signs = 1 - 2.0 * np.unpackbits(np.frombuffer(bytes.fromhex(case["stream_hex"]), np.uint8))
    parts = signs.reshape(-1, 2, 1 << m) / 2**0.5
    packet = np.concatenate([rm.sequence(case["user_id"], m), *(parts[:, 0] + 1j * parts[:, 1])])
    assert rm.packets([case["user_id"]], [payload], m, **options)[0] == pytest.approx(packet)
    (user,) = rm.Detector(m, **options).detect(packet).users
    assert (user.id, user.payload) == (case["user_id"], payload)

    burst = air.Transmitter(m, **options).send([case["user_id"]], payloads=[payload])
    for index, (real, imaginary) in case["burst_samples"].items():
        assert burst[int(index)] == pytest.approx(complex(real, imaginary), abs=1e-6)


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_a_packet_is_the_slot_as_it_is_and_then_symbols_like_it(sync):
    plain, sender = (air.Transmitter(8, sync=sync, cell_id=9, payload_bytes=n) for n in (0, 12))
    samples = sender.send([5], payloads=[b"21.5 C"])
    assert len(samples) == sender.length == plain.length + 4 * 800
    assert np.array_equal(samples[: plain.length], plain.send([5]))
    symbols = specified_chips(5, b"21.5 C", 8, 12).reshape(5, 256)[1:]
    expected = np.concatenate([plain.waveform.slot(chips) for chips in symbols])
    assert samples[plain.length :] == pytest.approx(expected, abs=1e-6)


def test_a_loud_packet_is_turned_down_as_a_whole():
    sender = air.Transmitter(8, payload_bytes=12)
    quiet, loud = (sender.send([5], gains=[gain], payloads=[b"x"]) for gain in (1, 50))
    assert 0.8 < abs(loud).max() <= 0.9
    assert loud == pytest.approx(quiet * abs(loud).max() / abs(quiet).max(), abs=1e-5)


@pytest.mark.parametrize(
    ("m", "options", "cause"),
    [
        (8, {"payload_bytes": 65}, "from 0 to 64"),
        (5, {"payload_bytes": 1}, "m of at least 6"),
        (6, {"payload_bytes": 12, "payload_symbols": 3}, "from 4 to 64"),
        (8, {"payload_bytes": 12, "payload_symbols": 65}, "from 1 to 64"),
        (8, {"payload_symbols": 3}, "0 payload bytes"),
    ],
)
@pytest.mark.parametrize("make", [rm.Detector, air.Transmitter, air.Receiver])
def test_a_format_that_does_not_exist_is_refused(make, m, options, cause):
    with pytest.raises(ValueError, match=cause):
        make(m, **options)


@pytest.mark.parametrize(
    ("longest", "payloads", "error", "cause"),
    [
        (12, [13 * b"x"], ValueError, "13 bytes is too long: payload_bytes is 12"),
        (0, [b"x"], ValueError, "payload_bytes is 0"),
        (12, [b"a", b"b"], ValueError, "one entry a user"),
        (12, ["text"], TypeError, "must be bytes"),
        (12, [3], TypeError, "must be bytes"),
        (12, b"a", TypeError, "must be a list"),
    ],
)
def test_a_payload_that_does_not_fit_is_refused(longest, payloads, error, cause):
    with pytest.raises(error, match=cause):
        air.Transmitter(8, payload_bytes=longest).send([5], payloads=payloads)

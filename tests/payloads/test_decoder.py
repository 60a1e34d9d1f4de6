"""The multi-user decoder, on slot vectors."""

import pickle

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim
from rmaccess._internal import PacketSettings, kernel, printable
from rmaccess._payloads import payload_modem
from support.air import gaussian


def scored(count, users, snr_db=20, *, m=8, size=12, channel="rayleigh", spoil=None, **options):
    channel = sim.channels.parse_channel(channel)
    slots, truth = sim.make_slots(
        m, count, users, snr_db, channel=channel, payload_bytes=size, seed=users, **options
    )
    if spoil:
        spoil(slots.reshape(count, -1, 1 << m))
    detector = rm.Detector(m, payload_bytes=size, max_delay=channel.latest_delay)
    score = sim.score(detector.detect_batch(slots), truth)
    assert score.wrong_payloads == 0
    return score


@pytest.mark.parametrize(("m", "users"), [(6, 4), (7, 10), (8, 24), (9, 32), (10, 40), (11, 40)])
@pytest.mark.parametrize("size", [1, 12, 64])
def test_nearly_every_user_that_is_found_delivers(m, users, size):
    score = scored(160 // users, users, m=m, size=size)
    assert score.found > 0.9
    assert score.delivered >= score.found - 0.02


@pytest.mark.parametrize("id_mapping", ["spread", "paper", "dg2"])
def test_every_length_arrives_as_it_was_sent(id_mapping):
    detector = rm.Detector(8, payload_bytes=12, id_mapping=id_mapping)
    for payload in (n * byte for n in range(13) for byte in (b"\0", b"\x80", b"\xff")):
        (packet,) = rm.packets([77], [payload], 8, payload_bytes=12, id_mapping=id_mapping)
        assert [user.payload for user in detector.detect(packet).users] == [payload]


@pytest.mark.parametrize(
    ("channel", "size"), [("etu", 12), ("eva:doppler-hz=70", 12), ("eva:doppler-hz=30", 64)]
)
def test_echoes_and_fading_within_the_packet_are_followed(channel, size):
    assert scored(12, 8, channel=channel, size=size).delivered > 0.95


def test_a_user_50_db_below_another_delivers():
    assert scored(20, 2, 55, channel="fixed", gains_db=[0, -50]).delivered == 1


def test_a_narrow_interferer_may_hop_from_symbol_to_symbol():
    rng = np.random.default_rng(1)

    def jam(packets):
        for symbol in packets[:, 1:].swapaxes(0, 1):
            first = rng.integers(220)
            symbol[:, first : first + 30] += 100 * gaussian(rng, (len(symbol), 30))

    assert scored(15, 12, spoil=jam).delivered > 0.95


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_a_lost_symbol_is_made_up_for_by_the_others(value):
    def erase(packets):
        packets[:, 2] = value

    assert scored(10, 8, spoil=erase).delivered > 0.95


@pytest.mark.parametrize("value", [0, np.nan, 1])
def test_a_user_without_a_payload_is_still_reported(value):
    def erase(packets):
        packets[:, 1:] = value

    score = scored(10, 8, spoil=erase)
    assert score.found > 0.95
    assert score.delivered == 0


def test_a_payload_never_passes_under_another_id():
    own, other = rm.packets([5, 6], [b"mine", b"theirs"], 8, payload_bytes=12)
    (user,) = rm.Detector(8, payload_bytes=12).detect(np.r_[own[:256], other[256:]]).users
    assert (user.id, user.payload) == (5, None)


def test_the_decoder_at_its_limit_gives_nothing_wrong():
    score = scored(300, 4, -4)
    assert 0.05 < score.delivered < score.found


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_scale_does_not_matter(scale):
    def rescale(packets):
        packets *= scale

    assert scored(5, 12, spoil=rescale).delivered > 0.95


def test_threads_instruction_sets_and_pickling_change_nothing():
    slots, _ = sim.make_slots(8, 12, 16, 25, payload_bytes=12, seed=1)
    detector = rm.Detector(8, payload_bytes=12)
    expected = detector.detect_batch(slots).payloads
    assert sum(map(bool, expected)) > 185
    threaded = pickle.loads(pickle.dumps(rm.Detector(8, payload_bytes=12, threads=3)))
    assert threaded.detect_batch(slots).payloads == expected
    try:
        for target in kernel.simd_targets():
            kernel.force_simd_target(target)
            assert set(detector.detect_batch(slots).payloads) == set(expected)
    finally:
        kernel.force_simd_target(None)


def test_a_slot_without_its_payload_symbols_is_refused():
    with pytest.raises(ValueError, match=r"\(1280,\) at m = 8 with 4 payload symbols"):
        rm.Detector(8, payload_bytes=12).detect(np.ones(256))
    assert len(rm.Detector(8, payload_bytes=12).detect_batch([])) == 0


def share_decoded(antennas, users, spoil=lambda packet, taps: None):
    """Told the true channels, so that the decoder alone sets the limit."""
    rng = np.random.default_rng(antennas)
    ids, sent = rng.choice(1 << 28, users), [rng.bytes(12) for _ in range(users)]
    taps = gaussian(rng, (users, antennas))
    noise = 0.1 * gaussian(rng, (antennas, 1280))
    packet = taps.T @ rm.packets(ids, sent, 8, payload_bytes=12) + noise
    spoil(packet, taps)
    order = np.argsort(-np.linalg.norm(taps, axis=1))
    found = {
        "user_offsets": np.array([0, users]),
        "user_ids": ids[order],
        "path_offsets": np.arange(users + 1),
        "taps": taps[order].astype(np.complex64),
        **{name: np.zeros(users, np.float32) for name in ("snr_db", "cfo_hz", "delays")},
    }
    modem = payload_modem(PacketSettings(8, payload_bytes=12), antennas=antennas)
    payloads, _ = modem.decode(packet.astype(np.complex64), found)
    return np.mean([payload == sent[user] for payload, user in zip(payloads, order, strict=True)])


@pytest.mark.parametrize(("antennas", "users"), [(2, 50), (4, 80), (8, 120)])
def test_antennas_let_more_users_through(antennas, users):
    assert share_decoded(antennas, users) > 0.97 > 0.8 > share_decoded(1, users + 20)


def test_a_wide_interferer_from_one_direction_is_nulled():
    def jam(packet, taps):
        packet += 30 * np.outer([1, 0.5j, -1], gaussian(np.random.default_rng(2), 1280))

    assert share_decoded(3, 12, jam) == 1


@pytest.mark.parametrize("copied", [0, 1])
def test_a_dead_or_doubled_antenna_does_no_harm(copied):
    def spoil(packet, taps):
        packet[0], taps[:, 0] = copied * packet[1], copied * taps[:, 1]

    assert share_decoded(2, 12, spoil) > 0.9


def test_only_what_is_harmless_is_shown_as_it_is():
    assert printable("21.5 °C".encode()) == "21.5 °C"
    hostile = b"\x1b[2J\n\\x00\xff" + "\u202e\x9b".encode()
    assert printable(hostile) == r"\x1b[2J\x0a\\x00\xff\xe2\x80\xae\xc2\x9b"

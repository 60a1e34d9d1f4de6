"""Byte PDUs into the transmitter, and out of the receiver."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.outbox import MAX_WAITING, Outbox

from rmaccess import sequence
from support.flowgraphs import collect, post
from support.grc import qt_application
from support.monitor import label_text, table_cells


def pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def heard(messages):
    return [(metadata["user_id"], bytes(data)) for metadata, data in messages]


def loop_back(sent, slots, sync="burst", **options):
    flowgraph = gr.top_block()
    shared = {"sync": sync, "payload_bytes": 12}
    transmitter = rmaccess.transmitter(8, slots=slots, flush_samples=800, **shared, **options)
    receiver = rmaccess.receiver(8, false_alarm=1e-9, **shared)
    flowgraph.connect(transmitter, receiver)
    pdus = collect(flowgraph, receiver, "pdus")
    for message in sent:
        post(transmitter, "pdus", message)
    flowgraph.run()
    assert transmitter.error is receiver.error is None
    return pdus.messages


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_each_users_pdus_arrive_in_order_and_users_share_packets(sync):
    sent = [pdu(b"one"), pdu(b""), pdu(b"\0\xff", user_id=9), pdu(b"three")]
    messages = loop_back(sent, 3, sync, pdu_user_id=5)
    assert sorted((facts["slot"], facts["user_id"], bytes(data)) for facts, data in messages) == [
        (0, 5, b"one"),
        (0, 9, b"\0\xff"),
        (1, 5, b""),
        (2, 5, b"three"),
    ]
    assert messages[0][0].keys() >= {"snr_db", "cfo_hz", "delays", "sample"}


def test_a_pdu_takes_the_place_of_a_listed_users_payload_once():
    messages = loop_back([pdu(b"news")], 2, user_ids=[5, 7], payloads=[b"five", b"seven"])
    assert sorted(heard(messages[:2])) == [(5, b"news"), (7, b"seven")]
    assert sorted(heard(messages[2:])) == [(5, b"five"), (7, b"seven")]


def test_what_cannot_be_sent_is_logged_and_never_cut(capfd):
    sent = [pdu(13 * b"x"), pmt.intern("text"), pdu(b"x", user_id=1 << 28), pdu(b"fits")]
    assert heard(loop_back(sent, 1)) == [(0, b"fits")]
    log = "".join(capfd.readouterr())
    assert "13 bytes is too long: payload_bytes is 12" in log
    assert "not a PDU of bytes" in log
    assert "from 0 to 268435455" in log


def test_the_outbox_is_fair_and_bounded():
    outbox = Outbox(most=2)
    for user_id in (1, 1, 2, 3):
        outbox.put(user_id, b"")
    assert [list(outbox.take()), list(outbox.take()), len(outbox)] == [[1, 2], [3, 1], 0]
    for _ in range(MAX_WAITING):
        outbox.put(1, b"")
    with pytest.raises(ValueError, match="more slowly"):
        outbox.put(2, b"")


def test_the_blocks_for_slot_vectors_carry_whole_packets():
    flowgraph, options = gr.top_block(), {"payload_bytes": 5, "payload_symbols": 2}
    source = rmaccess.preamble_source(7, [5, 900], slots=2, payloads=[b"a", b"bcdef"], **options)
    detector = rmaccess.slot_detector(7, max_delay=8, tag_output=True, **options)
    modulator = rmaccess.slot_modulator(7, sync="grid", **options)
    vectors = blocks.vector_sink_c(3 * 128)
    flowgraph.connect(source, modulator, rmaccess.slot_sync(7, sync="grid", **options), detector)
    flowgraph.connect(detector, vectors)
    pdus = collect(flowgraph, detector, "pdus")
    flowgraph.run()
    assert sorted(heard(pdus.messages)) == sorted(2 * [(5, b"a"), (900, b"bcdef")])
    assert len(vectors.data()) == 2 * 3 * 128


def scored(snr_db, source_bytes=12, antennas=1):
    flowgraph, shared = gr.top_block(), {"antennas": antennas, "payload_symbols": 2}
    source = rmaccess.traffic_source(
        8, 4, snr_db, poisson=True, seed=1, slots=100, payload_bytes=source_bytes, **shared
    )
    detector = rmaccess.slot_detector(tag_output=True, payload_bytes=12, **shared)
    scoreboard, monitor = rmaccess.scoreboard(payload_bytes=12, **shared), rmaccess.monitor()
    for port in range(antennas):
        flowgraph.connect((source, port), (detector, port), (scoreboard, port))
    flowgraph.msg_connect(scoreboard, "score", monitor, "score")
    flowgraph.run()
    return scoreboard, monitor


def test_the_scoreboard_counts_the_payloads_of_simulated_traffic():
    qt_application()
    scoreboard, monitor = scored(0)
    totals = scoreboard.totals()
    assert 0.5 < totals["delivered_share"] < totals["found_share"] - 0.05
    assert totals["wrong_payloads"] == 0
    view = monitor.widget()
    view.refresh()
    assert f"delivered {totals['delivered'] / totals['sent']:.1%}" in label_text(view, "score")
    assert scored(0, antennas=2)[0].totals()["delivered_share"] > 0.9
    assert "payload_bytes must be the traffic source's" in str(scored(0, 11)[0].error)


def test_the_monitor_shows_payloads_as_text():
    qt_application()
    flowgraph, monitor = gr.top_block(), rmaccess.monitor()
    sent = rmaccess.preamble_source(8, [5], slots=1, payload_bytes=12, payloads=[b"<b>\x1b\n"])
    mute = np.pad(0.5j * sequence(7, 8), (0, 1024))
    adder, detector = blocks.add_const_vcc(mute.tolist()), rmaccess.slot_detector(payload_bytes=12)
    flowgraph.connect(sent, adder, detector)
    flowgraph.msg_connect(detector, "users", monitor, "users")
    view = monitor.widget()
    flowgraph.run()
    view.refresh()
    assert table_cells(view, "ID") == ["5", "7"]
    assert table_cells(view, "Payload") == [r'"<b>\x1b\x0a"', "(failed)"]

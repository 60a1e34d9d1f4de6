"""Known IDs and the "dg" mappings in the blocks, the commands, recordings and sweeps."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import rmaccess as rm_blocks

import rmaccess as rm
from rmaccess import air, sim
from rmaccess.cli.commands import _id_watch
from support.air import noise, padded
from support.commands import assert_refused, rmaccess
from support.flowgraphs import collect
from support.sweeps import counts, read_csv

STORED_SWEEP = Path(__file__).with_name("sweep-v4.json")


def test_a_running_detector_takes_a_new_list():
    flowgraph = gr.top_block()
    detector = rm_blocks.slot_detector(8, id_mapping="dg3", known_ids=[1])
    source = rm_blocks.preamble_source(8, [1, 2], id_mapping="dg3")
    flowgraph.connect(source, detector)
    slots = collect(flowgraph, detector, "slots")
    flowgraph.start()
    slots.wait_until(len)
    detector.set_known_ids(range(2, 9))
    slots.wait_until(lambda messages: messages[-1]["user_ids"] == [2])
    flowgraph.stop()
    flowgraph.wait()
    assert {tuple(each["user_ids"]) for each in slots.messages} == {(1,), (2,)}


def test_the_receiver_block_takes_a_file_as_companion_names_it(tmp_path):
    (tmp_path / "ids.txt").write_text("5\n9\n")
    burst = padded(air.Transmitter().send([2, 5, 8]), 500, 3000)
    samples = burst + noise(np.random.default_rng(1), len(burst), 20)
    flowgraph, receiver = gr.top_block(), rm_blocks.receiver(known_ids=[2])
    receiver.set_known_ids(rm_blocks.slot_detector.named_ids(str(tmp_path / "ids.txt")))
    flowgraph.connect(blocks.vector_source_c(samples), receiver)
    slots = collect(flowgraph, receiver, "slots")
    flowgraph.run()
    assert [each["user_ids"] for each in slots.messages] == [[5]]


def test_a_recording_keeps_its_mapping_and_decode_takes_a_list(tmp_path):
    path, ids = tmp_path / "a.sigmf-meta", tmp_path / "ids.csv"
    assert rmaccess("generate", path, "--ids", "1,2,3", "--id-mapping", "dg3").returncode == 0
    assert json.loads(path.read_text())["global"]["rmaccess:id_mapping"] == "dg3"
    ids.write_text("name;id\nkitchen;0x1\nhall;3\n", "utf-16")
    lines = rmaccess("decode", path, "--json", "--known-ids", ids).stdout.splitlines()
    assert {json.loads(line)["user_id"] for line in lines} == {1, 3}
    assert "outside --known-ids" in rmaccess("decode", path, "--known-ids", "9").stderr
    ids.write_text("1\n16384\n")
    assert_refused(rmaccess("decode", path, "--known-ids", ids), "--known-ids", "dg3", "line 2")


def test_rx_follows_its_file_and_outlasts_a_bad_edit(tmp_path, monkeypatch, capsys):
    path, lists = tmp_path / "ids.csv", []
    path.write_text("5,1\n")
    watch = _id_watch.IdWatch(rm.read_ids(path, column=1), lambda ids: lists.append(list(ids)))
    monkeypatch.setattr(_id_watch, "_SETTLE_S", 1000)
    path.write_text("5,1\n6")
    watch.poll()
    monkeypatch.setattr(_id_watch, "_SETTLE_S", 0)
    for text in ("5,1\n67,2\n", "5,1\noops,2\n", "8,1\n"):
        path.write_text(text)
        watch.poll()
        watch.poll()
    assert lists == [[5, 67], [8]]
    assert capsys.readouterr().err.count("line 2: 'oops' is not an ID") == 1


def test_a_sweep_draws_from_its_list_and_resumes_only_with_it(tmp_path):
    settings = {"users": 50, "trials": 20, "threads": 1, "out": tmp_path}
    (row,) = rows = sim.sweep(**settings, known_ids=[*range(0, 3000, 3)])
    assert (row.found > 0.99, row.false_id_count) == (True, 0)
    assert (
        row.known_ids
        == read_csv(tmp_path / "sweep.csv")[0]["known_ids"]
        == "1000 IDs c2467fa59c3deb48"
    )
    assert counts(sim.sweep(**settings, known_ids={*range(0, 3000, 3)})) == counts(rows)
    with pytest.raises(ValueError, match=r"known_ids was 1000 IDs .* and is now 0:999"):
        sim.sweep(**settings, known_ids=range(1000))
    with pytest.raises(ValueError, match="50 users cannot be drawn from 2 known IDs"):
        sim.sweep(**settings, known_ids=[1, 2])


def test_the_sweep_command_resumes_a_stored_sweep(tmp_path):
    (row,) = sim.load_sweep(STORED_SWEEP)
    assert (row.id_mapping, row.known_ids, row.slots, row.found_count) == ("dg2", "0:999", 4, 160)
    (tmp_path / "sweep.json").write_bytes(STORED_SWEEP.read_bytes())
    flags = ["--users", 40, "--trials", 4, "--id-mapping", "dg2", "--known-ids", "0:999"]
    assert "1.0000" in rmaccess("sweep", tmp_path, *flags).stdout

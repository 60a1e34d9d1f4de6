import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.flowgraphs import PATIENCE_S, collect
from support.grc import EXAMPLES, ROOT, compile_flowgraphs, flowgraph_class, qt_application
from support.uhd import on_air

NAMES = ("hackrf_tx", "hackrf_rx", "usrp_tx", "usrp_rx")
RUNNER = Path(__file__).with_name("run_hackrf_example.py")


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    paths = [EXAMPLES / f"{name}.grc" for name in NAMES]
    return dict(zip(NAMES, compile_flowgraphs(paths, tmp_path_factory.mktemp("grc")), strict=True))


def run_on(hackrf, program):
    environment = hackrf.environment | {"PYTHONPATH": str(ROOT / "tests")}
    process = subprocess.run(
        [sys.executable, RUNNER, program],
        env=environment | {"GR_CONF_LOG_LOG_FILE": "stderr"},
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert process.returncode == 0, process.stderr
    return process.stdout


def test_the_hackrf_examples_hear_each_other_100_khz_apart(programs, hackrf):
    run_on(hackrf, programs["hackrf_tx"])
    tuning = {"rate": 8e6, "frequency": 916.5e6, "AMP": 0}
    assert hackrf.settings().items() >= (tuning | {"VGA": 30}).items()
    hackrf.cross_the_desk(cfo_hz=-100e3)
    heard = json.loads(run_on(hackrf, programs["hackrf_rx"]))
    assert hackrf.settings().items() >= tuning.items()
    assert [sorted(user_ids) for user_ids in heard["slots"]] == 3 * [[1, 2, 3, 4]]
    assert sorted(heard["shown"]) == ["1", "2", "3", "4"]


def test_the_usrp_examples_keep_uhds_contract_and_hear_each_other(programs, usrp):
    qt_application()
    sender = flowgraph_class(programs["usrp_tx"])()
    sender.start()
    usrp.sink.wait_for(1)
    regular = usrp.sink.bursts[0]
    sender.button.click()
    while not (others := [b for b in usrp.sink.bursts if not np.array_equal(b[1], regular[1])]):
        usrp.sink.wait_for(len(usrp.sink.bursts) + 1)
    sender.stop()
    sender.wait()
    assert not usrp.sink.violations
    assert usrp.sink.settings["tune"].frequency == 915e6

    noise = 0.01 * np.random.default_rng(1).standard_normal(2 * 8000).view(np.complex128)
    usrp.air = lambda: [
        (time, on_air([(time, burst)], time, len(noise), filter_delay=100) + noise)
        for time, burst in (regular, others[0])
    ]
    listener = flowgraph_class(programs["usrp_rx"])()
    slots = collect(listener, listener.receiver, "slots")
    listener.start()
    slots.wait_until(lambda messages: len(messages) == 2)
    listener.stop()
    listener.wait()
    assert sorted(slots.messages[0]["user_ids"]) == [1, 2, 3]
    assert 1000 in slots.messages[1]["user_ids"]
    assert usrp.source.settings["antenna"] == "RX2"

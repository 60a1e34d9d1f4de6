import re

import pytest

import rmaccess as rm
from support.commands import assert_refused, rmaccess
from support.in_process import run

ROW = re.compile(r"^ *(\d+) +(\d+) +(\S+j) +(\S+j)", re.MULTILINE)


def test_the_table_holds_sent_against_found_with_both_taps():
    process = rmaccess("demo")
    assert (process.returncode, process.stderr) == (0, "")
    rows = ROW.findall(process.stdout)
    assert len(rows) == 8
    for sent, found, true_tap, estimate in rows:
        assert sent == found
        assert 0 < abs(complex(true_tap) - complex(estimate)) < 0.03
    summary = re.search(r"found (\d+) of 800 sent.* tap error (\S+) dB", process.stdout)
    assert int(summary[1]) >= 785
    assert float(summary[2]) == pytest.approx(-44, abs=1)


def test_a_named_channel_is_played():
    process = run("demo", "--channel", "etu:max-delay=8", "--users", 3, "--slots", 5)
    rows = ROW.findall(process.stdout)
    assert len(rows) == 3, process.stderr
    assert all(abs(complex(true) - complex(found)) < 0.1 for _, _, true, found in rows)
    process = run("demo", "--cell", "--channel", "eva:rate=2M:doppler-hz=70", "--ids", 5)
    assert "1 of 1 devices got in" in process.stdout, process.stderr


def test_given_ids_are_shown_whole_and_misses_are_named():
    last = rm.id_count(11) - 1
    process = run("demo", "-m", 11, "--ids", f"5, {last:#x}", "--slots", 1, "--snr", -60)
    assert re.findall(r"(\d+) +missed", process.stdout) == ["5", str(last)]
    assert "found 0 of 2" in process.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["demo", "-m", 12], "from 4 to 11"),
        (["demo", "-m", 4, "--users", 17], "from 1 to 16"),
        (["demo", "--ids", "5,five"], "'five' is not an ID"),
        (["demo", "--ids", "5", "--users", 2], "not both"),
        (["demo", "--snr", "nan"], "--snr"),
        (["demo", "--effort", "best"], "'thorough'"),
        (["demo", "--cell", "--channel", "etu:max-delay=20"], "round trip"),
        (["demo", "--colour"], "--colour"),
        (["dmeo"], "dmeo"),
        (["grc", "absent.grc"], "absent.grc"),
        (["grc", "--example", "absent"], "'loopback'"),
    ],
)
def test_bad_input_is_one_line(arguments, cause):
    assert_refused(run(*arguments), cause)


def test_help_version_and_a_refusal_as_a_process():
    assert_refused(rmaccess("demo", "-m", 12), "from 4 to 11")
    assert "doctor" in run().stdout
    assert rmaccess("--version").stdout == f"rmaccess {rm.__version__}\n"

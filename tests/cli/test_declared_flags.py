"""An option gets its flag by being declared."""

import re
from dataclasses import dataclass
from typing import Annotated

import pytest
from click.testing import CliRunner

from rmaccess import Ensemble
from rmaccess._internal import Option, options_of
from rmaccess.air.settings import ReceiverSettings
from rmaccess.cli.options.declared import settings_flags
from rmaccess.cli.options.flags import command
from support.commands import assert_refused
from support.in_process import json_lines, run


@dataclass(frozen=True, kw_only=True)
class Extended(ReceiverSettings):
    notch: Annotated[float, Option("A new frequency.", unit="Hz")] = 25e3
    branches: Annotated[int, Option("A new count.", low=1, high=8)] = 1
    hurry: Annotated[bool, Option("A new switch.")] = False
    careful: Annotated[bool, Option("One that is on.")] = True
    friends: Annotated[range | None, Option("A new kind.", parse=lambda text: range(int(text)))] = (
        None
    )


def invoke(*arguments):
    seen = []

    @command
    @settings_flags(Extended)
    def listen(typed):
        seen.append(typed)

    return CliRunner().invoke(listen, arguments, catch_exceptions=False), seen


def test_the_command_gets_what_was_typed_and_no_more():
    assert invoke()[1] == [{}]
    line = "--notch 1.5k --branches 2 --hurry --no-careful --friends 9 --effort fast"
    new = {"notch": 1500, "branches": 2, "hurry": True, "careful": False, "friends": range(9)}
    assert invoke(*line.split())[1] == [new | {"algorithm": Ensemble("fast")}]


def test_help_and_refusals_come_from_the_declaration():
    text = " ".join(invoke("--help")[0].output.split())
    assert "--notch HZ A new frequency. [default: 25k]" in text
    assert "--branches 1..8 A new count." in text
    assert "Invalid value for '--friends'" in invoke("--friends", "many")[0].output


@pytest.mark.parametrize("name", ["decode", "rx"])
def test_every_receiver_option_has_a_flag(name):
    flags = set(re.findall(r"^  --?([a-z-]+)", run(name, "--help").stdout, re.M))
    options = {option.replace("_", "-") for option in options_of(ReceiverSettings)}
    assert options - flags <= {"algorithm", "radio-rate"}


def test_a_flag_reaches_the_receiver_and_its_refusal_names_it(tmp_path):
    run("generate", tmp_path / "a", "--ids", 5)
    (user,) = json_lines(run("decode", tmp_path / "a", "--json", "--noise-power", 0.01))
    assert user["snr_db"] == pytest.approx(20, abs=0.1)
    assert_refused(run("decode", tmp_path / "a", "--noise-power", -1), "--noise-power must")

"""What the ensemble finds and what it costs, beside the paper's Algorithm 2 on the same slots."""

import time
from dataclasses import dataclass

from rich.console import Console
from rich.table import Table

import rmaccess as rm
from _timing import fft_unit
from rmaccess import sim


@dataclass(frozen=True)
class Case:
    effort: str
    m: int
    users: int
    slots: int
    snr_db: float = 20
    fading: str = "rayleigh"
    noise_known: bool = False
    paths: int = 0  # each at its own delay up to N/16; 0 is the paper's channel

    def describe(self) -> str:
        notes = {
            f"{self.snr_db:g} dB": self.snr_db != 20,
            "|h| = 1": self.fading == "fixed",
            "N0 given": self.noise_known,
            f"delays, {self.paths}-path": self.paths > 0,
        }
        return ", ".join(note for note, applies in notes.items() if applies)


CASES = [
    Case("fast", 8, 0, 40_000),
    Case("fast", 8, 8, 4000),
    Case("fast", 8, 16, 4000),
    Case("fast", 8, 20, 2000),
    Case("balanced", 8, 0, 20_000),
    Case("balanced", 8, 1, 6000, snr_db=-8, fading="fixed"),
    Case("balanced", 8, 16, 4000, snr_db=0),
    Case("balanced", 8, 16, 4000, snr_db=10),
    Case("balanced", 8, 16, 4000, noise_known=True),
    Case("balanced", 8, 16, 4000, snr_db=60),
    Case("balanced", 8, 24, 2000),
    Case("balanced", 8, 30, 1000),
    Case("balanced", 8, 60, 300, noise_known=True),
    Case("balanced", 8, 60, 300),
    Case("balanced", 10, 48, 300),
    Case("thorough", 8, 18, 500, fading="fixed", noise_known=True),
    Case("thorough", 8, 30, 400, noise_known=True),
    Case("thorough", 8, 33, 300, noise_known=True),
    Case("thorough", 8, 33, 300),
    Case("thorough", 10, 72, 60, noise_known=True),
    Case("thorough", 10, 84, 40, noise_known=True),
    Case("fast", 8, 0, 4000, paths=1),
    Case("fast", 8, 4, 2000, paths=1),
    Case("balanced", 8, 0, 4000, paths=1),
    Case("balanced", 8, 16, 1000, paths=1),
    Case("balanced", 8, 8, 1000, paths=3),
]
PAPER_WIDTHS = {8: (4,), 10: (8,)}


def measure(case: Case) -> list[str]:
    max_delay = (1 << case.m) / 16 if case.paths else 0
    channel = sim.Channel(case.fading, paths=max(case.paths, 1), max_delay=max_delay)
    slots, truth = sim.make_slots(
        case.m, case.slots, case.users, case.snr_db, channel=channel, seed=1
    )
    unit = fft_unit(case.m)

    def run(detector: rm.Detector) -> tuple[rm.BatchResult, sim.Score, str, str]:
        start = time.process_time()
        result = detector.detect_batch(slots)
        units = (time.process_time() - start) / case.slots / unit
        score = sim.score(result, truth)
        return result, score, f"{score.found:.3f}" if case.users else "", f"{units:.0f}"

    noise_power = truth.noise_power if case.noise_known else None
    result, score, found, units = run(
        rm.Detector(case.m, rm.Ensemble(case.effort), noise_power=noise_power, max_delay=max_delay)
    )
    cells = [found, f"{score.false_slots:.2%}", f"{result.overloaded.mean():.1%}", units]
    if case.users and not case.paths:
        paper = rm.Iterative(rm.LayerByLayer(PAPER_WIDTHS[case.m]), max_users=case.users)
        cells += run(rm.Detector(case.m, paper, false_alarm=None))[2:]
    return cells


def main() -> None:
    table = Table(
        *("effort", "m", "users", "scenario", "slots"),
        *("found", "false ID", "overloaded", "time", "paper: found", "paper: time"),
        caption="Time is FFT units per slot. The paper's Algorithm 2 is told how many users there "
        "are, and has no threshold.",
    )
    console = Console(width=130)
    with console.status("measuring the ensemble"):
        for case in CASES:
            setting = (case.effort, case.m, case.users, case.describe(), case.slots)
            table.add_row(*map(str, setting), *measure(case))
    console.print(table)


if __name__ == "__main__":
    main()

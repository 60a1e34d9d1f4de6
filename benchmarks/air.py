"""How well the air interface finds users through the impairments of real radios."""

import argparse
from typing import Any

import numpy as np

import _test_support  # noqa: F401
from rmaccess import air
from support import air_scenarios as scenarios

ROW = "{:<44}{:>7}{:>8}{:>10}{:>9}  {}"
SLOTS_PER_QUIET_TRIAL = 24


def cases() -> list[tuple[str, Any, dict[str, Any]]]:
    grid = {"sync": "grid"}
    return [
        ("burst, 1 user, 0 dB", scenarios.burst(), {}),
        ("burst, 1 user, -4 dB", scenarios.burst(snr_db=-4), {}),
        ("burst, 1 user, 0 dB, ±100 kHz", scenarios.burst(max_cfo=100e3), {"max_cfo": 100e3}),
        ("burst, 1 user, 0 dB, ±200 kHz", scenarios.burst(max_cfo=200e3), {"max_cfo": 200e3}),
        ("burst, 8 users, 20 dB", scenarios.burst(8, 20), {}),
        ("two overlapping bursts, 20 dB", scenarios.overlapping_bursts(), {}),
        ("two overlapping bursts, one frequency", scenarios.overlapping_bursts(max_cfo=0), {}),
        ("grid, 16 users of 1 path, 20 dB", scenarios.grid(16, 1), grid),
        ("grid, 8 users of 3 paths, 20 dB", scenarios.grid(8, 3), grid),
        *(
            (f"{sync}, 1 user, 20-60 dB, {name}", scenarios.strong_user(sync, name), {"sync": sync})
            for sync in ("burst", "grid")
            for name in scenarios.IMPAIRMENTS
        ),
    ]


def errors(tally: Any) -> str:
    if tally.cfo_errors:
        return f"cfo: worst {max(tally.cfo_errors):.0f} Hz"
    if tally.delay_errors:
        return "delay: median {:.3f}, 99% {:.3f}, worst {:.2f} chip".format(
            *np.percentile(tally.delay_errors, [50, 99, 100])
        )
    return ""


def print_detection(trials: int) -> None:
    print(ROW.format(f"{trials} trials each", "found", "all", "false ID", "repeats", "errors"))
    for name, scenario, options in cases():
        tally = scenarios.run(scenario, trials, **options)
        shares = tally.found / tally.sent, tally.all_found / trials, tally.false_trials / trials
        print(ROW.format(name, *(f"{s:.3f}" for s in shares), tally.repeats, errors(tally)))


def print_false_alarms(trials: int) -> None:
    rng = np.random.default_rng(1)
    for kind in ("DC", "tone", "another cell"):
        counts = {"burst": 0, "grid": 0}
        receivers = {sync: air.Receiver(sync=sync) for sync in counts}
        for _ in range(trials):
            samples = scenarios.no_user(rng, kind, 800 * SLOTS_PER_QUIET_TRIAL)
            for sync, receiver in receivers.items():
                counts[sync] += sum(bool(result.users) for _, result in receiver.push(samples))
        print(
            f"noise with {kind}: users in {counts['burst']} bursts, "
            f"and in {counts['grid']} of {trials * SLOTS_PER_QUIET_TRIAL} grid slots"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    print_detection(trials)
    print_false_alarms(max(trials // 2, 1))


if __name__ == "__main__":
    main()

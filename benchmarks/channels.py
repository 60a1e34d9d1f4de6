"""What Receiver finds, with its defaults, on 3GPP's channels and beside other radios. m = 8."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import _test_support  # noqa: F401
from _parts import Count, parser_for, run_parts
from _timing import cpu_seconds
from support import real_channels as scenes

PROFILES = ("flat", "EPA", "EVA", "ETU")
LOADS = (8, 14, 17, 20, 22, 24, 26, 28, 32, 40)
NEIGHBOURS = {
    "a tone": scenes.fsk(101.3e3, 0),
    "FSK": scenes.fsk(),
    "LoRa of 125 kHz": scenes.lora(),
    "noise of 125 kHz": scenes.noise_band(-100e3, 125e3),
    "FSK at the centre": scenes.fsk(0, 40e3),
    "LoRa of 250 kHz": scenes.lora(250e3),
}


def report(name: str, scene: Any) -> Any:
    outcome = scene.receive()
    print(
        f"  {name:<46} found {outcome.found:.3f}, overloaded {outcome.overloaded.sum():>4}, "
        f"a false ID in {outcome.false.sum()} of {len(outcome.results)} slots",
        flush=True,
    )
    return outcome


def capacity(count: Count) -> dict[str, list[Any]]:
    """Crowds on the grid at 20 dB. Capacity is where 90% are found."""
    return {
        profile: [
            report(f"{profile}, {users} users", scenes.crowd(profile, users, count(300)))
            for users in LOADS
        ]
        for profile in PROFILES
    }


def false_ids(count: Count) -> None:
    """Light loads, three times capacity, and another cell's users in one phase."""
    for profile in PROFILES:
        report(f"{profile}, 8 users", scenes.crowd(profile, 8, count(5000)))
    report("EVA, 66 users", scenes.crowd("EVA", 66, count(300)))
    for m in (6, 7, 8):
        for users in (1, 2, 4):
            report(f"m = {m}, {users} of another cell", scenes.other_cell(m, users, count(2000)))


def sensitivity(count: Count) -> None:
    """Near beside far users, and one weak user."""
    near_far = scenes.crowd("EVA", 8, count(1000), 5, spread_db=40, cfo_hz=200)
    report("8 EVA users from 5 to 45 dB, ±200 Hz", near_far)
    for snr_db in (4, 5.5, 7):
        lone = scenes.crowd("TDLC300", 1, count(10_000), snr_db, cfo_hz=400, rate=2.1e6)
        report(f"TDLC300 at 2.1 MS/s, ±400 Hz, {snr_db} dB", lone)


def neighbours(count: Count) -> None:
    """Bursts at 20 dB beside other signals, and what those cost an idle grid."""
    four = scenes.bursts(4, count(1000))
    for name, signal in NEIGHBOURS.items():
        report(f"4 users, {name}, 20 dB up", four.beside(signal, 20))
    adjacent = scenes.bursts(1, count(500)).beside(scenes.noise_band(400e3, 100e3), 40)
    report("1 user, noise 400 kHz off, 40 dB up", adjacent)
    report("2 users, an echo 50 samples late", scenes.bursts(2, count(500), echo=(0.7, 50)))

    idle = scenes.crowd("flat", 0, count(2000))
    busy = {name: idle.beside(signal, 20) for name, signal in NEIGHBOURS.items()}
    busy["another cell's pair"] = scenes.other_cell(8, 2, count(2000))
    for name, scene in busy.items():
        ratio = cpu_seconds(scene.receive) / cpu_seconds(idle.receive)
        print(f"  idle beside {name}: {ratio:.1f} times the CPU in noise")


def draw(curves: dict[str, list[Any]], path: Path) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    for profile, outcomes in curves.items():
        (line,) = axes.plot(LOADS, [each.found for each in outcomes], "o-", label=profile)
        flagged = [each.overloaded.mean() for each in outcomes]
        axes.plot(LOADS, flagged, ":", color=line.get_color())
    axes.plot([], [], "k:", label="slots flagged overloaded")
    axes.set(xlabel="users per slot", ylabel="share of users found")
    axes.set_title("Receiver with its defaults: m = 8, 20 dB, one antenna", fontsize="medium")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parts = capacity, false_ids, sensitivity, neighbours
    parser = parser_for(parts, __doc__)
    parser.add_argument("--plot", type=Path, help="draw the capacity curves into this file")
    arguments = parser.parse_args()
    curves = run_parts(parts, arguments).get("capacity")
    if curves and arguments.plot:
        draw(curves, arguments.plot)


if __name__ == "__main__":
    main()

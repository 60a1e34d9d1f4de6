"""What known IDs and Delsarte-Goethals sets gain, and what they and strangers cost, at m = 8."""

import numpy as np

import _test_support  # noqa: F401
import rmaccess as rm
from _parts import Count, parser_for, run_parts
from rmaccess import sim
from support import known_ids as scenes

THOUSAND, MILLION = scenes.some_ids(1000), scenes.some_ids(10**6)
CHOICES = {
    "any ID": {"known_ids": None},
    "dg2": {"known_ids": None, "id_mapping": "dg2"},
    "a million known": {"known_ids": MILLION},
    "dg3": {"known_ids": None, "id_mapping": "dg3"},
    "1000 known": {"known_ids": THOUSAND},
}
ON_ETU = {"channel": scenes.ETU, "on_air": True}
# For each choice, the users near its capacity.
CROWDS = [
    ("the paper's channel, thorough", 200, {"effort": "thorough"}, (33, 38, 38, 60, 80)),
    ("two antennas, thorough", 60, {"effort": "thorough", "antennas": 2}, (48, 55, 55, 80, 120)),
    ("ETU through Receiver, balanced", 60, ON_ETU, (18, 18, 18, 20, 26)),
]


def shown(outcome: scenes.Outcome, slots: int) -> str:
    return f"{outcome.found:.3f} found, a false ID in {outcome.false_slots} of {slots} slots"


def capacity(count: Count) -> None:
    """Crowds near capacity, at 20 dB."""
    for title, usual_slots, options, loads in CROWDS:
        print(title)
        slots = count(usual_slots)
        for (name, choice), users in zip(CHOICES.items(), loads, strict=True):
            outcome = scenes.run(slots, users, **choice, **options)
            print(f"  {name:16} {users:3} users: {shown(outcome, slots)}", flush=True)


def sensitivity(count: Count) -> None:
    """One user of |h| = 1, thorough: the SNR at which 90% are found, and slots of noise."""
    snrs, fixed = np.arange(-12, -6.9, 0.5), sim.Channel("fixed")
    for name, choice in CHOICES.items():
        found = [
            scenes.run(count(400), 1, effort="thorough", snr_db=snr, channel=fixed, **choice).found
            for snr in snrs
        ]
        alarms = scenes.run(count(10_000), 0, effort="thorough", **choice).false_slots
        snr = np.interp(0.9, np.maximum.accumulate(found), snrs)
        print(f"  {name:16} {snr:.1f} dB, {alarms} false alarms in {count(10_000)}", flush=True)


def strangers(count: Count) -> None:
    """Beside four devices 10 dB up."""
    for slots, users, options in (
        (count(200), 34, {"effort": "thorough"}),
        (count(100), 12, ON_ETU),
    ):
        for listed in (False, True):
            outcome = scenes.run(
                slots, users, MILLION, strangers=4, list_strangers=listed, **options
            )
            where = "ETU" if "channel" in options else "flat"
            print(f"  {where}, {users} users, {listed=}: {shown(outcome, slots)}", flush=True)


def speed(count: Count) -> None:
    """CPU time over that without a list, best of 15."""
    lists = [rm.Detector(8, known_ids=ids).known_ids for ids in (None, MILLION, THOUSAND)]
    for slots, users, options in (
        (200, 0, {"effort": "thorough"}),
        (200, 8, {"effort": "thorough"}),
        (100, 24, {"effort": "thorough"}),
        (500, 8, {"effort": "fast"}),
        (200, 0, ON_ETU),
        (50, 8, ON_ETU),
    ):
        runs = [
            [scenes.run(count(slots), users, ids, **options).seconds for ids in lists]
            for _ in range(15)
        ]
        plain, million, thousand = np.min(runs, axis=0)
        print(
            f"  {users:2} users, {options.get('effort', 'ETU'):8} "
            f"a million: {million / plain:.2f}, 1000: {thousand / plain:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    parts = capacity, sensitivity, strangers, speed
    run_parts(parts, parser_for(parts, __doc__).parse_args())

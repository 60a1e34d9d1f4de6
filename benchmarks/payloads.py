"""Payloads through Receiver with its defaults: what is delivered, what it costs, what is wrong."""

import argparse
import math
from typing import Any

import numpy as np

import _test_support  # noqa: F401
from _timing import cpu_seconds
from rmaccess import air, sim
from support.air import noise, push_all
from support.packets import Delivery, delivery_of, grid_packets, lone_bursts

SLOTS = 300
BURSTS = 1000
HARD_PACKETS = 40_000
CROWDS = ((20, "flat", 1), (14, "EVA", 1), (24, "EVA", 2))  # users, profile, antennas
# Where checks fail most: (users, SNR in dB, channel, payload symbols).
HARD_CASES = {
    "weak users": (8, -2, "rayleigh:max-delay=8", 2),
    "too few symbols": (14, 20, "eva:max-delay=8", 1),
    "at capacity": (22, 10, "eva:max-delay=8", 4),
    "overloaded": (40, 20, "rayleigh:max-delay=8", 4),
}
# Keeps any crowd below the level at which a transmitter scales it down.
QUIET = 0.05
ROW = "{:<36}{:>9}{:>9}{:>11}{:>7}"


def show(name: str, delivery: Delivery) -> None:
    shares = f"{delivery.found / delivery.sent:.4f}", f"{delivery.share:.4f}"
    print(ROW.format(name, delivery.sent, *shares, delivery.wrong), flush=True)


def crowd(rng: np.random.Generator, users: int, profile: str, antennas: int) -> Delivery:
    samples, truth = grid_packets(rng, SLOTS, users, 20, profile, antennas=antennas)
    receiver = air.Receiver(sync="grid", payload_bytes=12, antennas=antennas)
    return delivery_of(push_all(receiver, samples), truth)


def cost(rng: np.random.Generator) -> float:
    """The time that 14 EVA users' payloads add, over that of receiving their slots alone."""
    packets, _ = grid_packets(rng, SLOTS, 14, 20, "EVA")
    slots = packets.reshape(SLOTS, -1)[:, : air.Waveform().period].ravel()

    def seconds(samples: np.ndarray, payload_bytes: int) -> float:
        receiver = air.Receiver(sync="grid", payload_bytes=payload_bytes)
        return cpu_seconds(lambda: push_all(receiver, samples))

    return float(np.median([seconds(packets, 12) / seconds(slots, 0) for _ in range(5)])) - 1


def hard_case(
    rng: np.random.Generator, packets: int, users: int, snr_db: float, name: str, symbols: int
) -> Delivery:
    packet: dict[str, Any] = {"payload_bytes": 12, "payload_symbols": symbols}
    sender = air.Transmitter(sync="grid", **packet)
    receiver = air.Receiver(sync="grid", **packet)
    channel, delivery = sim.channels.parse_channel(name), Delivery()
    while delivery.sent < packets:
        rows, truth = sim.make_slots(8, 50, users, math.inf, channel=channel, seed=rng, **packet)
        assert truth.payloads is not None
        samples = np.concatenate([sender.modulate(QUIET * row) for row in rows])
        received = push_all(receiver, samples + QUIET * noise(rng, len(samples), snr_db))
        for (_, result), ids, data in zip(received, truth.user_ids, truth.payloads, strict=True):
            delivery.add(dict(zip(ids.tolist(), map(bytes, data), strict=True)), result.users)
    return delivery


def show_hard_cases(rng: np.random.Generator, packets: int) -> None:
    for name, case in HARD_CASES.items():
        show(name, hard_case(rng, packets // len(HARD_CASES), *case))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--hard", type=int, metavar="PACKETS", help="run only the hard cases, on so many in all"
    )
    parser.add_argument("--seed", type=int, default=1, help="another one gives other packets")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print(ROW.format("", "packets", "found", "delivered", "wrong"))
    if arguments.hard:
        return show_hard_cases(rng, arguments.hard)
    for users, profile, antennas in CROWDS:
        name = f"{users} {profile} users, {antennas} antenna{'s' * (antennas > 1)}"
        show(name, crowd(rng, users, profile, antennas))
    show("one burst at -2 dB", lone_bursts(rng, BURSTS, -2))
    show_hard_cases(rng, HARD_PACKETS)
    print(f"14 EVA users' payloads add {cost(rng):.2f} of the time that finding them takes")


if __name__ == "__main__":
    main()

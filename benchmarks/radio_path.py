"""The CPU time of air.Receiver on one thread, from a radio's samples to users."""

from functools import partial
from typing import Any

import numpy as np

import _test_support  # noqa: F401
import rmaccess as rm
from _timing import cpu_units, fft_unit
from rmaccess import air
from support.air import detuned, noise, random_ids
from support.real_channels import Device, Scene, crowd

PUSH_SAMPLES = 1 << 16  # as the receiver block takes them
SNR_DB = 20
BURST_CFO_HZ = 40e3
ROW = "{:<52}{:>8}{:>14}{:>8}"


def bursts(rng: np.random.Generator, count: int, spacing: int) -> Any:
    """One user in each, at any frequency that a receiver searches."""
    transmitter, samples, sent = air.Transmitter(), noise(rng, count * spacing, SNR_DB), []
    for row, user_id in zip(samples.reshape(count, -1), random_ids(rng, count), strict=True):
        device = Device(rng.uniform(-BURST_CFO_HZ, BURST_CFO_HZ))
        row[-transmitter.length :] += detuned(transmitter.send([user_id]), device.cfo_hz)
        sent.append({user_id: device})
    return Scene(samples, sent)


def run(stream: air.Receiver | air.BurstSync | air.GridSync, samples: np.ndarray) -> list[Any]:
    found: list[Any] = []
    for first in range(0, len(samples), PUSH_SAMPLES):
        found += stream.push(samples[first : first + PUSH_SAMPLES])
    return found + stream.flush()


def print_row(name: str, scene: Any, effort: str = "balanced", **settings: Any) -> None:
    samples, sent = scene.samples.astype(np.complex64), scene.slots
    receiver = air.Receiver(8, rm.Ensemble(effort), **scene.options, **settings)
    found = {user.id for _, result in run(receiver, samples) for user in result.users}
    everyone = set().union(*sent)
    share = f"{len(found & everyone) / len(everyone):.3f}" if sent else ""
    count = len(sent) or len(samples) / 1000
    costs = (
        cpu_units(partial(run, each, samples)) / count for each in (receiver, receiver.synchroniser)
    )
    print(ROW.format(name, *(f"{cost:.1f}" for cost in costs), share), flush=True)


def main() -> None:
    rng = np.random.default_rng(1)
    print(ROW.format(f"in FFT units of {fft_unit(8) * 1e6:.2f} µs", "all", "synchroniser", "found"))
    idle = Scene(noise(rng, 1 << 20, SNR_DB), [])
    print_row("burst mode, idle, per 1000 samples", idle)
    hackrf: dict[str, Any] = {"radio_rate": 8e6, "lo_offset": 1.5e6}
    print_row("the same at 8 MS/s with an LO offset, per 1000", idle, **hackrf)
    print_row("one burst of one user, in 3000 samples", bursts(rng, 100, 3000))
    print_row("grid slot, 4 flat users, fast", crowd("flat", 4, 200, SNR_DB), "fast")
    for profile in ("EVA", "ETU"):
        print_row(f"grid slot, 8 {profile} users, balanced", crowd(profile, 8, 100, SNR_DB))


if __name__ == "__main__":
    main()

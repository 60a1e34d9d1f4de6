"""The waveform's peak-to-average power ratio and spectrum, at m = 8 and 1 MS/s."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal

import rmaccess as rm
from rmaccess import air

M = 8
CHIPS = 1 << M
RATE_HZ = 1e6
SLOTS = 5000
OVERSAMPLING = 4
BODY = slice(CHIPS // 4, 9 * CHIPS // 4)
OFFSETS_HZ = (300e3, 350e3)


def send(users: int, sync: str) -> NDArray[np.complex64]:
    """A row for each slot or burst, of random IDs with the default gains."""
    transmitter = air.Transmitter(M, sync=sync)
    ids = np.random.default_rng(1).integers(rm.id_count(M), size=(SLOTS, users))
    return np.array([transmitter.send(row) for row in ids.tolist()])


def papr_db(slots: NDArray[np.complex64]) -> NDArray[np.floating]:
    """Of each symbol's body, interpolated, since the peaks lie between the samples."""
    body = slots[:, BODY]
    power = np.abs(signal.resample(body, OVERSAMPLING * body.shape[1], axis=1)) ** 2
    return 10 * np.log10(power.max(axis=1) / power.mean(axis=1))


def spectrum(bursts: NDArray[np.complex64]) -> tuple[NDArray, NDArray]:
    """Frequencies, and the power density over its mean in the band."""
    hz, density = signal.welch(
        bursts[:500].ravel(), RATE_HZ, "blackmanharris", 512, detrend=False, return_onesided=False
    )
    density /= density[np.abs(hz) < RATE_HZ / 4].mean()
    return np.fft.fftshift(hz), np.fft.fftshift(density)


def draw(paprs: dict[str, NDArray], hz: NDArray, density: NDArray, path: Path) -> None:
    figure = Figure(figsize=(7.5, 2.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(hz / 1e3, 10 * np.log10(density))
    left.set(xlabel="frequency (kHz)", ylabel="power density (dB)", ylim=(-90, 5))
    for name, values in paprs.items():
        right.semilogy(np.sort(values), np.linspace(1, 1 / SLOTS, SLOTS), label=name)
    right.set(xlabel="PAPR (dB)", ylabel="share of symbols above", ylim=(1e-3, 1.2))
    right.legend()
    for axes in (left, right):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="draw both into this file")
    arguments = parser.parse_args()

    paprs = {"1 user": papr_db(send(1, "grid")), "8 users": papr_db(send(8, "grid"))}
    for name, values in paprs.items():
        median, high = np.percentile(values, [50, 99])
        print(f"PAPR of {name}: median {median:.1f} dB, 99% below {high:.1f} dB")
    bursts = send(1, "burst")
    chirp, signature = papr_db(bursts[0].reshape(3, -1)[:2])
    print(f"PAPR of the sync word: chirp {chirp:.1f} dB, signature {signature:.1f} dB")

    hz, density = spectrum(bursts)
    low, high = np.interp([0.005, 0.995], np.cumsum(density) / density.sum(), hz)
    print(f"99% of a burst's power lies within {(high - low) / 1e3:.0f} kHz")
    for offset in OFFSETS_HZ:
        level = 10 * np.log10(density[np.abs(hz) >= offset].max())
        print(f"power density beyond ±{offset / 1e3:.0f} kHz: at most {level:.0f} dB")
    if arguments.plot:
        draw(paprs, hz, density, arguments.plot)


if __name__ == "__main__":
    main()

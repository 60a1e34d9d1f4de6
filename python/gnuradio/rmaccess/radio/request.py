"""What a user asks of a radio."""

import math
from dataclasses import dataclass
from typing import Any

from rmaccess._internal import check_real

_HACKRF_RATE_HZ = 8e6
_MAX_FREQUENCY_HZ = 1e11
_MAX_PPM = 1000
_FREE_RUNNING_PPM = 42  # between two HackRFs, each about 20 ppm off at worst


@dataclass(frozen=True)
class RadioRequest:
    """What the user asked of the radio. ``rate`` is the waveform's."""

    kind: str
    frequency: float
    rate: float
    gain: str | None = None
    antenna: str | None = None
    arguments: str = ""
    radio_rate: float | None = None
    lo_offset: float | None = None
    ppm: float = 0
    clock_source: str | None = None
    time_source: str | None = None
    antennas: int = 1  # receive channels

    def __post_init__(self) -> None:
        check_real("--freq in Hz", self.frequency, 0, _MAX_FREQUENCY_HZ)
        check_real("--ppm", self.ppm, -_MAX_PPM, _MAX_PPM)
        check_real("--rate", self.rate, 1)
        self.gains()
        if self.antennas > 1 and self.kind != "usrp":
            raise ValueError(f"--antennas must be 1 with --radio {self.kind}; several need a USRP")

    @property
    def sample_rate(self) -> float:
        if self.radio_rate is not None:
            return self.radio_rate
        if self.kind != "hackrf":
            return self.rate
        return max(_HACKRF_RATE_HZ, 1e6 * math.ceil(self.rate / 1e6))

    @property
    def digital_lo_offset(self) -> float:
        """The part of the LO offset that is ours to undo. A USRP undoes its own."""
        if self.kind == "usrp":
            return 0
        if self.lo_offset is not None:
            return self.lo_offset
        # At an odd number of half rates, what is left of the DC spike folds outside the signal.
        room = self.sample_rate / self.rate
        return self.rate * (1.5 if room >= 5 else 0.5 if room >= 2 else 0)

    @property
    def tuning(self) -> float:
        """What to ask of a radio whose oscillator is ``ppm`` fast."""
        return (self.frequency + self.digital_lo_offset) / (1 + self.ppm * 1e-6)

    def centre_at(self, tuning: float) -> float:
        """Where the signal is, for a radio that reports this tuning."""
        return tuning * (1 + self.ppm * 1e-6) - self.digital_lo_offset

    @property
    def stream_settings(self) -> dict[str, Any]:
        """The arguments of transmitter and receiver, if the radio grants the rate."""
        return {"radio_rate": self.sample_rate, "lo_offset": self.digital_lo_offset}

    def grid_warnings(self) -> list[str]:
        """Why slots cannot be on the grid of another radio."""
        if self.kind != "usrp":
            return ["only a USRP keeps time for --sync grid; between other radios use --sync burst"]
        if self.time_source is None:
            return [
                "--sync grid needs a shared PPS and reference: --time-source and --clock-source"
            ]
        return []

    def cfo_warnings(self, max_cfo: float) -> list[str]:
        """Why another free-running radio may lie outside the frequency search."""
        apart = self.frequency * _FREE_RUNNING_PPM * 1e-6
        if self.kind == "usrp" or self.ppm or self.clock_source or apart <= max_cfo:
            return []
        wanted = math.ceil(min(apart, self.rate / 4) / 1e3)
        return [
            f"cheap radios can be {apart / 1e3:.0f} kHz apart at this frequency; if nothing "
            f"is found, add --max-cfo {wanted}k, or measure --ppm with `rmaccess calibrate`"
        ]

    def gains(self) -> dict[str, float]:
        """In dB, by stage. The overall gain has the name ""."""
        gains = {}
        for part in [] if self.gain is None else self.gain.split(","):
            name, _, text = part.rpartition("=")
            try:
                value = float(text.lower().strip().removesuffix("db"))
            except ValueError:
                value = math.nan
            if not math.isfinite(value) or name.strip() in gains:
                raise ValueError(
                    f"--gain takes dB, such as 20, or stages, such as LNA=16,VGA=20, "
                    f"not {self.gain!r}"
                )
            gains[name.strip()] = value
        return gains

"""What a HackRF can do. Its Soapy driver takes more, and reports back what it was given."""

from typing import Any

from rmaccess._internal import hertz

from .driver import Warn, check_frequency, check_gain, check_offered
from .request import RadioRequest

_CHANNEL = 0
_RATES_HZ = range(2_000_000, 20_000_001, 1_000_000)
_FREQUENCIES_HZ = (1e6, 7.25e9)
# Each stage's gains in dB, by whether it transmits.
_STAGES = {
    True: {"VGA": range(48), "AMP": range(0, 15, 14)},
    False: {"LNA": range(0, 41, 8), "VGA": range(0, 63, 2), "AMP": range(0, 15, 14)},
}
_STAGE_DEFAULT_DB = 16
# The least overall gain for which the driver turns the amplifier on, by whether it transmits.
_AMPLIFIED_DB = {True: 24, False: 52}


def check_request(request: RadioRequest) -> None:
    check_frequency(request.frequency, [_FREQUENCIES_HZ])
    if request.sample_rate not in list(_RATES_HZ):
        raise ValueError(
            f"a HackRF cannot run at {hertz(request.sample_rate, 'S/s')}; --radio-rate can be "
            f"whole MS/s from {_RATES_HZ[0] / 1e6:g}M to {_RATES_HZ[-1] / 1e6:g}M"
        )


def stage_gains(wanted: dict[str, float], warn: Warn, *, transmit: bool) -> dict[str, float]:
    """Every stage's, in its steps. The driver's own split would turn the fragile amplifier on."""
    stages = _STAGES[transmit]
    gains: dict[str, float] = dict.fromkeys(stages, _STAGE_DEFAULT_DB)
    gains["AMP"] = 0
    if "" in wanted:
        lna = stages.get("LNA", range(1))
        total = check_gain("", wanted[""], 0, stages["VGA"][-1] + lna[-1])
        if not transmit:
            gains["LNA"] = min(round(total / 2 / lna.step) * lna.step, lna[-1])
        gains["VGA"] = _step_below(total - gains.get("LNA", 0), stages["VGA"])
    for name, gain in wanted.items():
        if name:
            stage = check_offered("--gain", name, list(stages))
            steps = stages[stage]
            gains[stage] = _step_below(check_gain(stage, gain, 0, steps[-1]), steps)
            if gains[stage] != gain:
                warn(f"a HackRF's {stage} goes in steps of {steps.step} dB: using {gains[stage]:g}")
    return gains


def switch_amplifier(radio: Any, *, on: bool, transmit: bool) -> None:
    """Before the stages are set, as it changes them all.

    Up to SoapyHackRF 0.3.4 the stage AMP takes effect only while streaming, but an overall gain
    does at once.
    """
    radio.set_gain(_CHANNEL, _AMPLIFIED_DB[transmit] if on else 0)


def _step_below(gain: float, steps: range) -> float:
    return gain // steps.step * steps.step

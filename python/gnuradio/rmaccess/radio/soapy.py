"""Opens a HackRF, or any other SoapySDR radio, through gr-soapy."""

from typing import Any

from gnuradio import soapy

from rmaccess._internal import hertz

from .driver import (
    Radio,
    Warn,
    check_frequency,
    check_gain,
    check_offered,
    describe_gains,
    driver_errors,
    real_rate,
)
from .request import RadioRequest

_CHANNEL = 0
_HACKRF_RATES_HZ = (2e6, 20e6)
_HACKRF_FREQUENCIES_HZ = (1e6, 7.25e9)
# Each stage's highest gain in dB, by whether it transmits.
_HACKRF_STAGES = {True: {"VGA": 47, "AMP": 14}, False: {"LNA": 40, "VGA": 62, "AMP": 14}}
_HACKRF_STAGE_DEFAULT_DB = 16.0
_HACKRF_LNA_STEP_DB = 8
_HACKRF_VGA_STEP_DB = 2


def open_soapy(request: RadioRequest, warn: Warn, *, transmit: bool) -> Radio:
    is_hackrf = request.kind == "hackrf"
    if is_hackrf:
        _check_hackrf(request)
    module = "soapysdr-module-hackrf" if is_hackrf else "its soapysdr-module package"
    with driver_errors(
        "open the radio", f"check its cable, --args, and that {module} is installed"
    ):
        make = soapy.sink if transmit else soapy.source
        device = "driver=hackrf" if is_hackrf else ""
        radio = make(device, "fc32", 1, request.arguments, "", [""], [""])
    with driver_errors("set up the radio"):
        _set_choices(radio, request)
        _set_rate(radio, request.sample_rate)
        ranges = [(r.minimum(), r.maximum()) for r in radio.get_frequency_range(_CHANNEL)]
        check_frequency(request.tuning, ranges)
        radio.set_frequency(_CHANNEL, request.tuning)
        if is_hackrf or "driver=hackrf" in request.arguments.replace(" ", ""):
            gains = hackrf_gains(request.gains(), transmit=transmit)
        else:
            gains = _checked_gains(radio, request.gains())
        for name, gain in gains.items():
            radio.set_gain(_CHANNEL, *([name] if name else []), gain)
        rate = real_rate(request.sample_rate, radio.get_sample_rate(_CHANNEL), warn)
    return Radio(radio, request, rate, describe_gains(gains))


def hackrf_gains(wanted: dict[str, float], *, transmit: bool) -> dict[str, float]:
    """Every stage's gain. The driver's own split would turn the fragile RF amplifier on."""
    highest = _HACKRF_STAGES[transmit]
    gains = dict.fromkeys(highest, _HACKRF_STAGE_DEFAULT_DB) | {"AMP": 0.0}
    if "" in wanted:
        total = check_gain("", wanted[""], 0, highest["VGA"] + highest.get("LNA", 0))
        gains["VGA"] = total // 1
        if not transmit:
            lna = min(round(total / 2 / _HACKRF_LNA_STEP_DB) * _HACKRF_LNA_STEP_DB, highest["LNA"])
            gains["LNA"] = lna
            gains["VGA"] = (total - lna) // _HACKRF_VGA_STEP_DB * _HACKRF_VGA_STEP_DB
    for name, gain in wanted.items():
        if name:
            stage = check_offered("--gain", name, list(highest))
            gains[stage] = check_gain(stage, gain, 0, highest[stage])
    return gains


def _check_hackrf(request: RadioRequest) -> None:
    check_frequency(request.frequency, [_HACKRF_FREQUENCIES_HZ])
    low, high = _HACKRF_RATES_HZ
    if not low <= request.sample_rate <= high:
        raise ValueError(
            f"a HackRF cannot run at {hertz(request.sample_rate, 'S/s')}; "
            f"--radio-rate can be {hertz(low, 'S/s')} to {hertz(high, 'S/s')}"
        )


def _set_choices(radio: Any, request: RadioRequest) -> None:
    if (antenna := request.antenna) is not None:
        offered = radio.list_antennas(_CHANNEL)
        radio.set_antenna(_CHANNEL, check_offered("--antenna", antenna, offered))
    if (source := request.clock_source) is not None:
        radio.set_clock_source(check_offered("--clock-source", source, radio.list_clock_sources()))
    if (source := request.time_source) is not None:
        radio.set_time_source(check_offered("--time-source", source, radio.list_time_sources()))


def _set_rate(radio: Any, rate: float) -> None:
    try:
        radio.set_sample_rate(_CHANNEL, rate)
    except ValueError:
        ranges = [(r.minimum(), r.maximum()) for r in radio.get_sample_rate_range(_CHANNEL)]
        offered = ", ".join(f"{a:.10g}" if a == b else f"{a:.10g} to {b:.10g}" for a, b in ranges)
        raise ValueError(
            f"this radio cannot run at {hertz(rate, 'S/s')}; --radio-rate can be {offered}"
        ) from None


def _checked_gains(radio: Any, wanted: dict[str, float]) -> dict[str, float]:
    if not wanted:
        limits = radio.get_gain_range(_CHANNEL)
        return {"": (limits.minimum() + limits.maximum()) / 2}
    gains = {}
    for name, gain in wanted.items():
        stage = name and check_offered("--gain", name, radio.list_gains(_CHANNEL))
        limits = radio.get_gain_range(_CHANNEL, *([stage] if stage else []))
        gains[stage] = check_gain(stage, gain, limits.minimum(), limits.maximum())
    return gains

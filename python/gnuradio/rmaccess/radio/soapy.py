"""Opens a HackRF, or any other SoapySDR radio, through gr-soapy."""

from typing import Any

from gnuradio import soapy

from rmaccess._internal import hertz

from . import hackrf
from .driver import (
    Radio,
    Warn,
    check_frequency,
    check_gain,
    check_offered,
    check_tuned,
    driver_errors,
    real_rate,
)
from .request import RadioRequest

_CHANNEL = 0
# Of the band that the signal needs: an analogue filter droops before its nominal edge.
_FILTER_MARGIN = 1.25


def open_soapy(request: RadioRequest, warn: Warn, *, transmit: bool) -> Radio:
    is_hackrf = request.kind == "hackrf"
    if is_hackrf:
        hackrf.check_request(request)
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
        tuning = check_tuned(request, radio.get_frequency(_CHANNEL))
        _open_filter(radio, request)
        if is_hackrf or _is_hackrf(radio, request):
            gains = hackrf.stage_gains(request.gains(), warn, transmit=transmit)
            hackrf.switch_amplifier(radio, on=gains["AMP"] > 0, transmit=transmit)
        else:
            gains = _checked_gains(radio, request.gains())
        for name, gain in gains.items():
            radio.set_gain(_CHANNEL, *([name] if name else []), gain)
        gains = {name: radio.get_gain(_CHANNEL, *([name] if name else [])) for name in gains}
        rate = real_rate(request.sample_rate, radio.get_sample_rate(_CHANNEL), warn)
        # An RTL-SDR has no clock. Its driver counts instead: in 0.3.1 to 0.3.3, bytes for samples.
        keeps_time = "sw_ticks" not in radio.list_time_sources()
    return Radio(radio, request, rate, tuning, gains, keeps_time)


def _is_hackrf(radio: Any, request: RadioRequest) -> bool:
    """gr-soapy does not tell which driver it chose, but only the HackRF's has this setting."""
    named = "driver=hackrf" in request.arguments.replace(" ", "")
    return named or any(setting.key == "bias_tx" for setting in radio.get_setting_info())


def _open_filter(radio: Any, request: RadioRequest) -> None:
    """Widens a baseband filter that would cut into the signal, which lies off its centre."""
    needed = _FILTER_MARGIN * (2 * abs(request.digital_lo_offset) + request.rate / 2)
    if 0 < radio.get_bandwidth(_CHANNEL) < needed:
        ranges = radio.get_bandwidth_range(_CHANNEL)
        if wide := [max(r.minimum(), needed) for r in ranges if r.maximum() >= needed]:
            radio.set_bandwidth(_CHANNEL, min(wide))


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

"""Opens a USRP through gr-uhd."""

import time
from contextlib import suppress
from typing import Any

from gnuradio import uhd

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

_BOARD = _FIRST_CHANNEL = 0
_LOCK_TRIES = 30
_LOCK_POLL_S = 0.1


def open_usrp(request: RadioRequest, warn: Warn, *, transmit: bool) -> Radio:
    channels = range(1 if transmit else request.antennas)
    with driver_errors("open the USRP", "check its cable, --args, and that nothing else uses it"):
        stream = uhd.stream_args(cpu_format="fc32", channels=list(channels))
        # The sink gets no length tag's name, which would turn tx_sob and tx_eob off.
        usrp = (uhd.usrp_sink if transmit else uhd.usrp_source)(request.arguments, stream)
    with driver_errors("set up the USRP"):
        _check_channels(usrp, channels)
        _set_clock_source(usrp, _clock_source(usrp, request, warn))
        usrp.set_samp_rate(request.sample_rate)
        for channel in channels:
            tuning = _tune(usrp, request, channel)
            if request.antenna is not None:
                antenna = check_offered("--antenna", request.antenna, usrp.get_antennas(channel))
                usrp.set_antenna(antenna, channel)
            _set_gains(usrp, request.gains(), channel)
        # Last, because a new rate may change the master clock, which keeps the time.
        _set_time_source(usrp, request.time_source, warn)
        rate = real_rate(request.sample_rate, usrp.get_samp_rate(), warn)
        return Radio(usrp, request, rate, tuning, {"": usrp.get_gain(_FIRST_CHANNEL)})


def _check_channels(usrp: Any, channels: range) -> None:
    """gr-uhd does not tell how many there are, and would fail only when the stream starts."""
    for channel in channels[1:]:
        try:
            usrp.get_antennas(channel)
        except (RuntimeError, IndexError):
            raise ValueError(
                f"--antennas must be at most {channel}, this USRP's number of receive channels, "
                f"not {len(channels)}"
            ) from None


def _tune(usrp: Any, request: RadioRequest, channel: int) -> float:
    limits = usrp.get_freq_range(channel)
    check_frequency(request.tuning, [(limits.start(), limits.stop())])
    # Without an offset, UHD chooses one that suits the daughterboard.
    offset = [request.lo_offset] if request.lo_offset else []
    usrp.set_center_freq(uhd.tune_request(request.tuning, *offset), channel)
    return check_tuned(request, usrp.get_center_freq(channel))


def _set_gains(usrp: Any, gains: dict[str, float], channel: int) -> None:
    if not gains:
        usrp.set_normalized_gain(0.5, channel)
    for name, gain in gains.items():
        stage = [check_offered("--gain", name, usrp.get_gain_names(channel))] if name else []
        limits = usrp.get_gain_range(*stage, channel)
        usrp.set_gain(check_gain(name, gain, limits.start(), limits.stop()), *stage, channel)


def _clock_source(usrp: Any, request: RadioRequest, warn: Warn) -> str | None:
    """A B200mini or B205mini has one reference input, and steers its oscillator by a PPS there."""
    if {str(name).lower() for name in (request.clock_source, request.time_source)} == {"external"}:
        model = ""
        with suppress(RuntimeError):  # as from a board without a serial number
            model = usrp.get_usrp_info(_FIRST_CHANNEL)["mboard_id"]
        if "mini" in model.lower():
            warn(f"a {model} has one reference input: give it the PPS, which also steers its clock")
            return None
    return request.clock_source


def _set_clock_source(usrp: Any, source: str | None) -> None:
    if source is None:
        return
    source = check_offered("--clock-source", source, usrp.get_clock_sources(_BOARD))
    usrp.set_clock_source(source, _BOARD)
    if source == "internal":
        return
    for _ in range(_LOCK_TRIES):
        if _sensor(usrp, "ref_locked"):
            return
        time.sleep(_LOCK_POLL_S)
    raise OSError(f"the USRP does not lock to the {source} clock; check the 10 MHz reference")


def _set_time_source(usrp: Any, source: str | None, warn: Warn) -> None:
    if source is None:
        return
    source = check_offered("--time-source", source, usrp.get_time_sources(_BOARD))
    usrp.set_time_source(source, _BOARD)
    if source == "gpsdo" and not _sensor(usrp, "gps_locked"):
        warn("the GPSDO has no fix yet, so its seconds are not those of other radios")
    # The grid restarts every second, so any whole second will do as the time of a pulse.
    with driver_errors(f"set the time from the {source} PPS"):
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))


def _sensor(usrp: Any, name: str) -> bool:
    """A board without the sensor gets the benefit of the doubt."""
    names = usrp.get_mboard_sensor_names(_BOARD)
    return name not in names or usrp.get_mboard_sensor(name, _BOARD).to_bool()

"""Stands in for ``gnuradio.uhd``: one B210-like device, around the simulated sink and source."""

import sys
from collections import namedtuple
from fractions import Fraction
from types import ModuleType, SimpleNamespace

import gnuradio
import numpy as np
from gnuradio import gr

from support.uhd import UsrpSink, source_tags

TuneRequest = namedtuple("TuneRequest", ["frequency", "lo_offset"], defaults=[None])
_MOST_LO_OFFSET_HZ = 16e6
_SOURCES = ("internal", "external", "gpsdo")


def _range(start, stop):
    return SimpleNamespace(start=lambda: start, stop=lambda: stop)


class _Controls:
    """What GNU Radio's usrp_block offers. ``settings`` holds what was set, in order."""

    def _attach(self, device, address, stream, antennas, most_gain):
        if not device.present:
            raise RuntimeError("LookupError: KeyError: No devices found for ----->\nEmpty Address")
        assert (stream.cpu_format, stream.channels) == ("fc32", [0])
        self._device, self._antennas, self._most_gain = device, antennas, most_gain
        self.settings = {"address": address}

    def set_samp_rate(self, rate):
        self.settings["rate"] = self._rate = Fraction(self._device.coerced_rate or rate)

    def get_samp_rate(self):
        return float(self.settings["rate"])

    def get_freq_range(self, channel):
        return _range(42e6, 6.008e9)

    def set_center_freq(self, request, channel):
        self.settings["tune"] = request if isinstance(request, tuple) else TuneRequest(request)

    def get_center_freq(self, channel):
        frequency, lo_offset = self.settings["tune"]
        return frequency + max(0, (lo_offset or 0) - _MOST_LO_OFFSET_HZ)

    def get_antennas(self, channel):
        return self._antennas

    def set_antenna(self, antenna, channel):
        assert antenna in self._antennas
        self.settings["antenna"] = antenna

    def get_gain_names(self, channel):
        return ["PGA"]

    def get_gain_range(self, *stage_and_channel):
        return _range(0, self._most_gain)

    def set_gain(self, gain, *stage_and_channel):
        self.settings["gain"] = gain

    def set_normalized_gain(self, share, channel):
        self.settings["gain"] = share * self._most_gain

    def get_gain(self, channel):
        return self.settings["gain"]

    def get_clock_sources(self, board):
        return _SOURCES

    get_time_sources = get_clock_sources

    def set_clock_source(self, source, board):
        self.settings["clock_source"] = source

    def set_time_source(self, source, board):
        self.settings["time_source"] = source

    def get_mboard_sensor_names(self, board):
        return ["ref_locked"]

    def get_mboard_sensor(self, name, board):
        return SimpleNamespace(to_bool=lambda: self._device.has_reference)

    def set_time_unknown_pps(self, seconds):
        if not self._device.has_pps:
            raise RuntimeError("RuntimeError: Board 0 may not be getting a PPS signal!\nNo PPS")
        self.settings["time_at_pps"] = seconds


class _Sink(_Controls, UsrpSink):
    def __init__(self, device, address, stream, length_tag=""):
        UsrpSink.__init__(self, now=1_800_000_000, tick=Fraction(1, 100), latency=device.latency)
        assert not length_tag, "a length tag turns tx_sob and tx_eob off"
        self._attach(device, address, stream, ["TX/RX"], 89.75)


class _Source(_Controls, gr.sync_block):
    """Plays ``device.air()``, a list of (device time, samples), and ends."""

    def __init__(self, device, address, stream):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64])
        self._attach(device, address, stream, ["TX/RX", "RX2"], 76)
        self._pieces = None
        self._rest = []

    def work(self, input_items, output_items):
        if self._pieces is None:
            self._pieces = list(self._device.air())
        if not len(self._rest):
            if not self._pieces:
                return -1
            time, self._rest = self._pieces.pop(0)
            for tag in source_tags(self.nitems_written(0), time, self.get_samp_rate()):
                self.add_item_tag(0, tag)
        count = min(len(output_items[0]), len(self._rest))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class FakeUsrp:
    """Set its attributes, run the code under test, then read ``sink`` and ``source``."""

    present = has_reference = has_pps = True
    coerced_rate = None
    latency = -1e6  # no burst is late, however slow the machine
    sink = source = None

    def air(self):
        return []

    def install(self, monkeypatch):
        module = ModuleType("gnuradio.uhd")
        vars(module).update(
            usrp_sink=self._open_sink,
            usrp_source=self._open_source,
            stream_args=SimpleNamespace,
            tune_request=TuneRequest,
            time_spec=float,
        )
        monkeypatch.setitem(sys.modules, "gnuradio.uhd", module)
        monkeypatch.setattr(gnuradio, "uhd", module, raising=False)
        monkeypatch.setattr("gnuradio.rmaccess.radio.usrp.uhd", module)
        return self

    def _open_sink(self, *arguments):
        self.sink = _Sink(self, *arguments)
        return self.sink

    def _open_source(self, *arguments):
        self.source = _Source(self, *arguments)
        return self.source

"""Message ports, and the keys and PMT types of the messages and tags in running flowgraphs."""

from fractions import Fraction

import numpy as np
import pmt
from gnuradio import blocks, gr, rmaccess

from rmaccess import air, sequence
from support.flowgraphs import Collector, post

_TYPES = ("bool", "symbol", "uint64", "integer", "real", "c32vector", "f32vector", "u8vector")


class _Shapes(Collector):
    def __init__(self, path):
        super().__init__()
        self.path, self.found = path, {}

    def keep(self, message):
        self.found |= shape(self.path, message)
        super().keep(message)


def shape(path, value):
    if pmt.is_pdu(value):
        return shape(path, pmt.car(value)) | shape(f"{path} data", pmt.cdr(value))
    if pmt.is_dict(value):
        event = pmt.dict_ref(value, pmt.intern("event"), pmt.PMT_NIL)
        path += "" if pmt.is_null(event) else f" {event}"
        items = [pmt.nth(index, value) for index in range(pmt.length(value))]
        inner = [shape(f"{path} {pmt.car(item)}", pmt.cdr(item)) for item in items]
        return {key: kind for each in inner for key, kind in each.items()}
    if pmt.is_tuple(value):
        inner = [shape(f"{path}[{i}]", pmt.tuple_ref(value, i)) for i in range(pmt.length(value))]
        return {key: kind for each in inner for key, kind in each.items()}
    if pmt.is_vector(value):
        return shape(f"{path}[]", pmt.vector_ref(value, 0)) if pmt.length(value) else {}
    return {path: next((kind for kind in _TYPES if getattr(pmt, f"is_{kind}")(value)), "other")}


class _Observed(gr.top_block):
    def __init__(self):
        super().__init__()
        self.ports, self.sinks = {}, {}

    def listen(self, block, *ports):
        for port in ports:
            self.ports[port] = _Shapes(f"{type(block).__name__} port {port}")
            self.msg_connect(block, port, self.ports[port], "in")

    def tap(self, block):
        chips = block.output_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex
        self.sinks[type(block).__name__] = sink = blocks.vector_sink_c(chips)
        self.connect(block, sink)

    def observe(self, until=None):
        """Runs to the end, or until a port has had a message that holds a key."""
        self.start()
        if until:
            port, key = until
            try:
                self.ports[port].wait_until(lambda seen: any(key in each for each in seen))
            finally:
                self.stop()
        self.wait()
        found = {key: kind for port in self.ports.values() for key, kind in port.found.items()}
        for name, sink in self.sinks.items():
            for tag in sink.tags():
                found |= shape(f"{name} tag {tag.key}", tag.value)
        return found


def facts():
    scenes = (_ports, _simulation, _reception, _falling_behind, _sending, _cell, _lone_stations)
    return {key: kind for scene in scenes for key, kind in scene().items()}


def _ports():
    found = {}
    for name in rmaccess.__all__:
        block = getattr(rmaccess, name)()
        if isinstance(block, gr.hier_block2):
            continue  # GNU Radio does not list its ports; the scenes connect to them
        for side in ("in", "out"):
            ports = pmt.to_python(getattr(block, f"message_ports_{side}")())
            found |= {f"{name} message {side} {port}": True for port in ports if port != "system"}
    return found


def _simulation():
    flowgraph = _Observed()
    detector, scoreboard = rmaccess.slot_detector(6, tag_output=True), rmaccess.scoreboard(6)
    source = rmaccess.traffic_source(6, users=2, seed=1, slots=100)
    flowgraph.connect(source, detector, scoreboard)
    flowgraph.listen(detector, "users", "slots")
    flowgraph.listen(scoreboard, "score")
    flowgraph.tap(source)
    flowgraph.tap(detector)
    return flowgraph.observe()


def _tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def _time(offset, seconds):
    whole, fraction = divmod(seconds, 1)
    return _tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
    )


def _reception():
    samples = np.concatenate([np.zeros(1000), air.Transmitter(8).send([5]), np.zeros(9000)])
    tags = [_time(0, Fraction(9)), _time(6000, Fraction(901, 100)), _time(9000, Fraction(2))]
    tags.append(_tag(0, "rx_rate", pmt.from_double(1.0001e6)))
    found = {}
    for block, ports in ((rmaccess.receiver(8), ["users", "slots"]), (rmaccess.slot_sync(8), [])):
        flowgraph = _Observed()
        flowgraph.connect(blocks.vector_source_c(samples, tags=tags), block)
        flowgraph.listen(block, "status", *ports)
        if not ports:
            flowgraph.tap(block)
        found |= flowgraph.observe()
    return found


def _falling_behind():
    flowgraph, receiver = _Observed(), rmaccess.receiver(8, rate=1e10)
    flowgraph.connect(blocks.null_source(gr.sizeof_gr_complex), receiver)
    flowgraph.listen(receiver, "status")
    return flowgraph.observe(until=("status", "speed"))


def _complain(block, code):
    body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(code)))
    post(block, "async_msgs", pmt.cons(pmt.intern("uhd_async_msg"), body))


def _sending():
    found = {}
    modulator = rmaccess.slot_modulator(8, timed=True)
    for block in (rmaccess.transmitter(8, [5], timed=True, slots=1), modulator):
        flowgraph = _Observed()
        if block is modulator:
            vectors = np.concatenate([np.full(256, np.nan), sequence(5, 8)])
            flowgraph.connect(blocks.vector_source_c(vectors, vlen=256), block)
        _complain(block, "time_error")
        _complain(block, "underflow")
        flowgraph.listen(block, "status")
        flowgraph.tap(block)
        found |= flowgraph.observe()
    return found


def _cell():
    flowgraph, radios = _Observed(), rmaccess.simulated_radios(2, filter_delay=100, seed=1)
    access_point = rmaccess.access_point(timing_offset=95)
    device = rmaccess.device(8, 5, timing_offset=100, seed=1)
    for index, station in enumerate((access_point, device)):
        flowgraph.connect((radios, index), station, (radios, index))
        flowgraph.tap(station)
        flowgraph.listen(station, "status")
        flowgraph.ports[index] = flowgraph.ports["status"]
    flowgraph.listen(access_point, "users", "slots")
    flowgraph.listen(device, "outcomes")
    return flowgraph.observe(until=("outcomes", "admitted"))


def _lone_stations():
    """A device that hears a few beacons and then nothing, on a radio without a clock."""
    access_point, samples = air.AccessPoint(), np.zeros(500_000, np.complex64)
    for frame in range(8):
        access_point.push(np.zeros(20_000), time=(0, 0.02 * frame))
        for (seconds, fraction), burst in access_point.take_bursts():
            samples[round((seconds + fraction) * 1e6) :][: len(burst)] = burst
    found = {}
    for station, heard in ((rmaccess.device(), samples), (rmaccess.access_point(), samples[:99])):
        flowgraph = _Observed()
        flowgraph.connect(blocks.vector_source_c(heard), station)
        _complain(station, "time_error")
        flowgraph.listen(station, "status")
        flowgraph.tap(station)
        found |= flowgraph.observe()
    return found

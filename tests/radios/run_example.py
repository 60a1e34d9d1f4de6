"""Plays one scene with the compiled examples on test radios, and prints what it saw as JSON."""

import fcntl
import json
import os
import socket
import struct
import sys
import time
from pathlib import Path

from support.flowgraphs import collect
from support.grc import qt_application
from support.monitor import table_rows

AIR = Path(os.environ["RMACCESS_TEST_AIR"])
running = []


def example(name, address=""):
    source = Path(sys.argv[1], f"{name}.py").read_text().replace("THE_ADDRESS", address)
    namespace = {"__name__": name}
    exec(source, namespace)
    running.append(namespace[name]())
    return running[-1]


def wait_for_air(size):
    while not AIR.exists() or AIR.stat().st_size < size:
        time.sleep(0.01)


def hackrf_tx():
    flowgraph = example("hackrf_tx")
    flowgraph.set_users(4)
    flowgraph.start()
    wait_for_air(1 << 20)


def udp_socket():
    """In a new network namespace even the loopback interface is down."""
    set_flags, up = 0x8914, 1  # SIOCSIFFLAGS and IFF_UP
    udp = socket.socket(type=socket.SOCK_DGRAM)
    fcntl.ioctl(udp, set_flags, struct.pack("16sH22x", b"lo", up))
    return udp


def hackrf_udp_tx(*datagrams_hex):
    with udp_socket() as udp:
        flowgraph = example("hackrf_udp_tx")
        flowgraph.start()
        for datagram in datagrams_hex:
            udp.sendto(bytes.fromhex(datagram), ("127.0.0.1", 52001))
    while flowgraph.transmitter.sent < len(datagrams_hex) - 1:  # one is too long
        time.sleep(0.01)
    wait_for_air(8 * flowgraph.transmitter.nitems_written(0) + (1 << 20))


def hackrf_udp_rx(count):
    with udp_socket() as udp:
        udp.bind(("127.0.0.1", 52002))
        example("hackrf_udp_rx").start()
        different = set()
        while len(different) < int(count):
            different.add(udp.recv(65536).hex())
        return sorted(different)


def usrp_tx(address):
    flowgraph = example("usrp_tx", address)
    flowgraph.start()
    wait_for_air(1)
    flowgraph.button.click()
    wait_for_air(AIR.stat().st_size + 4 * 8 * 2400)


def receive(name, bursts, address=""):
    flowgraph = example(name, address)
    slots = collect(flowgraph, flowgraph.receiver, "slots")
    flowgraph.start()
    slots.wait_until(lambda messages: len(messages) >= int(bursts))
    view = flowgraph.monitor.widget()
    while len(table_rows(view)) < len(slots.messages[0]["user_ids"]):
        time.sleep(0.01)
        view.refresh()
    return {
        "slots": [sorted(slot["user_ids"]) for slot in slots.messages],
        "shown": sorted(row[0] for row in table_rows(view)),
    }


def cell(access_point_address, device_address):
    hub = example("usrp_access_point", access_point_address)
    spoke = example("usrp_device", device_address)
    users = collect(hub, hub.access_point, "users")
    outcomes = collect(spoke, spoke.device, "outcomes")
    statuses = collect(hub, hub.access_point, "status"), collect(spoke, spoke.device, "status")
    hub.start()
    spoke.start()
    outcomes.wait_until(len)
    return {
        "keeps_up": hub.access_point._machine._pacer is not None,
        "outcome": outcomes.messages[0],
        "users": [(user["user_id"], float(user["delays"][0])) for user, _ in users.messages],
        "measured": [m["measured"] for s in statuses for m in s.messages if "measured" in m],
    }


if __name__ == "__main__":
    qt_application()
    seen = globals()[sys.argv[2]](*sys.argv[3:])
    for each in running:
        each.stop()
        each.wait()
    print("\n" + json.dumps(seen))

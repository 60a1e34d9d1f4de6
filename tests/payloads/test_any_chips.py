"""Whatever happens to the chips, a payload or a control message is right or is absent."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import rmaccess as rm
from rmaccess import sim
from rmaccess.air._cell.control import Control, ControlModem

#: Stretches of chips, each with where it begins, its length, and a gain.
DAMAGE = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([1, 7, 64, 10**6]),
        st.sampled_from([0, -1, 1j, 1e-38, 1e-20, 1e4, 1e19, 3e38, np.inf, np.nan]),
    ),
    max_size=3,
)


def damaged(chips, damage):
    flat = chips.flatten()
    with np.errstate(all="ignore"):
        for where, length, gain in damage:
            flat[int(where * len(flat)) :][:length] *= gain
    return flat.reshape(chips.shape)


@settings(max_examples=150)
@given(users=st.integers(1, 6), size=st.integers(1, 12), antennas=st.integers(1, 3), damage=DAMAGE)
def test_a_payload(users, size, antennas, damage):
    options = {"payload_bytes": size, "antennas": antennas}
    (packet,), truth = sim.make_slots(7, 1, users, 30, seed=size, **options)
    sent = dict(zip(truth.user_ids[0].tolist(), map(bytes, truth.payloads[0]), strict=True))
    found = rm.Detector(7, **options).detect(damaged(packet, damage)).users
    delivered = {user.id: user.payload for user in found if user.payload is not None}
    assert delivered.items() <= sent.items()
    assert damage or delivered == sent


@settings(max_examples=150)
@given(fields=st.binary(min_size=3, max_size=3), damage=DAMAGE)
def test_a_control_message(fields, damage):
    control, modem = Control.unpack(b"\1" + fields), ControlModem(8)
    assert control.pack()[1:] == fields
    heard = modem.decode(damaged(modem.encode(control), damage))
    assert heard == control or (damage and heard is None)

"""Whatever is done to a saved sweep, it gives possible figures or is refused in one line."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmaccess import sim

STORED = [path.read_text() for path in sorted(Path(__file__).parents[1].glob("*/sweep-v*.json"))]
VALUES = [None, True, -1, 0, 1, 3, 199, 2**63, 10**200, 0.5, 1e308, float("nan"), "", "a\nb", []]


def load(folder, document):
    (folder / "sweep.json").write_text(json.dumps(document))
    return sim.load_sweep(folder)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(text=st.sampled_from(STORED), value=st.sampled_from(VALUES), data=st.data())
def test_any_value_in_any_place(tmp_path_factory, text, value, data):
    document = json.loads(text)
    part = data.draw(st.sampled_from([document, *document["points"][0].values()]))
    part[data.draw(st.sampled_from(list(part)))] = value
    try:
        row = load(tmp_path_factory.getbasetemp(), document)[0]
    except ValueError as error:
        message = str(error)
    else:
        assert not any(s > 1 for s in (row.found, row.false_slots, row.overloaded, row.delivered))
        return
    assert "sweep.json" in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("found_users_squared", 0, "found_users_squared cannot be 0 if"),
        ("false_ids_squared", 10**200, "false_ids_squared cannot be 1000"),
        ("tap_error", 1e308, "tap_error cannot be"),
        ("overloaded_slots", 10**6, "it counts more than was sent"),
        ("batches", 2**70, "it counts more than was sent"),
        ("wrong_payloads", "none", "wrong_payloads cannot be"),
    ],
)
def test_sums_that_no_slots_can_give(tmp_path, name, value, cause):
    document = json.loads(STORED[0])
    document["points"][0]["sums"][name] = value
    with pytest.raises(ValueError, match=f"is damaged: {cause}"):
        load(tmp_path, document)


def test_a_sweep_without_points(tmp_path):
    with pytest.raises(ValueError, match="is damaged: it has no points"):
        load(tmp_path, json.loads(STORED[0]) | {"points": []})

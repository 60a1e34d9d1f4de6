import pytest
import yaml

from support.flowgraphs import collect
from support.grc import EXAMPLES, example_class
from support.monitor import label_text

# That each compiles is tested on the installed copies, in tests/install.
PATHS = sorted(EXAMPLES.glob("*.grc"))


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_an_example_says_what_to_try(path):
    flowgraph = yaml.safe_load(path.read_text())
    assert flowgraph["options"]["parameters"]["id"] == path.stem
    assert "note" in {block["id"] for block in flowgraph["blocks"]}


def test_the_loop_back_finds_its_users_and_follows_its_controls(tmp_path):
    flowgraph = example_class("loopback", tmp_path)()
    scores = collect(flowgraph, flowgraph.scoreboard, "score")

    def next_score(users):
        """Of slots that were all made and detected with the present settings."""
        flowgraph.set_users(users)
        start = len(scores.messages)

        def matching(seen):
            return [score for score in seen[start:] if score["sent"] == users * score["slots"]]

        scores.wait_until(matching)
        return matching(scores.messages)[0]

    flowgraph.throttle.set_sample_rate(1e6)
    flowgraph.start()
    try:
        default = next_score(flowgraph.get_users())
        flowgraph.set_algorithm("successive")
        crowded = next_score(30)
        flowgraph.set_snr_db(-15)
        buried = next_score(1)
    finally:
        flowgraph.stop()
        flowgraph.wait()

    # The example has no seed, so these bounds are many deviations wide.
    assert default["found_share"] > 0.95
    assert default["false_per_slot"] < 0.2
    assert default["tap_error_db"] == pytest.approx(-44, abs=3)
    assert crowded["found_share"] <= 16 / 30
    assert buried["found_share"] < 0.6
    view = flowgraph.monitor.widget()
    view.refresh()
    assert label_text(view, "score").startswith("Scoreboard:  found")
    assert "slots" in label_text(view, "status")

import dataclasses

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rmaccess import sim
from rmaccess.sim._sweep.plots import sweep_figure
from rmaccess.sim.paper import plan, verdicts
from rmaccess.sim.paper.claims import claims
from rmaccess.sim.paper.figures import FIGURES
from support.commands import assert_refused
from support.in_process import run as rmaccess
from support.sweeps import contents, read_csv


def verdict_on(words, rows):
    (verdict,) = (claim.verdict for claim in claims(plan.Curves(rows)) if words in claim.claim)
    return verdict


def assert_readable(figure, panels):
    """Labelled axes, curves that differ without colour, and no legend on the data or cut off."""
    FigureCanvasAgg(figure).draw()
    legends = [axes.get_legend() for axes in figure.axes if axes.get_legend()]
    assert legends
    for legend in legends:
        box = legend.get_window_extent()
        assert all(figure.bbox.contains(*corner) for corner in box.corners())
        assert not any(box.overlaps(axes.bbox) for axes in panels)
    for axes in panels:
        assert axes.get_xlabel()
        assert axes.get_ylabel()
        lines, _ = axes.get_legend_handles_labels()
        assert lines
        assert len({(line.get_marker(), line.get_linestyle()) for line in lines}) == len(lines)


def test_the_plan_has_the_papers_parameters():
    points = plan.plan(plan.PAPER_TRIALS, seed=0)
    assert {point.id_mapping for point in points} == {"paper"}
    papers = [point for point in points if not point.algorithm.startswith("ensemble")]
    assert {(point.trials, point.false_alarm) for point in papers} == {(2000, None)}
    assert {point.snr_db for point in papers if point.channel == "fixed"} == set(range(-10, 6))
    assert {point.snr_db for point in papers if point.channel == "rayleigh"} == {20}
    assert {point.algorithm for point in papers if point.m == 10} == {
        *("successive:shuffles=1", "successive:shuffles=8"),
        *("successive", "successive:list=4x2", "successive:list=8"),
        *("iterative", "iterative:list=4x2", "iterative:list=8"),
    }


def test_paper(tmp_path):
    """One test, so that the parallel test runner makes these results only once."""
    process = rmaccess("paper", tmp_path, "--trials", 2)
    assert process.returncode == 0, process.stderr
    assert "does not hold" in process.stdout
    check_files(tmp_path)
    rows = sim.load_sweep(tmp_path / "paper.json")
    check_verdicts_follow_the_measurements(rows)
    check_every_claim_that_counts_can_fail(rows)
    for name in FIGURES.keys() - {"complexity"}:
        figure = FIGURES[name](plan.Curves(rows)).figure
        assert_readable(figure, figure.axes)

    before = contents(tmp_path)
    assert_refused(rmaccess("paper", tmp_path, "--quick"), "other settings")
    assert_refused(rmaccess("paper", tmp_path, "--quick", "--trials", 2), "not both")
    assert contents(tmp_path) == before


def check_files(folder):
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert any("Ensemble" in line["curve"] for line in read_csv(folder / f"{name}.csv"))
    table = read_csv(folder / "complexity.csv")[:4]
    assert [int(line["multiplications_by_formula"]) for line in table] == [
        2304,
        4176,
        35328,
        141312,
    ]
    assert all(float(line["microseconds"]) > 0 for line in table)
    listed = {line["claim"]: line["verdict"] for line in read_csv(folder / "claims.csv")}
    assert listed["List [2,2] takes 3820 multiplications."] == verdicts.FAILS
    assert all(claim in (folder / "claims.md").read_text() for claim in listed)


def check_verdicts_follow_the_measurements(rows):
    def changed(algorithm, **columns):
        return [
            dataclasses.replace(row, **columns) if row.algorithm == algorithm else row
            for row in rows
        ]

    blind = changed(plan.LAYERS, found=0, found_low=0, found_high=0)
    for words in ("works at lower SNR", "Theorem 2", "close to 1"):
        assert verdict_on(words, blind) == verdicts.FAILS
    perfect = changed(plan.LAYERS, found=1, found_low=0.999, found_high=1)
    for words in ("Theorem 2", "close to 1"):
        assert verdict_on(words, perfect) == verdicts.HOLDS
    assert verdict_on("direct estimate", changed(plan.LAYERS, tap_error=1)) == verdicts.FAILS

    unknown = {"found": 1, "found_low": 0, "found_high": 1}
    unknown |= {"false_slots": 0, "false_slots_low": 0, "false_slots_high": 1}
    too_few = [dataclasses.replace(row, **unknown) for row in rows]
    for words in ("Theorem 2", "close to 1", "converge within", "keeps rising", "per slot"):
        assert verdict_on(words, too_few) == verdicts.UNDECIDED


def check_every_claim_that_counts_can_fail(rows):
    """Random results, each within what its detector can report, must refute every such claim."""
    rng = np.random.default_rng(1)

    def random_result(row):
        found, error, false = rng.random(3)
        exact = {"found": found, "tap_error": error, "false_slots": false}
        exact |= {"false_ids": false * row.users, "seconds": seconds[row.algorithm]}
        columns = {name + end: x for name, x in exact.items() for end in ("", "_low", "_high")}
        return dataclasses.replace(row, **columns)

    refuted = set()
    for _ in range(12):
        seconds = {row.algorithm: rng.random() for row in rows}
        results = claims(plan.Curves([random_result(row) for row in rows]))
        refuted |= {c.claim for c in results if c.verdict in (verdicts.FAILS, verdicts.IN_PART)}
    measured = [c for c in claims(plan.Curves(rows)) if "multiplications" not in c.claim]
    assert [c.verdict for c in measured if c.claim not in refuted] == [verdicts.BY_CONSTRUCTION]
    for words in ("per unused ID", "direct estimate"):
        assert verdict_on(words, rows) == verdicts.BY_CONSTRUCTION


def test_a_curve_is_better_only_beyond_sampling_error():
    (row,) = sim.sweep(4, 1, trials=1)

    def curve(*shares):
        return [
            dataclasses.replace(row, users=n, found=p, found_low=p - 0.02, found_high=p + 0.02)
            for n, p in enumerate(shares)
        ]

    reference = curve(0.95, 0.75)
    assert verdicts.better(curve(0.95, 0.85), reference) == verdicts.HOLDS
    assert verdicts.better(curve(0.95, 0.65), reference) == verdicts.FAILS
    assert verdicts.better(curve(0.85, 0.85), reference) == verdicts.IN_PART
    assert verdicts.better(curve(0.96, 0.77), reference) == verdicts.UNDECIDED
    assert verdicts.crossing(reference, "users") == pytest.approx(0.25)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "grid",
    [
        (5, 0, 20, "fast"),
        (5, 1, [-30, 10], "fast"),
        (
            [4, 5, 6],
            [1, 2],
            [9, 19],
            ["fast", "iterative:list=2x2"],
            ["fixed", "fixed:max-delay=2"],
        ),
    ],
)
def test_any_sweep_gives_a_readable_plot(grid):
    figure = sweep_figure(sim.sweep(*grid, trials=3))
    assert_readable(figure, [axes for axes in figure.axes if axes.axison])

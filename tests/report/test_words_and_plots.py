"""The small rules by which results are put into words and plots."""

import io

import numpy as np
import pytest
from rich.console import Console

from aisid import Measure, Result, Trace
from aisid.report import wording
from aisid.report.axes import bar_length
from aisid.report.methods import cell_methods
from aisid.report.terminal_plot import Panel, Plot

SETTINGS = {
    "before_ms": 40.0,
    "clean": True,
    "invert_lfp": False,
    "mains": "auto",
    "rule": "robust",
    "threshold": "dvdt",
    "trigger_mv": None,
}


@pytest.mark.parametrize(
    ("most", "length"), [(0.19, 0.1), (1, 1), (2, 2), (4.9, 2), (5, 5), (99, 50), (0, 0)]
)
def test_a_scale_bar_is_rounded_down_to_one_two_or_five(most, length):
    assert bar_length(most) == pytest.approx(length)


@pytest.mark.parametrize(
    ("ends", "words"), [((1, 2), "[1, 2]"), ((1, None), "[1 or more]"), ((None, 2), "[2 or less]")]
)
def test_an_interval_may_be_open_at_either_end(ends, words):
    assert wording.interval(Measure(1.5, interval=ends)) == words


def test_sites_are_ranked_by_their_verdict_and_then_by_their_sink():
    def site(verdict, on_ais, sink_uv):
        findings = {"verdict": verdict, "on_ais": on_ais}
        measures = {"sink_uv": Measure(sink_uv)}
        return Result(kind="site", label=verdict, findings=findings, measures=measures)

    best_first = [
        site("ais", "yes", -20),
        site("ais", "yes", -10),
        site("undecided", "unsure", -30),
        site("active_dendrite", "no", -40),
        site("no_signal", "unsure", None),
    ]
    assert wording.by_promise(best_first[::-1]) == best_first


@pytest.mark.parametrize(
    ("mains", "words"),
    [
        ("auto", "Mains hum (50 or 60 Hz, where detected) and drift, fitted"),
        ("50", "Mains hum (50 Hz) and drift, fitted"),
        ("off", "Drift, fitted by least squares between spikes, was subtracted"),
    ],
)
def test_the_methods_say_which_hum_was_removed(mains, words):
    cell = Result(kind="cell", label="a", settings=SETTINGS | {"mains": mains})
    assert words in cell_methods(cell)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"measures": {"steepest_slope_uv_per_v_per_s": Measure(2)}}, "µV per V/s or more"),
        ({"findings": {"threshold_method": "dvdt"}}, "a third of the cell's steepest"),
        ({}, "a fifth of the cell's deepest"),
    ],
)
def test_the_methods_describe_the_rule_that_an_archived_cell_was_judged_by(content, words):
    assert words in cell_methods(Result(kind="cell", label="a", settings=SETTINGS, **content))


def test_a_plot_in_ascii_tells_the_top_of_a_row_from_its_bottom():
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    step = Trace(np.repeat([0.0, 1.0], [525, 475]), "mV", start=0, step=0.001)
    console = Console(file=stream, width=36, record=True)
    console.print(Plot([Panel("Vm", step, rows=1)], span=(0, 0.999)))
    row = console.export_text().splitlines()[0].split()[-1]
    assert (row[:8], row[-8:], ":" in row) == ("." * 8, "'" * 8, True)

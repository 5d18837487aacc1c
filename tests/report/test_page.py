"""The HTML report: small and large, and its statistics."""

import base64
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import aisid
from aisid.data.result import Trace
from aisid.report import html, sketches

RECORDINGS = Path(__file__).parents[2] / "recordings"
RAMP = Trace(values=np.linspace(-70, 30, 101), unit="mV", start=0, step=0.1)
STATISTIC = aisid.Result(
    kind="mine",
    label="a test",
    cell="statistics",
    traces={"vm": RAMP},
    tables={"groups": {"n": np.arange(30)}},
    settings={"across_cells": True},
)


def many(n):
    tables = {"events": {"time_s": np.arange(30) + 0.5}}
    plain = aisid.Result(kind="mine", label="", traces={"vm": RAMP}, tables=tables)
    return [replace(plain, label=f"file{i}", cell=f"cell{i % 2}") for i in range(n)]


def report(run, results, *flags):
    aisid.save(results, "a.h5")
    outcome = run("report", "a.h5", "-o", "a.html", *flags)
    assert outcome.status == 0
    return Path("a.html").read_text("utf-8"), outcome.err


def test_a_large_report_has_sketches_and_says_so_but_its_statistics_are_in_full(run):
    page, told = report(run, [*many(201), STATISTIC])
    assert (page.count("<svg"), page.count("<img")) == (201, 1)
    assert page.count("events (the first 20 of 30 rows)") == 201
    assert ("<td>19.5</td>" in page, "<td>20.5</td>" in page) == (True, False)
    assert "groups (30 rows)" in page
    assert "--full" in page
    assert "--full" in told


@pytest.mark.parametrize(("n", "flags"), [(2, ()), (3, ("--full",))])
def test_a_small_report_or_a_full_one_has_every_figure_and_row(n, flags, run, monkeypatch):
    monkeypatch.setattr(html, "MOST_IN_FULL", 2)
    page, told = report(run, many(n), *flags)
    assert (page.count("<svg"), page.count("<img"), page.count("<td>29.5</td>")) == (0, n, n)
    assert "--full" not in page + told


def test_the_sites_of_many_cells_make_a_report_large_but_those_of_one_array_do_not():
    sites = [aisid.Result(kind="site", label=str(i), cell=str(i // 5)) for i in range(300)]
    assert html.is_large(sites)
    assert not html.is_large([replace(site, cell="array") for site in sites])


def test_several_processes_put_each_figure_with_its_result(run):
    page, _ = report(run, many(9), "--jobs", 2)
    figures = re.findall(r'base64,([^"]+)" alt="Figure of (\w+)"', page)
    assert len(figures) == 9
    for content, label in figures:
        assert f", {label}<" in base64.b64decode(content).decode()


def test_progress_rises_to_its_total():
    calls = []
    html.page("a", [*many(3), STATISTIC], [], brief=True, on_progress=lambda *at: calls.append(at))
    assert calls == [(done, 5) for done in range(1, 6)]


def test_a_cell_is_sketched_by_its_sites():
    cell, *sites = aisid.identify(RECORDINGS)
    captions = re.findall("<figcaption>(.*?)<", html.page("a", [cell, *sites], [], brief=True))
    assert captions[0] == "Vm"
    labels = [re.search(r"simulated_\d", caption)[0] for caption in captions[1:]]
    assert labels == [site.label for site in sites]


def test_a_statistic_that_is_out_of_date_is_marked_at_its_heading_and_in_the_overview():
    findings = {"out_of_date": "A cell has been excluded since."}
    old = replace(STATISTIC, label="old", traces={}, findings=findings, warnings=("Run it again.",))
    fresh = replace(old, label="fresh", findings={"out_of_date": None}, warnings=())
    page = html.page("a", [old, fresh], [])
    overview, section = page.split("<section")
    assert "1 out of date" in overview
    headings = re.findall("<h3>.*</h3>", section)
    assert ["out of date" in heading for heading in headings] == [True, False]
    assert "A cell has been excluded since." in section
    assert "out of date" not in html.page("a", [fresh], [])


def test_a_line_of_r_is_shown_as_code():
    statistic = replace(STATISTIC, traces={}, findings={"r_code": "fit <- lm(y ~ x)"})
    page = html.page("a", [statistic], [])
    assert "<pre><code>fit &lt;- lm(y ~ x)</code></pre>" in page
    assert page.count("lm(y ~ x)") == 1


def sketched(values):
    trace = replace(RAMP, values=np.array(values, float))
    return sketches.sketches_of(aisid.Result(kind="mine", label="", traces={"vm": trace}))


def test_a_sketch_is_upright_labelled_and_broken_at_a_gap():
    (sketch,) = sketched([-70, -20, np.nan, 30, 30])
    assert sketch.path == "M0 400L100 200M300 0L400 0"
    assert (sketch.top, sketch.bottom, sketch.left, sketch.right) == ("30 mV", "-70", "0", "0.4 ms")


def test_a_sketch_keeps_a_spike_of_one_sample():
    values = np.zeros(40_001)
    values[20_050] = 1
    assert "L200 0V400" in sketched(values)[0].path


@pytest.mark.parametrize("values", [[], [np.nan, np.inf], np.zeros((4, 4, 3))])
def test_what_is_no_line_has_no_sketch(values):
    assert sketched(values) == []


def test_a_sketch_says_when_it_shows_only_some_sweeps():
    (sketch,) = sketched(np.ones((10, 13)))
    assert (sketch.title, sketch.path.count("M")) == ("Vm (5 of 13)", 5)


def test_a_tree_keeps_its_shape():
    nodes = {"x_um": [0, 100, 100], "y_um": [0, 0, 50], "parent": [-1, 0, 1]}
    (sketch,) = sketches.sketches_of(aisid.Result(kind="mine", label="", tables={"_nodes": nodes}))
    assert (sketch.title, sketch.path) == ("Tree, 100 by 50 µm", "M0 300L400 300M400 300L400 100")

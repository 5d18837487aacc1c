"""The live course of a drug, on drawn spikes whose changes follow from their formulas."""

import io
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import aisid
from aisid.options import Options
from aisid.watch import drug_follower, panels
from aisid.watch.drug_course import SINK, THRESHOLD
from aisid.watch.drug_follower import DrugFollower
from aisid.watch.drug_panel import DrugPanel, with_course
from aisid.watch.experiment import Experiment
from aisid.watch.worker import Worker
from aisid_models.abf import write_abf
from tests.synthetic import FAST, bump, spike, sweeps

RIG = replace(FAST, spikes=40, lfp_noise_uv=5)
PERIOD_S = 2.0


def control(seed=0):
    return sweeps("ais", RIG, seed)


def drug(seed=1):
    """Half the sink, and the same spike 4 mV higher up."""
    return sweeps(bump(0.05, -40), RIG, seed, spike() + 4)


class Day:
    def __init__(self):
        self.folder = Path("today").absolute()
        self.folder.mkdir()
        self.experiment = Experiment(self.folder, Options())
        self.follower = DrugFollower(self.experiment)
        self.now = 0.0

    def write(self, name, *parts, tags=()):
        data = np.concatenate(parts)
        starts_s = PERIOD_S * np.arange(len(data))
        write_abf(self.folder / f"{name}.abf", data, RIG.rate_hz, starts_s=starts_s, tags=tags)

    def mark(self, **conditions):
        rows = [f"{name},tip,{condition}" for name, condition in conditions.items()]
        (self.folder / "sites.csv").write_text("\n".join(["file,site,condition", *rows]))

    def wait(self):
        """Let all work be done, and return the outcome for the last site."""
        for _ in range(60):
            self.now += 0.1
            self.experiment.step(self.now)
            self.follower.step(self.now)
        last = self.experiment.planned[self.experiment.cell][-1]
        return self.follower.outcomes.get(last.members[0])


@pytest.fixture
def day():
    return Day()


def shown(renderable):
    console = Console(file=io.StringIO(), width=80)
    console.print(renderable)
    return console.file.getvalue().splitlines()


def test_marked_files_give_the_imposed_change_and_the_means_of_effect(day):
    day.mark(a="control", b="TTX", c="wash")
    for name, data in (("a", control()), ("b", drug()), ("c", control(2))):
        day.write(name, data)
    course = day.wait()
    sink, threshold = course.followed[SINK], course.followed[THRESHOLD]
    assert sink.percent([sink.latest("TTX"), sink.latest("wash")]) == pytest.approx(
        [50, 100], abs=5
    )
    assert threshold.latest("TTX") - threshold.baseline == pytest.approx(4, abs=0.3)
    _, *conditions = aisid.effect(day.folder)
    means = [each.mean for each in sink.courses.values()]
    assert means == pytest.approx([each.sink_uv.value for each in conditions])
    for height in (7, 8, 10):
        lines = shown(DrugPanel(course, height))
        assert len(lines) == height
        assert lines[0].startswith("End of wash: sink")
        assert lines[1].startswith("The baseline was steady")
        assert lines[-1].replace("─", "").split("└")[1:] == ["control", "TTX", "wash"]


def test_the_percentage_of_the_threshold_does_not_depend_on_an_offset_of_vm(day):
    percents = []
    for offset in ([0, 0], [6, 0]):
        day.write("a", control() + offset, drug() + offset, tags=[(79, "TTX")])
        threshold = day.wait().followed[THRESHOLD]
        percents.append(threshold.percent(threshold.latest("TTX")))
    assert percents[0] > 110
    assert percents[1] == pytest.approx(percents[0], abs=2)


def test_a_growing_file_is_followed_from_a_visit_to_a_baseline_to_a_drug(day):
    (day.folder / "a.rsv").touch()  # as Clampex does while it records
    day.write("a", control()[:20])
    day.experiment.step(0.0)
    day.write("a", control()[:30])
    day.experiment.step(0.0)
    day.write("a", control())
    assert day.wait() is None
    assert not day.experiment.idle()
    day.write("a", control(), control(2))
    assert shown(DrugPanel(day.wait(), 9))[1].startswith("The baseline is steady")
    day.write("a", control(), control(2), drug()[:3], tags=[(159, "TTX")])
    assert shown(DrugPanel(day.wait(), 9))[0] == "TTX has too few spikes to measure so far."
    day.write("a", control(), control(2), drug(), tags=[(159, "TTX")])
    sink = day.wait().followed[SINK]
    assert sink.percent(sink.latest("TTX")) == pytest.approx(50, abs=5)


def test_a_baseline_that_runs_down_is_not_steady(day):
    day.mark(a="", b="", c="")
    for seed, (name, size_uv) in enumerate({"a": -80, "b": -68, "c": -56}.items()):
        day.write(name, sweeps(bump(0.05, size_uv), RIG, seed))
    assert "NOT steady: sink -" in shown(DrugPanel(day.wait(), 9))[1]


def test_a_tagged_drug_stays_on_in_the_next_file(day):
    day.mark(a="", b="")
    day.write("a", control(), drug(), tags=[(79, "TTX")])
    day.write("b", drug(2))
    course = day.wait()
    assert [span.name for span in course.periods] == ["baseline", "TTX"]
    assert course.followed[SINK].baseline == pytest.approx(-80, abs=4)


def test_a_finished_file_is_read_once_and_nothing_while_a_verdict_is_due(day, monkeypatch):
    read = []
    find = drug_follower.spikes_of

    def noting(recording, options):
        read.append(recording.name)
        return find(recording, options)

    monkeypatch.setattr(drug_follower, "spikes_of", noting)
    day.mark(a="control", b="TTX")
    day.write("a", control())
    day.experiment.step(0.0)
    assert day.experiment.step(0.2)
    day.write("b", drug())
    day.experiment.step(0.3)
    assert not day.follower.step(0.3)
    day.now = 0.3
    day.wait()
    day.mark(a="control", b="TTX", c="TTX")
    day.write("c", drug(2))
    day.wait()
    assert read == ["a.abf", "b.abf", "c.abf"]


def test_an_error_becomes_a_line_above_the_average(day, monkeypatch):
    monkeypatch.setattr(drug_follower, "drug_course", lambda *_: 1 / 0)
    day.write("a", control(), drug(), tags=[(79, "TTX")])
    panel = with_course(day.wait(), day.experiment.results[1], 9, lambda height: f"{height} rows")
    assert shown(panel) == ["Warning: The time course cannot be drawn: division by zero", "8 rows"]


def test_the_view_shows_the_course_after_the_verdict_and_the_cell_keeps_its_average(day):
    worker = Worker(day.experiment, threading.Event())
    day.write("a", control(), drug(), tags=[(79, "TTX")])
    worker.turn(0.0)
    assert worker.turn(0.2)
    assert worker.overview.rows[1].course is None
    for _ in range(10):
        worker.turn(0.3)
    cell, site = worker.overview.rows
    assert shown(panels.trace(site, 9))[0].startswith("End of TTX: sink")
    assert any(line.startswith("LFP") for line in shown(panels.trace(cell, 9)))
    assert any(line.startswith("LFP") for line in shown(panels.trace(site, 30)))

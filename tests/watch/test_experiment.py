"""The watch, on a clock of the test's own."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from rich.console import Console

import aisid
from aisid.data.result import describe
from aisid.files import safe_writing
from aisid.options import Options
from aisid.watch.experiment import Experiment
from aisid.watch.screen import Screen
from tests.synthetic import FAST, save


class Rig:
    def __init__(self, source):
        self.source, self.folder, self.now = source, Path("today").absolute(), 0.0
        self.folder.mkdir()
        self.restart()

    def restart(self):
        self.experiment = Experiment(self.folder, Options(), archive=Path("aisid-results.h5"))
        self.screen = Screen(self.experiment)

    def wait(self, seconds):
        updates = []
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            updates += filter(None, [self.experiment.step(self.now)])
            self.experiment.save(self.now)
        return updates

    def record(self, name, as_name=None):
        shutil.copy(self.source / f"{name}.abf", self.folder / f"{as_name or name}.abf")
        return self.wait(0.6)

    def type(self, keys):
        assert all(map(self.screen.press, keys))
        self.wait(0.1)

    def shown(self, height=24):
        console = Console(file=io.StringIO(), width=80, height=height)
        console.print(self.screen)
        return console.file.getvalue()


@pytest.fixture
def rig(cell):
    return Rig(cell)


def test_a_finished_file_is_reported_once_and_archived(rig):
    (update,) = rig.record("0001")
    assert (update.results[0].ais_site, update.provisional) == ("0001", False)
    assert not rig.wait(5)
    assert [result.kind for result in aisid.load()] == ["cell", "site"]
    assert [file.name for file in rig.folder.iterdir()] == ["0001.abf"]


def test_it_waits_for_the_rsv_to_go(rig, caplog):
    (rig.folder / "0001.rsv").touch()
    assert not rig.record("0001") + rig.wait(5)
    (rig.folder / "0001.rsv").unlink()
    assert (len(rig.wait(0.6)), caplog.text) == (1, "")


def test_it_waits_for_a_slow_copy_and_for_the_counts(rig, caplog):
    content = (rig.source / "0001.abf").read_bytes()
    for so_far in (b"", content[:100], content[:90_000], content[:10] + bytes(4) + content[14:]):
        (rig.folder / "0001.abf").write_bytes(so_far)
        assert not rig.wait(1.5)
    assert (len(rig.record("0001")), caplog.text) == (1, "")


def test_a_damaged_file_is_reported_once_and_read_when_it_is_replaced(rig, caplog):
    (rig.folder / "0001.abf").write_bytes(b"junk")
    assert len(rig.record("0002") + rig.wait(6)) == 1
    assert caplog.text.count("0001.abf is not an ABF") == 1
    assert rig.record("0001")[0].results[0].ais_site == "0001"
    assert not rig.experiment.failed


@pytest.mark.parametrize("marked", [True, False])
def test_a_growing_file_is_followed_and_counts_once(rig, marked):
    marker = rig.folder / "0001.rsv"
    if marked:
        marker.touch()
    updates = []
    for n in (20, 40, 80, 160):
        save(rig.folder / "0001.abf", rig=replace(FAST, spikes=n))
        updates += rig.wait(1.2)
    marker.unlink(missing_ok=True)
    updates += rig.wait(4)
    counts = [update.results[1].n_spikes.value for update in updates]
    assert (counts == sorted(counts), len(set(counts)) >= 2, counts[-1] >= 158) == (True,) * 3
    assert not updates[-1].provisional
    assert [r.n_spikes.value for r in aisid.load() if r.kind == "site"] == counts[-1:]


def test_the_keys_give_what_a_restart_and_identify_give(rig):
    rig.record("0001")
    rig.type("s[/wash] ü\ruaxon\rd2x\x7f0\r")
    save(rig.source / "again.abf", seed=9)
    rig.record("again", "0002")
    rig.type("p")
    rig.record("0003")
    rig.type("cfirst\rnn")
    rig.restart()
    rig.wait(1)
    assert "Waiting for its first" in rig.shown()
    rig.record("0004")

    expected = aisid.identify(rig.folder)
    names = [
        ("first", "first"),
        ("first", "[/wash] ü"),
        ("first", "0003"),
        ("today-2", "today-2"),
        ("today-2", "0004"),
    ]
    assert [(result.cell, result.label) for result in expected] == names
    assert (expected[1].place, len(expected[1].inputs)) == (aisid.Place("axon", 20), 2)
    by_name = {(r.cell, r.label): describe(r) for r in aisid.load()}
    assert by_name == {(r.cell, r.label): describe(r) for r in expected}


def test_a_key_that_cannot_act_says_so(rig):
    rig.type("p")
    assert "no site yet" in rig.shown()
    rig.record("0001")
    rig.type("dfar\r")
    assert "not a clear distance" in rig.shown()
    rig.type("sabandoned\x1b")
    assert not (rig.folder / "sites.csv").exists()
    assert not rig.screen.press("q")


def test_choices_wait_while_a_spreadsheet_holds_the_sheet(rig, monkeypatch):
    rig.record("0001")
    with monkeypatch.context() as patch:
        patch.setattr(safe_writing.os, "replace", lambda *_: Path("absent").read_text())
        rig.type("d20\r")
        (rig.folder / "sites.csv").write_text("file,drug\n0001.abf,TTX\n")
        rig.wait(0.2)
    rig.wait(4)
    assert (rig.folder / "sites.csv").read_text(
        "utf-8-sig"
    ) == "file,drug,distance_um\n0001.abf,TTX,20\n"
    assert aisid.load()[1].tags == {"drug": "TTX"}


def test_it_outlasts_a_lost_network_share(rig):
    rig.record("0001")
    away = rig.folder.rename("away")
    rig.wait(1)
    away.rename(rig.folder)
    assert len(rig.record("0002")[0].results) == 3


@pytest.mark.parametrize("height", [12, 24, 50])
def test_the_screen_fits_and_keeps_the_answer_and_the_keys(rig, height):
    for i in range(12):
        rig.record("0003" if i else "0001", f"{i:04}")
    lines = rig.shown(height).splitlines()
    assert (len(lines), lines[0].strip()) == (height, "today: the AIS is at 0000")
    assert "Move on" in lines[1] and "q quit" in lines[-1]
    assert any("threshold    " in line for line in lines) == (height >= 24)


def test_pooling_can_be_undone_and_an_old_file_does_not_take_the_keys(rig):
    rig.record("0001")
    rig.record("0002")
    rig.type("pp")
    (rig.folder / "0001.abf").touch()
    rig.wait(1)
    rig.type("d")
    assert "Distance of 0002" in rig.shown()
    assert [site.label for site in rig.experiment.results[1:]] == ["0001", "0002"]

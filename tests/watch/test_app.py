"""The live view, through Textual's pilot."""

import asyncio
import functools
import inspect
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pytest

import aisid
from aisid.data.result import describe
from aisid.files import safe_writing
from aisid.watch import app, keys
from aisid.watch.large_text import large
from tests.synthetic import FAST, save
from tests.watch.rig import SECOND, Rig

NAMED = {"\r": "enter", "\x1b": "escape", "\b": "backspace", "↑": "up", "↓": "down", "→": "right"}


def piloted(test):
    run = functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))
    run.__signature__ = inspect.signature(test)
    del run.__wrapped__
    return run


@pytest.fixture
def rig(cell, monkeypatch):
    monkeypatch.setattr(app, "_STEADY_S", 0)
    return Rig(cell)


class View:
    def __init__(self, rig, pilot):
        self.rig, self.pilot = rig, pilot

    async def settle(self):
        self.rig.wait(0.2)
        self.pilot.app.redraw()
        await self.pilot.pause()

    async def type(self, *texts):
        for text in texts:
            await self.settle()
            await self.pilot.press(*(NAMED.get(key, key) for key in text))
        await self.settle()

    async def shown(self):
        await self.settle()
        await self.settle()
        return "\n".join(strip.text for strip in self.pilot.app.screen._compositor.render_strips())


@asynccontextmanager
async def viewing(rig, size=(80, 24)):
    async with app.WatchApp(rig.worker).run_test(size=size) as pilot:
        yield View(rig, pilot)


def as_identify_has_it(rig, caplog):
    """The archive of the watch is what `identify` makes of its sheet, without a warning."""
    rig.wait(4)
    caplog.clear()
    expected = aisid.identify(rig.folder)
    assert not [record for record in caplog.records if record.levelname != "INFO"]
    by_name = {(r.cell, r.label): describe(r) for r in aisid.load()}
    assert by_name == {(r.cell, r.label): describe(r) for r in expected}
    return [(r.cell, r.label) for r in expected if r.kind == "site"]


@piloted
async def test_the_keys_give_what_a_restart_and_identify_give(rig, caplog):
    rig.record("0001")
    async with viewing(rig) as view:
        await view.type("s[/wash] q\r", "uaxon\r", "d2x\b0\r")
        save(rig.source / "again.abf", seed=9)
        rig.record("again", "0002")
        await view.type("p")
        rig.record("0003")
        await view.type("cfirst\r", "n", "n")
    rig.restart()
    rig.wait(1)
    async with viewing(rig) as view:
        assert "Waiting for a recording" in await view.shown()
    rig.record("0004")
    sites = [("first", "[/wash] q"), ("first", "0003"), (SECOND, "0004")]
    assert as_identify_has_it(rig, caplog) == sites
    (pooled,) = (result for result in aisid.load() if result.label == sites[0][1])
    assert (pooled.place, len(pooled.inputs)) == (aisid.Place("axon", 20), 2)


@piloted
async def test_earlier_sites_are_corrected_excluded_and_moved(rig, caplog):
    for name in ("0001", "0002", "0003", "0004"):
        rig.record(name)
    async with viewing(rig, (80, 30)) as view:  # The row that is clicked must be in view.
        await view.type("↑b", "↑↑↑→\rbasal\r", "↓x")
        assert "0002 is excluded" in await view.shown()
        await view.pilot.click("DataTable", offset=(2, 5))
        await view.type("mtoday\r")
    save(rig.source / "0005.abf", seed=9)
    rig.record("0005")
    sites = [("today", "0001"), ("today", "0003"), (SECOND, "0004"), (SECOND, "0005")]
    assert as_identify_has_it(rig, caplog) == sites
    assert [r.place.neurite for r in aisid.load() if r.label == "0001"] == ["basal"]


@piloted
async def test_every_change_is_undone_also_for_the_files_that_came_after_it(rig, caplog):
    rig.record("0001")
    rig.record("0002")
    async with viewing(rig) as view:
        await view.type("p", "p", "x", "x", "tTTX\r")
        rig.record("0003")
        assert (await view.shown()).count(" TTX ") == 2
        await view.type("n")
        rig.record("0004")
        await view.type(*"z" * 7)
        assert "nothing to undo" in await view.shown()
    assert as_identify_has_it(rig, caplog) == [("today", f"000{i}") for i in range(1, 5)]
    assert not any(result.tags for result in aisid.load())


@piloted
async def test_keys_that_cannot_act_and_special_keys_change_nothing(rig):
    async with viewing(rig) as view:
        await view.type("p")
        assert "no site yet" in await view.shown()
        rig.record("0001")
        rig.record("0002")
        await view.type("dfar\r")
        assert "not a clear distance" in await view.shown()
        await view.pilot.press("down", "pagedown", "f5", "end", "a")
        await view.type("sabandoned\x1b", "?")
        assert "Undo the last change" in await view.shown()
        await view.type("x", "\x1b")
        assert (view.pilot.app.is_running, (rig.folder / "sites.csv").exists()) == (True, False)


@piloted
async def test_a_key_stays_with_its_site_when_another_file_comes(rig):
    rig.record("0001")
    async with viewing(rig) as view:
        await view.type("d2")
        rig.record("0002")
        await view.type("0\r")
        (rig.folder / "0001.abf").touch()
        rig.wait(1)
        await view.type("d")
        assert "Distance in µm of 0002" in await view.shown()
    assert [site.place.distance_um for site in rig.experiment.results[1:]] == [20, None]


@piloted
async def test_choices_wait_while_a_spreadsheet_holds_the_sheet(rig, monkeypatch):
    rig.record("0001")
    sheet = rig.folder / "sites.csv"
    async with viewing(rig) as view:
        with monkeypatch.context() as patch:
            patch.setattr(safe_writing.os, "replace", lambda *_: Path("absent").read_text())
            await view.type("d20\r")
            sheet.write_text("file,drug\n0001.abf,TTX\n")
            assert "NOT written" in await view.shown()
        rig.wait(4)
        assert "NOT written" not in await view.shown()
    assert sheet.read_text("utf-8-sig") == "file,drug,cell,distance_um\n0001.abf,TTX,today,20\n"
    assert aisid.load()[1].tags == {"drug": "TTX"}


def test_a_sheet_that_was_locked_for_a_moment_is_read_afterwards(rig, monkeypatch):
    rig.record("0001")
    (rig.folder / "sites.csv").write_text("file,site\n0001.abf,mine\n")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", Mock(side_effect=PermissionError(13, "Denied")))
        rig.wait(0.4)
        assert "Close the program" in rig.worker.overview.trouble
    rig.wait(0.1)
    assert (rig.experiment.results[1].label, rig.worker.overview.trouble) == ("mine", "")


@piloted
async def test_only_an_error_hides_that_changes_are_not_written(rig, monkeypatch):
    rig.record("0001", "Error1")
    async with viewing(rig) as view:
        monkeypatch.setattr(safe_writing.os, "replace", lambda *_: Path("absent").read_text())
        await view.type("d20\r", "x")
        assert "NOT written" in await view.shown()
        await view.type("dfar\r")
        shown = await view.shown()
        assert ("not a clear distance" in shown, "NOT written" in shown) == (True, False)


def test_keys_that_were_pressed_before_quitting_take_effect(rig):
    rig.record("0001")
    rig.worker.ask(app.actions.new_cell)
    rig.worker.stopped.set()
    rig.worker.run()
    assert SECOND in (rig.folder / "sites.csv").read_text("utf-8-sig")


@pytest.mark.parametrize("size", [(80, 24), (170, 50)])
@piloted
async def test_the_screen_keeps_the_answer_the_trace_and_the_keys(rig, size):
    for i in range(12):
        rig.record("0003" if i else "0001", f"{i:04}")
    async with viewing(rig, size) as view:
        shown = await view.shown()
        assert large("NOT AIS", 1 + (size[0] > 100)).splitlines()[1] in shown
        for words in (
            "today: the AIS is at site 0000",
            "Move on",
            "threshold  ",
            " 0011",
            "q quit",
        ):
            assert words in shown
        await view.type("↑" * 11)
        shown = await view.shown()
        assert ("0000: AIS" in shown, "Move on" in shown) == (True, False)


@piloted
async def test_a_move_does_not_pool_and_a_copy_is_named(rig, caplog):
    async with viewing(rig) as view:
        await view.type("s")
        rig.record("0001")
        assert "New: 0001 is AIS" in await view.shown()
        await view.type("A\r", "n")
        rig.record("0001", "0002")
        await view.type("sA\r", "mtoday\r")
        assert "has a site named A already" in await view.shown()
    assert "0002.abf is a copy of 0001.abf" in caplog.text


@piloted
async def test_a_small_screen_has_every_key_the_ends_of_names_and_a_failed_check(rig):
    save(rig.source / "slow.abf", rig=replace(FAST, rate_hz=8000, filter_hz=3000))
    rig.record("slow", "2026_12_24_slice1_0007")
    async with viewing(rig) as view:
        shown = await view.shown()
    lines = shown.splitlines()
    for letter, key in keys.KEYS.items():
        assert f"{letter} {key.hint}" in "".join(lines[-2:])
    assert " …_slice1_0007 " in shown
    assert ("failed" in lines[3], lines[4].strip()) == (True, "Sample at 20 kHz or more.")

import json
import signal
import subprocess
import sys
from functools import partialmethod

import pytest

import aisid
from aisid.cli import live
from aisid.watch import loop, panels
from aisid.watch.app import WatchApp


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as POSIX does")
def test_json_lines_until_ctrl_c(cell):
    command = [sys.executable, "-m", "aisid", "watch", cell, "--json", "--cell", "c7"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        documents = [json.loads(watch.stdout.readline()) for _ in range(4)]
        watch.send_signal(signal.SIGINT)
        assert b"Traceback" not in watch.communicate(timeout=60)[1]
    assert (watch.returncode, [len(d["sites"]) for d in documents]) == (0, [1, 2, 3, 4])
    assert [result.cell for result in aisid.load()] == ["c7"] * 5


def test_the_live_demo_prints_plain_lines_without_a_terminal(run):
    done = run("demo", "--live", "day", "--seconds", 0)
    lines = done.out.splitlines()
    assert (done.status, len({line.partition(":")[0] for line in lines})) == (0, 6)
    assert "lifted recording simulated_0003.abf" in done.out
    assert "simulated 2: the AIS is" in lines[-1]
    drug, wash = aisid.effect("day", settle_s=6)[2:]
    control = aisid.identify("day/simulated_0002.abf")[1]
    assert wash.sink_uv.value == pytest.approx(control.sink_uv.value, rel=0.1)
    assert drug.sink_uv.value == pytest.approx(wash.sink_uv.value / 2, rel=0.1)


def test_a_crash_of_the_view_gives_a_failing_status(run, cell, monkeypatch):
    monkeypatch.setattr(live, "_has_terminal", lambda: True)
    monkeypatch.setattr(WatchApp, "run", partialmethod(WatchApp.run, headless=True))
    monkeypatch.setattr(panels, "heading", lambda _: 1 / 0)
    done = run("watch", cell)
    assert (done.status, "The live view crashed" in done.err) == (1, True)


def test_the_animal_and_the_group_are_given_by_flag(run, cell, monkeypatch):
    run_lines = loop.run_lines
    monkeypatch.setattr(loop, "run_lines", lambda *given: run_lines(*given[:2], lambda: True))
    for name in ("0002", "0003", "0004"):
        (cell / f"{name}.abf").unlink()
    assert run("watch", cell, "--animal", "m1", "--group", "wt").status == 0
    assert [result.tags for result in aisid.load()] == [{"animal": "m1", "group": "wt"}] * 2
    refused = run("watch", cell, "--animal", "m2")
    assert (refused.status, "the animal m1, not m2" in refused.err) == (1, True)
    assert run("watch", cell, "--animal", "m2", "--cell", "next").status == 0
    rows = (cell / "sites.csv").read_text("utf-8-sig").splitlines()
    assert rows[1:] == ["0001.abf,cell3,m1,wt", ",next,m2,wt"]

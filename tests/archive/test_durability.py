"""Nothing that was reported as saved is ever lost."""

import errno
import multiprocessing
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import h5py
import numpy as np
import pytest

import aisid
from aisid.archive import files, locks, writing

ARCHIVE = Path("aisid-results.h5")
FORKS = sys.platform == "linux"  # elsewhere a writer takes a second to start, so there are fewer
CONTEXT = multiprocessing.get_context("fork" if FORKS else "spawn")


def save(label):
    trace = aisid.Trace(np.random.default_rng(0).normal(size=2000), "µV", 0, 1)
    return aisid.save([aisid.Result(kind="test", label=label, traces={"t": trace})])


def labels():
    stored = aisid.load()
    assert all(len(result.traces["t"].values) == 2000 for result in stored)
    return {result.label for result in stored}


def write(name, n):
    for i in range(n):
        save(f"{name}-{i}")
        Path(f"reported {name}-{i}").touch()


def reported():
    return {path.name.split()[1] for path in Path().glob("reported *")}


def writers(names, n):
    started = [CONTEXT.Process(target=write, args=(name, n)) for name in names]
    for process in started:
        process.start()
    return started


def test_kills():
    save("first")
    rng = random.Random(0)
    for kill in range(50 if FORKS else 8):
        (process,) = writers([kill], 1000)
        while (kill % 4 == 0 or not FORKS) and f"{kill}-0" not in reported():
            assert process.is_alive()  # however slow the machine, some saves are reported
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.06))
        process.kill()
        process.join()
        with h5py.File(ARCHIVE) as file:
            assert len(file["latest"]) == len(file["results"]) == len(file["table/id"])
    assert save("last")
    assert reported() and reported() <= labels()
    assert not files.waiting(ARCHIVE)


def test_four_writers_at_once():
    for process in writers("abcd", 8):
        process.join()
        assert process.exitcode == 0
    assert labels() == {f"{name}-{i}" for name in "abcd" for i in range(8)}


@pytest.mark.parametrize(
    "error", [TimeoutError(), OSError(errno.ENOLCK, ""), NotImplementedError()]
)
def test_a_share_without_locks_still_gets_its_archive(monkeypatch, error):
    monkeypatch.setattr(locks, "FileLock", Mock(side_effect=error))
    assert save("one")
    with locks.lock_for(ARCHIVE.resolve(), 0):
        assert writing.commit(ARCHIVE, [], patience_s=0) == "another aisid is writing to it"
    assert (save("two"), labels(), files.waiting(ARCHIVE)) == (True, {"one", "two"}, [])


def test_an_archive_leaves_no_hidden_copy_and_does_not_grow_by_its_table():
    Path(f".{ARCHIVE}.spare-123-456").write_bytes(b"left by format 1")
    measures = {f"m{i}_mv": aisid.Measure(i, "mV", (0, 1)) for i in range(30)}
    aisid.save(aisid.Result(kind="k", label=str(i), measures=measures) for i in range(300))
    size = ARCHIVE.stat().st_size
    for i in range(10):
        aisid.save(aisid.Result(kind="k", label=f"more {i}", measures=measures))
    table_bytes = 300 * 90 * 8
    assert ARCHIVE.stat().st_size - size < 1.5 * table_bytes  # ten results, and no ten tables
    assert not list(Path().glob(".*spare*"))


@pytest.mark.skipif(sys.platform == "win32", reason="there, an open archive is not replaced")
def test_a_reader_keeps_its_version_while_the_archive_moves_on():
    save("before")
    with files.opened(ARCHIVE), ARCHIVE.open("rb") as same:
        content = ARCHIVE.read_bytes()
        assert all(save(str(i)) for i in range(3))
        assert same.read() == content


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_notebook_that_holds_the_archive(mode):
    save("before")
    code = f"import h5py; f = h5py.File('{ARCHIVE}', '{mode}'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as notebook:
        notebook.stdout.readline()
        assert save("during") == (mode == "r" and sys.platform != "win32")
        assert labels() == {"before", "during"}
        notebook.communicate(b"\n")
    assert save("after")
    assert labels() == {"before", "during", "after"}


def failing(function, when, error):
    def fail(source, target, **more):
        if when(Path(target)):
            raise error
        return function(source, target, **more)

    return fail


@pytest.mark.parametrize(
    ("module", "name", "error"),
    [
        (os, "replace", PermissionError(errno.EACCES, "Access is denied")),
        (shutil, "copyfile", OSError(errno.ENOSPC, "No space left on device")),
    ],
)
def test_a_result_that_cannot_go_in_waits_and_goes_in_later(monkeypatch, module, name, error):
    save("before")
    before = ARCHIVE.read_bytes()
    with monkeypatch.context() as patch:
        beside = Path.cwd().resolve()
        patch.setattr(
            module, name, failing(getattr(module, name), lambda p: p.parent == beside, error)
        )
        assert not save("during")
        assert ("close that" in writing.merge(ARCHIVE)) == isinstance(error, PermissionError)
    assert (ARCHIVE.read_bytes(), labels()) == (before, {"before", "during"})
    assert save("after")
    with h5py.File(ARCHIVE) as file:
        assert len(file["latest"]) == 3
    assert not files.waiting_room(ARCHIVE).exists()


def test_a_result_is_kept_even_if_nothing_can_be_renamed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing(os.replace, bool, PermissionError("denied")))
        assert not save("during")
    assert labels() == {"during"}


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files, as POSIX can")
@pytest.mark.parametrize(
    ("limit", "status", "said"), [(1000, 1, "NOT saved"), (250_000, 0, "beside")]
)
def test_a_full_disk_keeps_neither_the_verdict_off_the_screen_nor_harms_the_archive(
    cell, limit, status, said
):
    import resource

    save("before")
    before = ARCHIVE.read_bytes()
    done = subprocess.run(
        [sys.executable, "-B", "-m", "aisid", "identify", cell],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "the AIS is at site 0001" in done.stdout
    assert (done.returncode, said in done.stderr, ARCHIVE.read_bytes()) == (status, True, before)
    assert len(aisid.load()) == (1 if status else 6)


def test_a_batch_left_by_a_kill_after_its_merge_is_not_applied_twice(monkeypatch):
    old, new = (aisid.Result(kind="k", label="l", settings={"x": x}) for x in (1, 2))
    with monkeypatch.context() as patch:
        patch.setattr(writing, "merge", lambda *_: "held")
        aisid.save([old])
    (batch,) = files.waiting(ARCHIVE)
    content = batch.read_bytes()
    aisid.save([new])
    batch.parent.mkdir()
    batch.write_bytes(content)
    assert [result.settings for result in aisid.load()] == [{"x": 2}]

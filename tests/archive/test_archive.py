import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import aisid
from aisid.data.result import describe

FROZEN = Path(__file__).with_name("format-1.h5")


def result(label="a", files=("1",), part="", **more):
    inputs = tuple(aisid.Source(f"{name}.abf", name * 64, part) for name in files)
    return aisid.Result(kind="test", cell="c", label=label, inputs=inputs, **more)


def labels(**options):
    return [stored.label for stored in aisid.load(**options)]


def assert_same(one, other):
    assert describe(one) == describe(other)
    assert (list(one.traces), list(one.tables)) == (list(other.traces), list(other.tables))
    for name, trace in one.traces.items():
        np.testing.assert_equal(vars(trace), vars(other.traces[name]))
    for name, table in one.tables.items():
        np.testing.assert_equal(dict(table), other.tables[name])


def test_results_come_back_whole(results):
    odd = result(
        "a/b 神経",
        measures={"x": aisid.Measure(None, "µm", (1, None), "why")},
        traces={"a/b": aisid.Trace(np.ones((3, 2)), "%", 0, 2, "µm")},
        tables={"t": {"s": np.array(["ü", ""]), "n": np.array([1, 2])}, "none": {}},
        settings={"nothing": None, "long": "x" * 100_000, "nul": "\0"},
    )
    assert aisid.save([*results, odd])
    for saved, loaded in zip([*results, odd], aisid.load(), strict=True):
        assert_same(saved, loaded)


def test_h5py_alone_finds_a_results_traces(results):
    aisid.save(results)
    with h5py.File("aisid-results.h5") as file:
        groups = [file["results"][key] for key in file["latest"][:]]
        site = next(group for group in groups if group.attrs["label"] == "simulated_4")
        assert json.loads(site.attrs["findings"])["verdict"] == "ais"
        assert site["traces/lfp"][:].min() < -50


def test_the_same_is_stored_once_and_other_settings_are_history():
    first, second = result(settings={"x": 1}), result(settings={"x": 2})
    moved = replace(first, inputs=(replace(first.inputs[0], path="elsewhere.abf"),))
    aisid.save([first])
    before = Path("aisid-results.h5").read_bytes()
    aisid.save([moved])
    assert Path("aisid-results.h5").read_bytes() == before
    for latest in (second, first):
        aisid.save([latest])
        assert [stored.settings for stored in aisid.load()] == [latest.settings]
        assert len(aisid.load(everything=True)) == 2


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (result("renamed"), ["b", "renamed"]),
        (result("pooled", ("1", "2")), ["pooled"]),
        (result("a", ("3",)), ["a", "b", "a"]),  # another day's file of the same name
        (result("a", part="corrected channel"), ["b", "a"]),
        (result("second", part="another electrode"), ["a", "b", "second"]),
    ],
)
def test_what_a_new_result_supersedes(later, expected):
    aisid.save([result("a"), result("b", ("2",))])
    aisid.save([later])
    assert labels() == expected


@pytest.mark.parametrize("kind", ["text", "other HDF5", "newer"])
def test_a_file_that_is_not_ours_is_refused_untouched(kind):
    path = Path("theirs.h5")
    if kind == "text":
        path.write_text("notes")
    else:
        with h5py.File(path, "w") as file:
            file.attrs.update(
                {"format": "aisid archive", "format_version": 3} if kind == "newer" else {}
            )
    before = path.read_bytes()
    for use in (lambda: aisid.save([result()], path), lambda: aisid.load(path)):
        with pytest.raises(aisid.InputError, match="left as it is"):
            use()
    assert (path.read_bytes(), list(Path().iterdir())) == (before, [path])


def test_the_frozen_archive_of_format_1_opens_whole_and_takes_more(run):
    shutil.copy(FROZEN, "aisid-results.h5")
    stored = {(s.kind, s.label): s for s in aisid.load()}
    site = stored["site", "simulated_4"]
    assert (site.verdict, site.place, site.tags["genotype"]) == (
        "ais",
        aisid.Place("neurite 3", 35),
        "wt",
    )
    assert site.traces["lfp"].values.min() == pytest.approx(site.sink_uv.value, rel=0.05)
    assert len(stored["spikes", "simulated_1"].tables["spikes"]["peak_mv"]) == 300
    assert ("site", "simulated_7") not in stored  # excluded
    assert len(aisid.load(everything=True)) == 17
    for words in (
        ("show", "--cell", "simulated cell"),
        ("export", "-o", "a.csv"),
        ("report", "-o", "a.html"),
    ):
        assert run(*words).status == 0
    aisid.save([result()])
    assert len(aisid.load()) == len(stored) + 1


def test_an_export_that_is_held_open_is_not_called_foreign(run, monkeypatch):
    aisid.save(aisid.Result(kind="k", label="l", cell="c"))
    run("export", "-o", "a.xlsx")
    unlocked = Path.open

    def locked(path, *arguments, **keywords):
        if path.name == "a.xlsx":
            raise PermissionError(13, "Permission denied")
        return unlocked(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", locked)
    assert "Close the program that holds it" in run("export", "-o", "a.xlsx").err

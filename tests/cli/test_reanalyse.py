"""An archive that is analysed again holds what a fresh run with the same flags gives."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile

import aisid
from aisid.archive.reading import contents
from aisid.data.result import describe
from aisid.pipeline import reanalysing
from aisid_models.abf import write_abf
from tests.conftest import ROOT
from tests.pipeline.test_effects import TAGS, control, drug, write
from tests.synthetic import FAST, LFPS, as_recording, save, sweeps, train
from tests.test_host import add, plugin  # noqa: F401

ARCHIVE = Path("aisid-results.h5")


def stored(archive=ARCHIVE):
    return {(item.result.kind, item.result.label): item.result for item in contents(Path(archive))}


def said(archive=ARCHIVE):
    """All that each result says, but for where its files lie."""
    return {
        name: describe(result) | {"inputs": [(each.sha256, each.part) for each in result.inputs]}
        for name, result in stored(archive).items()
    }


def n_saved():
    return len(contents(ARCHIVE, history=True))


def lifted(cell):
    return ["identify", shutil.copytree(ROOT / "recordings", "lifted"), "--junction-mv", 9]


def pooled_in_spans_and_conditions(cell):
    save(cell / "0005.abf", "ais", seed=5)
    (cell / "sites.csv").write_text(
        "file,site,condition,sweeps,neurite,distance_um,mouse\n"
        "0001,a,control,0-99,axon,30,m1\n0005,a,control,,axon,30,m1\n"
        '0001,a,TTX,"100-150,160-219",axon,30,m1\n0002,b,control,,basal,50,m1\n0003,c,TTX,,,,m1\n'
    )
    return ["identify", cell, "--reference", cell / "0004.abf", "--from-s", 0.1, "--mains", "off"]


def published_on_an_image(cell):
    tifffile.imwrite("cell.tif", np.ones((60, 60), "u2"))
    (cell / "sites.csv").write_text("file,x_um,y_um\n0001,10,20\n0002,30,90\n0003,,\n0004,,\n")
    (cell / "aisid.toml").write_text('rule = "published"\nbefore_ms = 8.0\nlfp_delay_us = 20.0\n')
    return ["identify", cell, "--image", "cell.tif", "--pixel-um", 1, "--first-spike"]


def array_without_a_rate(cell):
    rig = replace(FAST, spikes=60)
    channels = {"vm_mv": sweeps("ais", rig)[..., 0]}
    for seed, kind in enumerate(LFPS):
        channels[f"lfp{seed}_uv"] = 1e3 * sweeps(kind, rig)[..., 1]
    channels["lfp1_uv"][7, 200:] += 5e3  # only this electrode loses a spike
    np.savez("array.npz", **{name: values.ravel() for name, values in channels.items()})
    return ["identify", "array.npz", "--lfp", "all", "--rate-hz", rig.rate_hz]


def averaged_elsewhere(cell):
    write_abf(Path("mean.abf"), sweeps().mean(axis=0, keepdims=True), FAST.rate_hz)
    return ["identify", "mean.abf", "--averaged", "--invert-lfp", "--tag", "rig=2"]


def spikes(cell):
    return ["spikes", cell, "--sweeps", "3-40,50", "--to-s", 30, "--trigger-mv", -10]


def effect_by_tags(cell):
    silent = np.broadcast_to(control()[:, :1], control().shape)
    tags = [*TAGS, (359.5, "end")]
    path = write("a.abf", control(), drug(), silent, control(2), tags=tags)
    return ["effect", path, "--settle-s", 20.3]


def effect_by_flags(cell):
    path = write("a.abf", control(), drug(), control(2))
    spans = ["pre=:100", "drug=130.004:230", "pre=250:"]
    return ["effect", path, "--to-s", 340, *(f"--condition={span}" for span in spans)]


def effect_by_files(cell):
    files = write("a.abf", control()), write("b.abf", drug()), write("c.abf", drug(3))
    Path("sites.csv").write_text("file,condition,from_s\nb,drug,\nc,drug,10\na,control,\n")
    return ["effect", *files, "--settle-s", 5]


@pytest.mark.parametrize(
    "setup",
    [
        lifted,
        pooled_in_spans_and_conditions,
        published_on_an_image,
        array_without_a_rate,
        averaged_elsewhere,
        spikes,
        effect_by_tags,
        effect_by_flags,
        effect_by_files,
    ],
)
def test_nothing_changes_without_a_flag_and_with_one_it_equals_a_fresh_run(run, cell, setup):
    command = setup(cell)
    assert run(*command).status == 0
    assert run(*command, "--threshold", "dvdt", "--archive", "fresh.h5").status == 0
    for file in [*Path().rglob("sites.csv"), *Path().rglob("*.toml"), *Path().glob("*.tif")]:
        file.unlink()
    before = said()
    done = run("reanalyse", "--json")
    assert (done.status, done.err) == (0, "")
    assert [result["changed"] for result in done.json["results"]] == [False] * len(before)
    assert n_saved() == len(before)
    assert run("reanalyse", "--threshold", "dvdt").status == 0
    assert said() == said("fresh.h5") != before
    fresh = stored("fresh.h5")
    assert all(new.traces.keys() == fresh[name].traces.keys() for name, new in stored().items())
    assert run("reanalyse", "--threshold", "third-derivative").status == 0
    assert said() == before  # to the last digit


def test_jobs_give_the_same_results(run, cell):
    for archive in (ARCHIVE, "other.h5"):
        run("identify", cell, "--archive", archive)
        run("spikes", cell, "--archive", archive)
    run("reanalyse", "--junction-mv", 10)
    assert "9 results" in run("reanalyse", "other.h5", "--junction-mv", 10, "--jobs", 2).out
    assert said("other.h5") == said()


def test_an_excluded_site_stays_excluded_and_out_of_the_answer(run, cell):
    run("identify", cell)
    run("tag", "genotype=wt")
    assert "none changed" in run("reanalyse").out
    assert n_saved() == 5
    run("exclude", "--label", "0001", "--reason", "moved")
    run("reanalyse", "--threshold", "dvdt")
    site, answer = stored()["site", "0001"], stored()["cell", "cell3"]
    assert site.tags == {"genotype": "wt", "excluded": "moved"}
    assert (site.verdict, site.settings["threshold"]) == ("ais", "dvdt")
    assert (answer.ais_site, answer.n_sites.value, answer.tags) == (None, 3, {"genotype": "wt"})
    assert "5 results again; none changed" in run("reanalyse").out
    run("exclude", "--label", "0001", "--undo")
    assert "was reached without its site 0001" in run("reanalyse").err
    run("exclude", "--label", "0001", "--reason", "moved")
    (cell / "0001.abf").unlink()
    done = run("reanalyse", "--json")
    assert (done.status, len(done.json["results"]), len(done.json["left"])) == (0, 4, 1)


def test_the_place_of_a_cell_follows_its_answer(run, cell):
    (cell / "sites.csv").write_text("file,neurite\n0001,a\n0002,b\n0003,c\n0004,d\n")
    run("identify", cell)
    assert stored()["cell", "cell3"].place.neurite == "a"
    done = run("reanalyse", "--invert-lfp")
    assert "cell3, 0001: from ais to" in done.out
    assert stored()["cell", "cell3"].place.neurite != "a"


def test_the_exclusion_of_one_condition_does_not_spread(run):
    run("effect", write("a.abf", control(), drug(), control(2), tags=TAGS))
    run("exclude", "--label", "a: wash", "--reason", "lost")
    tags = {name: result.tags for name, result in stored().items()}
    run("reanalyse", "--threshold", "dvdt")
    assert {name: result.tags for name, result in stored().items()} == tags


def test_a_selection_takes_its_whole_group_and_no_other_analysis_of_the_files(run, cell):
    run("identify", cell)
    run("spikes", cell / "0001.abf")
    run("effect", cell / "0001.abf", "--condition", "a=:2", "--condition", "b=2:")
    run("reanalyse", "--kind", "site", "--label", "0001", "--threshold", "dvdt")
    methods = {(each.kind, each.settings["threshold"] == "dvdt") for each in stored().values()}
    assert {kind for kind, is_new in methods if is_new} == {"cell", "site"}
    assert {kind for kind, is_new in methods if not is_new} == {"spikes", "effect", "condition"}


def test_cells_of_one_name_stay_apart(run):
    for seed, day in enumerate(("day1", "day2")):
        folder = Path(day, "cell1")
        folder.mkdir(parents=True)
        save(folder / "0001.abf", "ais", seed=seed)
        save(folder / "0002.abf", "no_signal", seed=seed + 5)
        run("identify", folder, "--tag", f"day={day}")
    assert "6 results again" in run("reanalyse", "--junction-mv", 5).out
    results = aisid.load()
    assert [result.settings["junction_mv"] for result in results] == [5] * 6
    assert all(result.tags["day"] in result.inputs[0].path for result in results)


def test_moved_changed_and_missing_files(run, cell):
    Path("desk").mkdir()
    archive = Path("desk/lab.h5")
    run("spikes", cell, "--archive", archive)
    (cell / "0001.abf").rename("renamed.abf")
    save(cell / "0002.abf", seed=99)
    done = run("reanalyse", archive, "--threshold", "dvdt")
    assert done.status == 1
    assert f"not analysed again (1 file):\n  {cell / '0002.abf'}\n" in done.out
    assert f"Missing (1 file):\n  {cell / '0001.abf'}\n" in done.out
    assert [each.settings["threshold"] for each in stored(archive).values()].count("dvdt") == 2
    done = run("reanalyse", archive, "--label", "0001", "--look-in", ".", "--threshold", "dvdt")
    assert (done.status, "renamed.abf" in done.out) == (0, True)
    assert stored(archive)["spikes", "0001"].inputs[0].path.endswith("renamed.abf")
    assert len(stored(archive)) == 4


def test_a_cell_is_not_judged_without_a_missing_site(run, cell):
    run("identify", cell)
    before = said()
    (cell / "0002.abf").unlink()
    (cell / "0003.abf").unlink()
    done = run("reanalyse", "--threshold", "dvdt", "--json")
    assert (done.status, len(done.json["missing_files"]), len(done.json["failed"])) == (1, 2, 5)
    assert said() == before


def test_flags_that_would_make_nonsense_are_refused(run, cell):
    run(*array_without_a_rate(cell))
    run("identify", cell)
    run(*effect_by_flags(cell), "--cell", "drugged")
    before = said()
    array = stored()["site", "array:lfp0"].cell
    assert "very same data" in run("reanalyse", "--cell", array, "--lfp", 1).err
    assert (
        "exclude the site"
        in run("reanalyse", "--cell", "cell3", "--reference", cell / "0004.abf").err
    )
    assert "run aisid effect" in run("reanalyse", "--cell", "drugged", "--to-s", 350).err
    for flags in (("--lfp", "all"), ("--look-in", "absent"), ("--reference", "absent.abf")):
        assert run("reanalyse", *flags).status == 2
    assert said() == before


def test_a_span_narrows_the_spans_of_the_sheet(run, cell):
    (cell / "sites.csv").write_text("file,site,sweeps\n0001,early,0-99\n0001,late,100-219\n")
    run("identify", cell / "0001.abf")
    run("identify", cell / "0001.abf", "--sweeps", "50-150", "--archive", "fresh.h5")
    run("reanalyse", "--sweeps", "50-150")
    assert said() == said("fresh.h5")


def test_channels_that_are_named_by_numbers_are_not_taken_for_indices(run):
    data = sweeps()
    channels = {"1": data[..., 0], "2": data[..., 1], "0": sweeps("no_signal")[..., 1]}
    rows = np.column_stack(
        [np.arange(data[..., 0].size) / FAST.rate_hz, *map(np.ravel, channels.values())]
    )
    np.savetxt(
        "a.csv", rows[:30_000], "%.6f", ",", header="time (s),1 (mV),2 (mV),0 (mV)", comments=""
    )
    assert run("identify", "a.csv", "--vm", 0, "--lfp", 1).status == 0
    assert stored()["site", "a"].settings["lfp"] == "2"
    assert "2 results again; none changed" in run("reanalyse").out


def test_a_result_keeps_its_series(run):
    pytest.importorskip("pynwb")
    from tests.formats.test_nwb import Session

    session = Session()
    for n_spikes, name in enumerate(("steps", "ramp"), 1):
        about = {"rate": 2e4, "starting_time": 1.0 * n_spikes, "stimulus_description": name}
        vm = train([50, 100][:n_spikes], length_ms=200)
        session.file.add_acquisition(session.vm(name, vm, **about))
    session.read()
    run("spikes", "a.nwb", "--series", "ramp")
    assert "1 result again; 1 changed" in run("reanalyse", "--junction-mv", 5).out
    assert stored()["spikes", "a#1"].n_spikes.value == 2
    assert "another recording" in run("reanalyse", "--series", 2).err


def test_results_from_python_keep_their_cleaning_and_those_of_arrays_are_left(run, cell):
    recording = aisid.read(cell / "0001.abf")
    average = aisid.average(recording, aisid.find_spikes(recording), clean=False)
    in_memory = as_recording(sweeps())
    of_arrays = aisid.spike_shape(in_memory, aisid.find_spikes(in_memory))
    unknown = aisid.Result(kind="mine", label="x", inputs=(recording.source,))
    aisid.save([aisid.classify(average), of_arrays, unknown])
    done = run("reanalyse")
    assert (done.status, n_saved()) == (0, 3)
    assert "1 result again; none changed.\nLeft as they are: spikes (1), mine (1)." in done.out


def test_a_run_that_is_cut_short_keeps_what_is_done(run, cell, monkeypatch):
    run("spikes", cell)
    attempts = [reanalysing._attempt] * 2

    def two_attempts(redo):
        if not attempts:
            raise KeyboardInterrupt
        return attempts.pop()(redo)

    with monkeypatch.context() as patch:
        patch.setattr(reanalysing, "_attempt", two_attempts)
        assert run("reanalyse", "--junction-mv", 5).status != 0
    assert sorted(each.settings["junction_mv"] for each in stored().values()) == [0, 0, 5, 5]
    assert "4 results again; 2 changed" in run("reanalyse", "--junction-mv", 5).out


def _size(file, changes):
    measures = {"size": aisid.Measure(file.stat().st_size + changes.get("junction_mv", 0))}
    inputs = (aisid.plugin.Source.of(file),)
    return [aisid.Result(kind="size", label=file.stem, measures=measures, inputs=inputs)]


def _total(related):
    total = sum(result.size.value for result in related if result.kind == "size")
    measures = {"total": aisid.Measure(total)}
    return [
        aisid.Result(kind="sum", label="all", measures=measures, settings={"across_cells": True})
    ]


def _hook(result, related, changes, locate):
    if result.kind == "sum":
        assert not changes
        return partial(_total, related)
    return partial(_size, locate(result.inputs[0]), changes)


def test_a_plugins_results_inherit_and_statistics_come_last(run, add):  # noqa: F811
    add("sizes", plugin(aisid_reanalysis=_hook))
    results = []
    for name in ("a", "bb", "ccc"):
        Path(name).write_text(name)
        about = {"cell": name, "place": aisid.Place("axon"), "settings": {"named": "folder"}}
        results.append(replace(_size(Path(name), {})[0], label="mine", **about))
    aisid.save([*results, *_total(results)])
    Path("a").unlink()
    done = run("reanalyse", "--junction-mv", 10, "--cell", "a", "--cell", "bb")
    assert (done.status, "plugin" in done.err) == (1, False)
    results = {result.cell: result for result in aisid.load()}
    new = results["bb"]
    assert (new.label, new.place.neurite, new.settings) == ("mine", "axon", {"named": "folder"})
    assert results[""].total.value == 1 + 12 + 3


def test_a_plugin_that_fails_is_a_failure(run, add):  # noqa: F811
    add("faulty", plugin(aisid_reanalysis=lambda: 1 / 0))
    aisid.save(aisid.Result(kind="mine", label="x"))
    done = run("reanalyse")
    assert (done.status, "faulty failed in aisid_reanalysis" in done.err) == (1, True)

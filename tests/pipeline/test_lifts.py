"""The sheet's column `reference` and the argument `lifted`, from the files to the archive."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import aisid
from aisid_models.abf import INPUTS, Input, write_abf
from tests.synthetic import FAST, LFPS, bump, save, sweeps

FEW = replace(FAST, spikes=60, lfp_noise_uv=5)
FAR_UV = bump(1.5, 40)  # reaches the pipette at any height, and well after the AIS's sink


def record(name, lfp, seed):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return save(Path(name), lfp, FEW, seed)


@pytest.fixture
def folder():
    """The AIS (0001) and a dendrite (0003), each followed by its lifted recording."""
    for seed, lfp in enumerate((LFPS["ais"], 0, LFPS["active_dendrite"], 0), 1):
        record(f"cell/{seed:04}.abf", lfp + FAR_UV, seed)
    return Path("cell")


def sheet(*rows, headings="file,reference", path="cell/sites.csv"):
    Path(path).write_text("\n".join([headings, *rows]))


def files_of(results):
    sites = [result for result in results if result.kind == "site"]
    return {site.label: [Path(source.path).stem for source in site.inputs] for site in sites}


def at(site, name, time_ms=1.5):
    trace = site.traces[name]
    return np.interp(time_ms, trace.axis, trace.values)


PAIRED = {"0001": ["0001", "0002"], "0003": ["0003", "0004"]}


def test_a_reference_is_no_site_and_what_it_shares_cancels(folder, caplog):
    sheet("0001.abf,0002.abf", "0003.abf,0004.abf")
    results = aisid.identify(folder)
    site = results[1]
    assert files_of(results) == PAIRED
    assert (site.settings["lifted"]["file"], site.tags, caplog.text) == ("0002.abf", {}, "")
    sizes = [at(site, name) for name in ("lfp", "lifted", "difference")]
    assert sizes == pytest.approx([40, 40, 0], abs=5)


@pytest.mark.parametrize(
    "spelling", ["0002", "2", "2.0", "0002.ABF", "./0002.abf", "D:\\day\\0002.abf"]
)
def test_a_reference_is_spelt_as_freely_as_a_file(folder, spelling):
    (folder / "0002.txt").write_text("notes")
    sheet(f"1,{spelling}", "3,4", headings="File,Reference file")
    assert files_of(aisid.identify(folder)) == PAIRED


def test_a_reference_is_no_site_even_with_a_row_or_without_its_site(folder):
    sheet("0001,0002", "0002,", "0003,0004")
    found = aisid.identify([folder / f"000{n}.abf" for n in (1, 2, 4)])
    assert files_of(found) == {"0001": ["0001", "0002"]}
    with pytest.raises(aisid.InputError, match=r"no site to analyse.*0002\.abf"):
        aisid.identify(folder / "0002.abf")


def test_paths_count_from_the_sheet_or_else_from_the_site(folder):
    Path("notes/up").mkdir(parents=True)
    (folder / "0002.abf").rename("notes/up/0002.abf")
    sheet("0001.abf,up\\0002.abf", "0003.abf,0004.abf", path="notes/plan.csv")
    assert files_of(aisid.identify(folder, sheet="notes/plan.csv")) == PAIRED


def test_a_file_of_the_same_name_on_another_day_stays_a_site(folder):
    record("other/0002.abf", "ais", 9)
    sheet("cell/0001.abf,cell/0002.abf", "other/0002.abf,", path="plan.csv")
    found = aisid.identify(["cell/0001.abf", "cell/0002.abf", "other"], sheet="plan.csv")
    assert [Path(site.inputs[0].path).parent.name for site in found[1:]] == ["cell", "other"]


def test_the_references_own_row_selects_from_it_or_excludes_it(folder):
    rows = ("0001,0002,0-29,", "0002,,30-59,", "0003,0004,,", "0004,,,yes")
    sheet(*rows, headings="file,reference,sweeps,exclude")
    _, first, second = aisid.identify(folder)
    assert ("30-59" in first.inputs[1].part, len(second.inputs)) == (True, 1)


@pytest.mark.parametrize(
    ("second", "lifts", "mean_uv"), [("2", ["0002"], 40), ("6", ["0002", "0006"], 35)]
)
def test_pooled_files_pool_their_references(folder, second, lifts, mean_uv):
    record("cell/0005.abf", LFPS["ais"] + FAR_UV, 5)
    record("cell/0006.abf", 0.75 * FAR_UV, 6)
    sheet("1,2,a", f"5,{second},a", headings="file,reference,site")
    results = aisid.identify(["cell/0001.abf", "cell/0005.abf"])
    assert files_of(results) == {"a": ["0001", "0005", *lifts]}
    assert at(results[1], "lifted") == pytest.approx(mean_uv, abs=2)


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("0009.abf", "There is no file"),
        ("Smith et al. (2020) " * 20, "There is no file"),
        ("junk.abf", "junk.abf is not an ABF"),
        ("0001.abf", "is the site's own file"),
        ("copy.abf", "is a copy of the site's own file"),
    ],
)
def test_a_bad_reference_is_an_error_and_the_site_is_judged_alone(folder, run, reference, message):
    (folder / "junk.abf").write_text("junk")
    shutil.copy(folder / "0001.abf", folder / "copy.abf")
    sheet(f"0001.abf,{reference}")
    done = run("identify", folder / "0001.abf", "--json")
    (site,), (error,) = done.json["sites"], done.json["errors"]
    assert (done.status, message in str(error)) == (1, True)
    assert (site["verdict"], "lifted" in site["settings"]) == ("ais", False)


def test_a_shared_reference_serves_each_site_and_fails_once(folder):
    sheet("1,2", "3,2")
    files = ["cell/0001.abf", "cell/0003.abf"]
    assert files_of(aisid.identify(files)) == {"0001": ["0001", "0002"], "0003": ["0003", "0002"]}
    (folder / "0002.abf").unlink()
    errors = []
    assert (len(aisid.identify(files, on_error=errors.append)), len(errors)) == (3, 1)


def test_the_bath_and_the_flags_apply_to_both_recordings(folder):
    bath = record("bath.abf", 0.5 * FAR_UV, 7)
    sheet("1,2", "3,4")
    site = aisid.identify(folder, reference=bath, invert_lfp=True)[1]
    sizes = [at(site, name) for name in ("lfp", "lifted", "difference")]
    assert sizes == pytest.approx([-20, -20, 0], abs=4)
    (error,) = aisid.identify(folder, reference=folder / "0002.abf").errors
    assert "both as a lifted recording and as the bath" in str(error)


def test_each_electrode_of_an_array_gets_its_own_lifted_trace():
    for seed, name in enumerate(("near", "up")):
        one, other = (sweeps(gain * FAR_UV, FEW, [seed, gain]) for gain in (1, 2))
        both = np.concatenate([one, other[..., 1:]], axis=-1)
        write_abf(Path(f"{name}.abf"), both, FEW.rate_hz, (*INPUTS, Input("IN 2", "mV", 10)))
    _, *sites = aisid.identify("near.abf", lfp="all", lifted={"near": "up.abf"})
    assert [at(site, "lifted") for site in sites] == pytest.approx([40, 80], rel=0.1)


def test_jobs_give_the_same_answer_and_pass_errors_back(folder):
    sheet("1,2", "3,9", "4,2")
    errors = []
    one, two = (aisid.identify(folder, jobs=n, on_error=errors.append) for n in (1, 2))
    assert [result.as_dict() for result in one] == [result.as_dict() for result in two]
    assert (len(errors), str(errors[0])) == (2, str(errors[1]))


@pytest.mark.parametrize("key", ["apical", "0001", "0001.abf", Path("cell/0001.abf")])
def test_python_names_a_lifted_file_by_label_or_file_and_overrules_the_sheet(folder, key):
    sheet("1,4,apical", "3,4,", headings="file,reference,site")
    found = aisid.identify(folder, lifted={key: "cell/0002.abf"})
    assert files_of(found) == {"apical": ["0001", "0002"], "0003": ["0003", "0004"]}


@pytest.mark.parametrize(
    ("lifted", "message"),
    [
        ({"001": "cell/0002.abf"}, "Did you mean '0001'"),
        ("cell/0002.abf", "Map each site"),
        ({"a": "cell/0002.abf"}, "several cells"),
        ({"0001": "cell/0001.abf"}, "own file"),
    ],
)
def test_a_wrong_argument_says_what_to_give(folder, lifted, message):
    sheet("1,x,", "3,x,a", "4,y,a", headings="file,cell,site")
    with pytest.raises(aisid.InputError, match=message):
        raise aisid.identify(folder, lifted=lifted).errors[0]


def test_effect_takes_no_reference_for_a_condition(folder):
    sheet("1,2,control", "3,4,drug", headings="file,reference,condition")
    errors = []
    effect, *conditions = aisid.effect(folder, on_error=errors.append)
    assert ([condition.label.split()[-1] for condition in conditions], errors) == (
        ["control", "drug"],
        [],
    )
    assert "reference" not in effect.tags


def test_naming_references_later_takes_them_out_of_the_archives_sites(folder, run):
    run("identify", folder)
    run("tag", "note=good", "--label", "0001")
    sheet("1,2", "3,4")
    assert "warning" not in run("identify", folder).err.lower()
    assert files_of(aisid.load()) == PAIRED
    assert [result.label for result in aisid.load() if "note" in result.tags] == ["0001"]


def test_excluding_a_site_leaves_its_shared_reference_to_the_others(folder, run):
    sheet("1,2", "3,2", "4,")
    run("identify", folder)
    run("exclude", "--label", "0001", "--reason", "moved")
    run("identify", folder)
    assert files_of(aisid.load()) == {"0003": ["0003", "0002"], "0004": ["0004"]}
    assert [result.n_sites.value for result in aisid.load() if result.kind == "cell"] == [2]


def test_an_exclusion_outlasts_a_new_reference(folder, run):
    run("identify", folder / "0001.abf")
    run("exclude", "--label", "0001", "--reason", "moved")
    sheet("1,2")
    run("identify", folder / "0001.abf")
    assert files_of(aisid.load()) == {}


def test_the_three_traces_are_drawn_and_exported(folder, run):
    from aisid.report.figures import cell_figure

    sheet("1,2", "3,", "4,")
    names = [line.split()[0] for line in run("identify", folder).out.splitlines() if "µV " in line]
    assert names[-3:] == ["LFP", "lift", "diff"]
    cell, *sites = aisid.load()
    drawn = [{line.get_label() for line in ax.lines} for ax in cell_figure(cell, sites).axes]
    assert sum({"Pipette lifted", "Difference: site minus lifted"} <= own for own in drawn) == 1
    run("export", "--traces", "-o", "traces.csv")
    assert "0001_difference_uv" in Path("traces.csv").read_text("utf-8")

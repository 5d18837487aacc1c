"""Whole days at the rig, from the first site to the statistics, against what was imposed."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import aisid
from aisid.watch import app
from aisid_models.abf import write_abf
from tests.synthetic import FAST, LFPS, bump, spike, sweeps
from tests.watch.rig import Rig
from tests.watch.test_app import piloted, viewing

QUIET = replace(FAST, spikes=60, lfp_noise_uv=5)
LEFT = {"control": 1.0, "TTX": 0.5, "wash": 0.9}  # the share of the sink in each condition
RISE_MV = {"control": 0.0, "TTX": 4.0, "wash": 1.0}
# The group of each day's animal, and the sink of each of its cells in µV.
DAYS = {"m1": ("wt", (-80, -90)), "m2": ("ko", (-120, -140))}

# aisid 0.1.0 wrote this, with the keys u, d, p, t and n.
RELEASED_SHEET = """file,cell,neurite,distance_um,site,condition
0001.abf,today,basal,80,,
0002.abf,today,axon,25,0002,
0003.abf,today,,,0002,
0004.abf,today,,,0004,TTX
0005.abf,today,,,0004,TTX
0006.abf,today,,,,wash
0007.abf,today-2,,,,
0008.abf,today-2,,,,
0009.abf,today-2,,,,TTX
"""


def save_next(folder, lfp, rise_mv=0.0):
    """Write the folder's next file, with noise that no other file has."""
    number = len(list(folder.glob("*.abf"))) + 1
    seed = len(list(Path().rglob("*.abf")))
    data = sweeps(lfp, QUIET, seed, vm=spike() + rise_mv)
    write_abf(folder / f"{number:04}.abf", data, QUIET.rate_hz)


def save_ais(folder, sink_uv, condition="control"):
    save_next(folder, bump(0.05, sink_uv * LEFT[condition]), RISE_MV[condition])


def assert_imposed(document, sinks_uv, conditions):
    """`conditions` lists those of each cell in turn."""
    imposed = [
        (sink, name) for sink, names in zip(sinks_uv, conditions, strict=True) for name in names
    ]
    found = document["conditions"]
    assert [each["name"] for each in found] == [name for _, name in imposed]
    for each, (sink_uv, name) in zip(found, imposed, strict=True):
        assert each["sink_uv"] == pytest.approx(sink_uv * LEFT[name], rel=0.06)
        rise_mv = each["threshold_mv"] - found[0]["threshold_mv"]
        assert rise_mv == pytest.approx(RISE_MV[name], abs=0.6)
    assert {change["against"] for change in document["changes"]} == {"control"}


def test_effect_takes_the_sheet_of_the_first_release(run):
    folder = Path("today")
    folder.mkdir()
    (folder / "sites.csv").write_text(RELEASED_SHEET, "utf-8-sig")
    save_next(folder, "passive_dendrite")
    for condition in ("control", "control", "TTX", "TTX", "wash"):
        save_ais(folder, -80, condition)
    save_next(folder, "passive_dendrite")
    for condition in ("control", "TTX"):
        save_ais(folder, -120, condition)
    done = run("effect", folder, "--json")
    assert done.status == 0
    assert_imposed(done.json, (-80, -120), [LEFT, ("control", "TTX")])
    assert [each["n_spikes"] for each in done.json["conditions"]] == [120, 120, 60, 60, 60]


async def work_a_day(rig, animal):
    """The second cell is begun late, when its first file has taken the first one's wash."""
    group, (first_uv, second_uv) = DAYS[animal]

    async def then(*keys):
        rig.wait(0.4)
        await view.type(*keys)

    async with viewing(rig) as view:
        save_next(rig.folder, "passive_dendrite")
        await then(f"a{animal}\rg{group}\rcc1\r")
        save_ais(rig.folder, first_uv)
        await then("d25\r")
        save_next(rig.folder, 0.05 * LFPS["ais"])
        await then("l")
        for condition in ("TTX", "wash"):
            save_ais(rig.folder, first_uv, condition)
            await then(f"t{condition}\r")
        save_ais(rig.folder, second_uv)
        await then("b")
        save_ais(rig.folder, second_uv, "TTX")
        await then("tTTX\r")
        assert "Keep the pipette still" in await view.shown()
        save_next(rig.folder, "no_signal")
        await then("r")
        assert "0008 is the bath" in await view.shown()
    rig.wait(4)


@piloted
async def test_two_days_give_the_imposed_truth(run, monkeypatch):
    monkeypatch.setattr(app, "_STEADY_S", 0)
    folders = [f"{day}/today" for day in ("monday", "tuesday")]
    for folder, animal in zip(folders, DAYS, strict=True):
        await work_a_day(Rig(None, folder), animal)
    sinks_uv = [sink for _, sinks in DAYS.values() for sink in sinks]
    for folder, (_, sinks) in zip(folders, DAYS.values(), strict=True):
        done = run("effect", folder, "--json")
        assert done.status == 0
        assert_imposed(done.json, sinks, [LEFT, ("control", "TTX")])
    together = run("effect", *folders, "--json", "--no-archive").json["conditions"]
    controls = [each["sink_uv"] for each in together if each["name"] == "control"]
    assert sorted(controls) == pytest.approx(sorted(sinks_uv), rel=0.06)

    assert run("export", "aisid-results.h5", "-o", "all.csv").status == 0
    rows = list(csv.DictReader(Path("all.csv").read_text("utf-8-sig").splitlines()))
    assert {(row["animal"], row["group"]) for row in rows} == {("m1", "wt"), ("m2", "ko")}
    assert len({row["cell"] for row in rows}) == 4
    sites = [row for row in rows if row["kind"] == "site" and row["cell"] == "c1 (m2)"]
    assert {row["label"]: (row["condition"], row["on_ais"]) for row in sites} == {
        "0001": ("", "no"),
        "0002": ("", "yes"),
        "0004": ("TTX", "yes"),
        "0005": ("wash", "yes"),
    }
    assert [len(r.inputs) for r in aisid.load() if (r.kind, r.label) == ("site", "0002")] == [2, 2]

    compare = ("compare", "aisid-results.h5", "--y", "sink_uv", "--no-archive", "--json")
    by_drug = run(*compare, "--group", "condition", "--where", "condition!=wash")
    by_group = run(*compare, "--group", "group", "--where", "condition=control")
    assert (by_drug.json["n"], by_drug.json["settings"]["paired"]) == (4, True)
    assert by_drug.json["difference"] == pytest.approx(-sum(sinks_uv) / 4 / 2, rel=0.06)
    means = {each["group"]: each["mean"] for each in by_group.json["groups"]}
    assert means == pytest.approx({"wt": -85, "ko": -130}, rel=0.06)

"""What needs more of a file than its row of the sheet: the bath, and tags beside conditions."""

from pathlib import Path

import pytest

import aisid
from aisid.watch import actions
from aisid.watch.actions import Chosen
from aisid_models.abf import write_abf
from tests.synthetic import FAST, LFPS, save, sweeps
from tests.watch.rig import Rig


def test_the_bath_is_subtracted_from_its_own_cell_alone(cell):
    save(cell / "bath.abf", LFPS["ais"] / 4, seed=7)
    save(cell / "next.abf", seed=8)
    rig = Rig(cell)
    rig.record("0001")
    rig.record("bath")
    actions.bath(rig.experiment, Chosen("today"))
    actions.new_cell(rig.experiment)
    rig.record("next")
    rig.wait(4)
    for results in (aisid.load(), aisid.identify(rig.folder)):
        sinks = {r.label: r.sink_uv.value for r in results if r.kind == "site"}
        assert sinks == pytest.approx({"0001": -60, "next": -80}, rel=0.08)


def test_a_tagged_file_counts_beside_the_conditions_of_a_sheet(cell):
    write_abf(cell / "0005.abf", sweeps(seed=9), FAST.rate_hz, tags=[(7, "TTX")])
    Path(cell / "sites.csv").write_text("file,condition\n1,\n2,drug\n3,\n4,\n5,\n")
    results = aisid.effect(cell)
    assert [r.label for r in results if r.kind == "effect"] == ["0001", "0005"]
    assert not results.errors

"""The watch, on a clock of the test's own."""

from dataclasses import replace

import pytest

import aisid
from tests.conftest import ROOT
from tests.synthetic import FAST, save
from tests.watch.rig import Rig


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


def test_it_outlasts_a_lost_network_share(rig):
    rig.record("0001")
    away = rig.folder.rename("away")
    rig.wait(1)
    away.rename(rig.folder)
    assert len(rig.record("0002")[0].results) == 3


def test_the_advice_claims_no_initiation_site_that_is_not_shown():
    averages = {}
    for i in (3, 4):
        recording = aisid.read(ROOT / f"recordings/simulated_{i}.abf")
        averages[str(i)] = aisid.average(recording, aisid.find_spikes(recording))
    for placed, other in ("34", "43"):
        places = {placed: aisid.Place("one", 20), other: aisid.Place()}
        cell, *_ = aisid.classify_cell(averages, places=places)
        assert cell.initiation_um.value is None
        assert cell.advice.startswith("To find where the spike starts, record")
        assert ("note the distances" in cell.advice) == (cell.nearest_ais_um.value is None)

import shutil

import numpy as np
import pytest

import aisid
from aisid.formats import abf, on_disk

FILE = "recordings/simulated_4.abf"


@pytest.fixture
def both_ways(monkeypatch, tmp_path, pytestconfig):
    copy = shutil.copy(pytestconfig.rootpath / FILE, tmp_path / "a.abf")
    whole = aisid.read(copy)
    monkeypatch.setattr(abf, "IN_MEMORY", 0)
    monkeypatch.setattr(on_disk, "_PAGE", 4999)
    return copy, whole, aisid.read(copy)


def test_a_file_left_on_disk_gives_the_same_result(both_ways):
    _, whole, left = both_ways
    rng = np.random.default_rng(0)
    spans = np.exp(rng.uniform(0, np.log([1e6, 400_000, 7000]), (300, 3))).astype(int)
    for start, n, step in spans.tolist():  # within a page, read on their own, and over many pages
        ours, theirs = (r.channels[1].values(start, start + n, step) for r in (whole, left))
        assert ours.tolist() == theirs.tolist()
    a, b = (aisid.classify(aisid.average(r, aisid.find_spikes(r))) for r in (whole, left))
    assert a.measures == b.measures


def test_a_file_replaced_meanwhile_is_not_misread(both_ways, pytestconfig):
    copy, _, left = both_ways
    shutil.copy(pytestconfig.rootpath / FILE.replace("4", "5"), copy)
    with pytest.raises(aisid.InputError, match="changed or moved"):
        left.channels[0].values()

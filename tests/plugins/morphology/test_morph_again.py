from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import aisid
from aisid_morphology import measure_tree
from tests.plugins.again import again, answer, archived, assert_comes_back, measures
from tests.plugins.morphology.test_morph import NODES, swc

NEURITES = ("--neurite", "n=1=6", "--neurite", "n2=9")


@pytest.mark.parametrize("flags", [(), ("--axon", 9, *NEURITES)])
def test_a_reconstruction_comes_back(run, flags):
    Path("a.swc").write_text(swc())
    results = archived(run, "morph", "a.swc", *flags)
    assert again(results)[0].rows("_ways") == results[0].rows("_ways")
    assert_comes_back(results)


def test_an_axon_from_identify_is_kept_and_never_silently_moved():
    Path("a.swc").write_text(swc())
    place = aisid.Place("n1", 50)
    cell = aisid.Result(kind="cell", label="c", place=place, findings={"ais_site": "1"})
    site = aisid.Result(kind="site", label="1", place=place, findings={"verdict": "ais"})
    neurites = {"n1": 6, "n2": 9}
    old = measure_tree("a.swc", axon="identify", neurites=neurites, identified=[cell, site])
    excluded = replace(site, label="2", place=aisid.Place("n1", 5), tags={"excluded": "leak"})
    assert measures(again([old, cell, site, excluded])) == measures([old])
    with pytest.raises(aisid.InputError, match="run aisid morph"):
        again([old, replace(cell, place=aisid.Place("n2", 50)), site])


def test_an_array_has_no_answer():
    assert answer(measure_tree(np.array(NODES))) is None

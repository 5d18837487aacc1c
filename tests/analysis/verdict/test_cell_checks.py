"""Each check of a whole cell passes just inside its limit, and fails just outside."""

import pytest

import aisid
from aisid import Place
from tests.synthetic import averaged, field, spike


def checks_of(averages, places=None):
    """Whether each check has passed, for the cell and for all its sites."""
    passed = {}
    for result in aisid.classify_cell(averages, places=places):
        for check in result.checks:
            passed[check.name] = passed.get(check.name, True) and check.passed
    return passed


@pytest.mark.parametrize(
    ("other", "is_one_cell"),
    [
        ({"rest": -48, "height": 78}, True),  # the threshold is 7 mV higher, and the peak the same
        ({"rest": -41, "height": 71}, False),
        ({"height": 96}, True),  # the peak is 11 mV higher
        ({"height": 106}, False),
        ({"width": 1.3}, True),
        ({"width": 1.75}, False),
    ],
)
def test_one_cell(other, is_one_cell):
    averages = {"a": averaged(), "b": averaged("no_signal", seed=1, vm=spike(**other))}
    assert checks_of(averages)["one_cell"] is is_one_cell


def test_sites_compared():
    assert not checks_of({"a": averaged()})["sites_compared"]
    assert checks_of({"a": averaged(), "b": averaged("active_dendrite")})["sites_compared"]


def test_ais_strength():
    others = {str(seed): averaged(field(0.05, 0.04), seed=seed) for seed in (1, 2, 3)}
    assert not checks_of({"a": averaged(field(-0.17, 0)), **others})["ais_strength"]
    assert checks_of({"a": averaged(), **others})["ais_strength"]


def test_one_axon():
    averages = {"a": averaged(field(-1, 0)), "b": averaged(field(-1, 0), seed=1)}
    assert not checks_of(averages, {"a": Place("one"), "b": Place("other")})["one_axon"]
    on_one = aisid.classify_cell(averages, places={"a": Place("one"), "b": Place("one")})
    assert [site.verdict for site in on_one.sites] == ["ais", "ais"]


def test_unplaced_ais_sites():
    dendrite = averaged("active_dendrite", seed=1)
    assert checks_of({"a": averaged(), "b": dendrite})["unplaced_ais_sites"]
    assert not checks_of({"a": averaged(), "b": averaged(seed=1)})["unplaced_ais_sites"]

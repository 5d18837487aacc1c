"""The benchmark of settling counts as its table says."""

from aisid.data.findings import OnAis
from benchmarks.settling import Look, Site, Stops, Truth, follow, row
from tests.synthetic import FAST, TIME_MS, field, spike


def test_a_run_that_never_stops_is_not_wrong_and_counts_as_the_longest():
    misled = Stops(Look(10, OnAis.YES, False), None, Look(200, OnAis.UNSURE, False))
    right = Stops(Look(30, OnAis.NO, False), Look(80, OnAis.NO, True), Look(200, OnAis.NO, True))
    assert row(Truth.DENDRITE, [misled, right, right]) == [3, 0, 1, 0, 2, "30", "80"]
    assert row(Truth.DENDRITE, [misled, misled, right])[-1] == "over 200"


def test_it_stops_early_at_a_loud_ais_and_also_looks_at_the_end():
    stops = follow(Site(Truth.LOUD_AIS, TIME_MS, spike(), field(-4, 0)), FAST, [0])
    assert stops.first_settled.n_spikes <= 20
    assert stops.at_the_end == (200, OnAis.YES, True)

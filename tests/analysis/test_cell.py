import pytest

import aisid
from aisid import Place
from tests.synthetic import averaged, bump, spike


def judged(lfps, places=None):
    averages = {label: averaged(lfp, seed=i) for i, (label, lfp) in enumerate(lfps.items())}
    cell, *sites = aisid.classify_cell(averages, places=places)
    return cell, {site.label: site.verdict for site in sites}


def test_a_dendrite_that_hears_the_ais_is_not_called_ais():
    faint = bump(0.05, -9)
    alone, verdicts = judged({"faint": faint})
    assert verdicts == {"faint": "ais"}
    assert "rests on one site" in alone.warnings[0]
    cell, verdicts = judged({"faint": faint, "deep": "ais"})
    assert (cell.ais_site, verdicts["faint"], cell.warnings) == ("deep", "undecided", ())


def test_dendrites_alone_name_no_ais():
    cell, _ = judged({"a": "active_dendrite", "b": "passive_dendrite"})
    assert cell.ais_site is None
    assert "another neurite" in cell.advice


def test_two_neurites_that_look_like_the_ais():
    places = {"a": Place("basal 1"), "b": Place("basal 2")}
    cell, _ = judged({"a": bump(0.05, -50), "b": "ais"}, places)
    assert cell.ais_site == "b"
    assert "2 neurites look like the AIS: basal 1, basal 2" in cell.warnings[0]


def test_files_of_different_cells():
    cell, *_ = aisid.classify_cell({"a": averaged(), "b": averaged(vm=spike(width=2))})
    assert "different cells" in cell.warnings[-1]


def test_the_map_gives_back_the_site_and_speeds_that_were_drawn():
    def lfp(distance_um):  # from 40 µm, back at 100 µm/ms and forward at 200
        delay_ms = max((40 - distance_um) / 100, (distance_um - 40) / 200)
        return bump(delay_ms, -80 if distance_um <= 50 else -12)

    places = {str(d): Place("axon", d) for d in (20, 30, 40, 50, 120, 200)}
    lfps = {label: lfp(place.distance_um) for label, place in places.items()}
    cell, verdicts = judged(lfps | {"d": "active_dendrite"}, places | {"d": Place("other", 150)})
    assert list(verdicts.values()) == ["ais"] * 4 + ["axon"] * 2 + ["active_dendrite"]
    assert (cell.initiation_um.value, cell.initiation_um.interval) == (40, (35, 45))
    assert cell.back_um_per_ms.value == pytest.approx(100, rel=0.1)
    assert cell.forward_um_per_ms.value == pytest.approx(200, rel=0.1)


def test_an_initiation_site_at_the_last_site_is_open_ended():
    places = {"a": Place("axon", 10), "b": Place("axon", 20)}
    cell, _ = judged({"a": bump(0.15, -80), "b": bump(0, -80)}, places)
    assert cell.initiation_um.interval == (15, None)
    assert "axon at 30 µm" in cell.advice


def test_the_simulated_cell_gets_the_verdicts_of_its_anatomy(results):
    cell, *sites = results
    for site in sites:
        truth = site.tags["simulated_as"].lower().replace(" ", "_").replace("bath", "no_signal")
        assert site.verdict == truth
    low, high = cell.initiation_um.interval
    assert 15 < low < high < 60  # recordings/README.md


def test_a_sink_just_after_threshold_is_the_ais_only_beside_one_that_leads():
    near = bump(0.28, -90, 0.1)
    assert judged({"near": near})[1] == {"near": "undecided"}
    assert judged({"near": near, "far": "ais"})[1] == {"near": "ais", "far": "ais"}

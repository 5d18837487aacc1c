"""The core's results declare what they hold."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import aisid
from aisid.analysis.site.measuring import measure_site
from aisid.analysis.verdict.cell import judge, named
from tests.conftest import ROOT
from tests.synthetic import as_recording, averaged, sweeps


def held(result):
    return {*result.findings, *result.measures}


def test_a_site_and_a_cell_declare_exactly_what_they_can_hold():
    site = measure_site(averaged(), "robust", "dvdt", lifted=averaged("no_signal", seed=1))
    sites = [
        named(site, condition, aisid.Place(), {"condition": condition}, xy_um=(0, 0))
        for condition in ("control", "drug")
    ]
    cell, site, _ = judge(sites, "cell")
    assert held(site) == set(aisid.SiteResult.__annotations__)
    assert held(cell) == set(aisid.CellResult.__annotations__)


def test_so_does_the_shape_of_a_spike():
    recording = as_recording(sweeps())
    shape = aisid.spike_shape(recording, aisid.find_spikes(recording))
    assert type(shape) is aisid.SpikesResult
    assert held(shape) == set(aisid.SpikesResult.__annotations__)


def test_so_do_an_effect_and_its_conditions(cell):
    changes, condition, _ = aisid.effect([cell / "0001.abf", cell / "0002.abf"])
    assert (type(changes), type(condition)) == (aisid.EffectResult, aisid.ConditionResult)
    assert held(changes) == set(aisid.EffectResult.__annotations__)
    assert held(condition) == set(aisid.ConditionResult.__annotations__)


def test_a_verdict_is_an_enum_that_older_programs_see_as_its_string(results):
    aisid.save(results, "lab.h5")
    for each in (results, aisid.load("lab.h5"), pickle.loads(pickle.dumps(results))):
        site = each["simulated_4"]
        assert (site.verdict, site.on_ais) == ("ais", "yes")
        assert site.verdict is aisid.Verdict.AIS
        assert (repr(site.verdict), json.dumps(site.verdict)) == ("'ais'", '"ais"')
        assert (type(site.findings["verdict"]), type(site.kind)) == (str, str)
    assert np.array([site.verdict for site in results.sites]).dtype.kind == "U"


def test_a_verdict_that_this_version_does_not_know_stays_readable():
    aisid.save(aisid.Result(kind="site", label="a", findings={"verdict": "soma"}), "lab.h5")
    assert aisid.load("lab.h5")["a"].verdict == "soma"


def test_mypy_knows_the_measures_and_catches_a_misspelling(monkeypatch):
    api = pytest.importorskip("mypy.api")
    Path("user.py").write_text(
        "from aisid.data.results import Results\n"
        "def onset(results: Results) -> None:\n"
        "    site = results.sites['0004']\n"
        "    reveal_type(site.sink_onset_us.value)\n"
        "    site.sink_onset_ms\n"
    )
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    # Without the types of other libraries, this takes seconds.
    said, _, _ = api.run(["user.py", "--no-site-packages", "--follow-imports=silent"])
    assert "float | None" in said
    assert 'has no attribute "sink_onset_ms"' in said

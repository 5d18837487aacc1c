from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid_models.abf import EPISODIC, INPUTS, write_abf
from tests.synthetic import FAST, sweeps, train, vm_recording

TIMES_MS = np.array([20, 50, 80])
RECORDING = replace(vm_recording([train(TIMES_MS, 100)] * 4), sweep_starts_s=np.arange(4) * 2.0)


@given(
    st.sets(st.integers(0, 3), min_size=1), st.integers(0, 600), st.integers(1, 700), st.booleans()
)
def test_the_spikes_are_those_in_the_sweeps_and_the_span(chosen, start, length, first_spike):
    from_s, to_s = start / 100 + 0.005, (start + length) / 100 + 0.005
    inside = [
        [(i, ms) for ms in TIMES_MS if from_s <= 2 * i + ms / 1e3 < to_s] for i in sorted(chosen)
    ]
    try:
        selected = RECORDING.select(sweeps=chosen, from_s=from_s, to_s=to_s)
    except aisid.InputError:
        assert not any(inside)
        return
    spikes = aisid.find_spikes(selected, first_spike=first_spike)
    expected = [spike for own in inside for spike in own[: 1 if first_spike else None]]
    assert list(zip(spikes.sweep, (1e3 * spikes.time_s).round(), strict=True)) == expected


@pytest.fixture
def moved():
    """The pipette is at the AIS for 220 sweeps, and then at a dendrite."""
    data = np.concatenate([sweeps("ais"), sweeps("passive_dendrite", seed=1)])
    starts_s, tags = np.arange(440.0), [(219.5, "moved")]
    return write_abf(Path("a.abf"), data, FAST.rate_hz, starts_s=starts_s, tags=tags)


def test_flags_and_the_sheet_choose_parts_of_a_file(run, moved):
    def site(*flags):
        return run("identify", moved, "--json", *flags).json["sites"][0]

    assert "before and after the file's tag 'moved'" in " ".join(site()["warnings"])
    assert (site("--sweeps", "0-219")["on_ais"], site("--from-s", 220)["on_ais"]) == ("yes", "no")
    Path("sites.csv").write_text("file,site,sweeps,from_s\na,near,0-219,\na,far,,220\n")
    found = run("identify", moved, "--json").json
    assert (found["ais_site"], [s["on_ais"] for s in found["sites"]]) == ("near", ["yes", "no"])


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (("--sweeps", "400-440"), 1, "it has sweeps 0 to 439"),
        (("--from-s", 500), 1, "from 0 to 439"),
        (("--sweeps", "first"), 2, "as in 0-4,7"),
        (("--from-s", 5, "--to-s", 2), 2, "is empty"),
    ],
)
@pytest.mark.parametrize("command", ["identify", "spikes", "view", "excitability"])
def test_a_selection_outside_the_file(run, moved, command, flags, status, cause):
    done = run(command, moved, *flags)
    assert (done.status, cause in " ".join(done.err.replace("│", " ").split())) == (status, True)


def test_view_shows_the_tags_and_the_fate_of_each_spike(run, moved):
    found = run("view", moved, "--from-s", 200, "--to-s", 230, "--json", "--figure", "a.png").json
    assert [spike["sweep"] for spike in found["spikes"]] == list(range(200, 230))
    assert "A: moved, at 219.5 s" in run("view", moved).out
    assert not Path("aisid-results.h5").exists()
    path = write_abf(
        Path("b.abf"), train([20, 24, 60], 100)[None, :, None], 2e4, INPUTS[:1], mode=EPISODIC
    )
    fates = [spike["fate"] for spike in run("view", path, "--json").json["spikes"]]
    assert fates == ["kept", "earlier spike in the baseline", "kept"]

import struct
from pathlib import Path

import numpy as np
import pytest

import aisid
from tests.circuits import recorded_mv, steps_pa
from tests.formats.abf2 import packed
from tests.synthetic import save, vm_recording

pytest.importorskip("myokit")


def tree(sizes, root):
    """Each node is its fields and its children."""

    def written(node, level):
        fields, children = node
        own = packed(sizes[level], *fields) + struct.pack("<i", len(children))
        return own + b"".join(written(child, level + 1) for child in children)

    return b"eerT" + struct.pack(f"<{len(sizes) + 1}i", len(sizes), *sizes) + written(root, 0)


def write_bundle(path, series, output=([], [([], [])])):
    """The least of a PatchMaster bundle: for each label, one sweep of a recording's channels."""
    data, nodes = b"", []
    for label, recording in series.items():
        traces = []
        for channel in recording.channels:
            fields = [(4, "32s", channel.name.encode()), (40, "ii", 256 + len(data), len(channel)),
                      (70, "bxd", 2, 1e-3), (96, "8sd", b"V", 1 / recording.rate_hz),
                      (120, "8s", b"s")]  # fmt: skip
            traces.append((fields, []))
            data += channel.values().astype("<f4").tobytes()
        nodes.append(([(4, "32s", label.encode()), (124, "i", -1)], [([(40, "i", 1)], traces)]))
    write_parts(path, data, nodes, ([(120, "d", 1e-4), (144, "i", 1)], [output]))


def write_parts(path, data, series, stimulus):
    parts = {
        b".dat": data,
        b".pul": tree((640, 144, 1408, 288, 512), ([], [([], series)])),
        b".pgf": tree((584, 280, 400, 80), ([], [stimulus])),
    }
    fields, at = [(0, "8s32s", b"DAT2", b"v2x90.2, 22-Nov-2016"), (48, "i?", 3, True)], 256
    for i, (suffix, part) in enumerate(parts.items()):
        fields.append((64 + 16 * i, "ii8s", at, len(part), suffix))
        at += len(part)
    path.write_bytes(packed(256, *fields) + b"".join(parts.values()))


@pytest.fixture
def sites():
    sites = {kind: aisid.read(save(Path(f"{kind}.abf"), kind)) for kind in ("ais", "no_signal")}
    write_bundle(Path("day.dat"), sites)
    return sites


def test_a_series_is_chosen_by_number_place_or_name(sites, run):
    for name in (2, "1.2", "No_Signal"):
        lfp = aisid.read("day.dat", series=name).channels[1].values()
        assert np.allclose(lfp, sites["no_signal"].channels[1].values(), atol=1e-6)
    assert "1 (1.1, ais, 1 sweep), 2 (1.2" in " ".join(run("spikes", "day.dat").err.split())
    assert len(run("info", "day.dat", "--json").json["series"]) == 2
    assert run("spikes", "day.dat", "--series", 2, "--json").json["label"] == "day#2"
    assert "no series" in run("spikes", "ais.abf", "--series", 2).err


def test_series_are_sites_by_flags_or_by_the_sheet(sites, run):
    flagged = run("identify", "day.dat", "--series", 1, "--series", 2, "--json").json
    assert (flagged["ais_site"], len(flagged["sites"])) == ("day#1", 2)
    Path("sites.csv").write_text("file,Series,site\nday.dat,1,near\nday.dat,2,far\n")
    assert run("identify", "day.dat", "--json").json["ais_site"] == "near"


def segment(na=0.0, seconds=0.01, *, by_na=0.0, kind=0, stored=1, holds=False):
    return [(4, "bb", kind, stored), (8, "di", na, holds), (20, "ddd", 1.0, by_na, seconds)], []


def read_protocol(segments, *, numbers=(1,), n_samples=600, to_dac=3, holding=0.0, start=(0, 0.0)):
    """Read a series at 20 kHz whose protocol plans five sweeps, of which these were kept."""
    data = np.random.default_rng(0).normal(-0.06, 1e-4, n_samples).astype("<f4").tobytes()
    trace = [(40, "ii", 256, n_samples), (70, "bxd", 2, 1.0), (96, "8sd", b"V", 5e-5),
             (120, "8s", b"s")]  # fmt: skip
    sweeps = [([(40, "iid", 1, number, float(number))], [(trace, [])]) for number in numbers]
    output = [(25, "b", 2), (40, "8sd", b"A", holding), (76, "H", to_dac)]
    stimulus = [(100, "idd", *start, 5e-5), (144, "i", 5)], [(output, segments)]
    write_parts(Path("a.dat"), data, [([(124, "i", -1)], sweeps)], stimulus)
    return aisid.read("a.dat")


STEPS = [segment(holds=True), segment(-0.1, by_na=0.05), segment(holds=True)]


def test_sweeps_keep_their_own_steps_after_others_were_deleted():
    current_pa = read_protocol(STEPS, numbers=(1, 4, 5)).commands[0].values()
    assert current_pa[300::600] == pytest.approx([-100, 50, 100])


def test_a_ramp_runs_from_the_level_before_it_and_a_continuous_segment_is_level():
    segments = [segment(0.1), segment(0.3, kind=1), segment(0.05, kind=2)]
    expected_pa = np.r_[np.full(200, 100), np.arange(101, 301), np.full(200, 50)]
    assert read_protocol(segments).commands[0].values() == pytest.approx(expected_pa)


@pytest.mark.parametrize("stored", [0, 2, 3])
def test_segments_that_are_not_stored_do_not_move_the_step(stored):
    current_pa = read_protocol([segment(stored=stored), *STEPS]).commands[0].values()
    assert np.flatnonzero(current_pa)[[0, -1]].tolist() == [200, 399]


def test_a_sweep_that_starts_within_its_protocol_must_fit_it():
    late = read_protocol(STEPS, n_samples=500, start=(0, 0.005))
    assert np.flatnonzero(late.commands[0].values())[0] == 100
    assert "cannot follow" in read_protocol(STEPS, n_samples=400, start=(0, 0.005)).commands_missing


@pytest.mark.parametrize(
    ("segments", "to_dac", "why"),
    [(STEPS, 7, "template"), (STEPS, 2, "cannot follow"), ([segment(kind=3)] * 3, 3, "cannot")],
)
def test_a_current_that_the_levels_do_not_give_is_not_made_up(segments, to_dac, why):
    recording = read_protocol(segments, to_dac=to_dac)
    assert not recording.commands
    assert why in recording.commands_missing


def test_absolute_levels_beside_a_holding_current_get_a_note():
    assert "absolute" in read_protocol(STEPS, to_dac=1, holding=-0.05).warnings[0]
    assert not read_protocol(STEPS, to_dac=3, holding=-0.05).warnings


def test_the_stimulus_tree_gives_the_current_and_so_the_bridge():
    vm = recorded_mv(steps_pa([-200]), 60)
    in_current_clamp = [(25, "b", 2), (40, "8sd", b"A", 0.0), (76, "?", True)]
    segments = [
        ([(5, "b", 1), (8, "d", na), (20, "d", 1.0), (36, "d", seconds), (48, "d", 1.0)], [])
        for na, seconds in ((0, 0.05), (-0.2, 0.2), (0, 0.07))
    ]
    write_bundle(Path("a.dat"), {"step": vm_recording(vm)}, (in_current_clamp, segments))
    recording = aisid.read("a.dat")
    assert recording.commands[0].values() == pytest.approx(steps_pa([-200])[0])
    corrected_mohm = aisid.find_spikes(recording).settings["bridge_corrected_mohm"]
    assert corrected_mohm == pytest.approx(60, abs=3)

from pathlib import Path

import numpy as np
import pytest

import aisid
from tests.formats.abf2 import packed
from tests.synthetic import save

pytest.importorskip("igor2")

VM = np.random.default_rng(0).normal(-60, 0.1, (4000, 3))


def write_wave(samples, unit="mV", step=0.05, time_unit="ms"):
    """A wave of version 5, as Technical Note 003 lays it out. Long units follow the samples."""
    data = samples.astype("<f4").tobytes("F")
    short = [text.encode() * (len(text) <= 3) for text in (unit, time_unit)]
    long = [text.encode() * (len(text) > 3) for text in (unit, time_unit)]
    shape = (*samples.shape, 0, 0, 0)[:4]
    sizes = packed(64, (0, "h", 5), (4, "i", 320 + len(data)), (16, "ii", *map(len, long)))
    header = packed(320, (12, "ih", samples.size, 2), (28, "32s", b"wave0"), (68, "4i", *shape),
                    (84, "4d", step, 1, 1, 1), (148, "4s4s", *short))  # fmt: skip
    Path("a.ibw").write_bytes(sizes + header + data + b"".join(long))
    return "a.ibw"


@pytest.mark.parametrize(
    ("mv_per_unit", "unit", "step", "time_unit"),
    [
        (1, "mV", 0.05, "ms"),
        (1, "", 0.05, "ms"),
        (1e3, "", 5e-5, "s"),
        (1e3, "Volts", 0.05, "msec"),
        (1, "mV", 50, "µs"),
        (1, "mV", 5e-5, ""),
        (1, "", 0.05, ""),
    ],
)
def test_units_short_long_or_missing(mv_per_unit, unit, step, time_unit):
    recording = aisid.read(write_wave(VM[:, 0] / mv_per_unit, unit, step, time_unit))
    assert recording.rate_hz == pytest.approx(20_000)
    assert recording.channels[0].values() == pytest.approx(VM[:, 0])
    assert any("no unit. It is taken for Vm" in note for note in recording.warnings) == (not unit)


def test_the_columns_of_a_wave_are_sweeps():
    recording = aisid.read(write_wave(VM))
    assert len(recording.sweeps) == 3
    assert recording.channels[0].values() == pytest.approx(VM.T.ravel())


def test_a_wave_that_was_never_scaled_needs_its_rate():
    write_wave(VM, step=1, time_unit="")
    with pytest.raises(aisid.InputError, match="--rate-hz"):
        aisid.read("a.ibw")
    assert aisid.read("a.ibw", rate_hz=20_000).rate_hz == 20_000


def test_a_wave_along_something_else_than_time_is_refused():
    with pytest.raises(aisid.InputError, match="x axis is in Hz"):
        aisid.read(write_wave(VM, time_unit="Hz"))


def test_the_scale_calibrates_a_wave_without_a_unit(run):
    recording = aisid.read(save(Path("a.abf"), "ais"))
    write_wave(recording.channels[0].values() / 20, "", 1e3 / recording.rate_hz)
    assert "--vm-scale" in run("spikes", "a.ibw").err
    found = run("spikes", "a.ibw", "--vm-scale", 20, "--json").json
    expected = run("spikes", "a.abf", "--json").json
    assert found["peak_mv"] == pytest.approx(expected["peak_mv"], abs=0.1)

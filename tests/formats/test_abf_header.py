"""Headers that neo misreads or refuses, against what was written into them."""

import struct
from pathlib import Path

import numpy as np
import pyabf
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid_models import abf
from tests.formats.abf2 import write_abf2
from tests.synthetic import save

DATA = np.random.default_rng(0).uniform(-5, 5, (3, 2000, 2))


def patched(path, *fields):
    content = bytearray(path.read_bytes())
    for at, layout, *values in fields:
        struct.pack_into("<" + layout, content, at, *values)
    path.write_bytes(content)
    return path


def values(path):
    return np.column_stack([channel.values() for channel in aisid.read(path).channels])


@given(st.permutations(range(16)), st.integers(0, 1000))
def test_any_gains_and_order_of_channels_give_the_samples_that_pyabf_gives(order, seed):
    rng = np.random.default_rng(seed)
    path = patched(
        abf.write_abf(Path("a.abf"), DATA, 20_000),
        (410, "2h", *order[:2]),
        (602, "8s" * 16, *[b"mV      "] * 16),
        (1410, "h", 1),  # pyabf applies a conditioner's settings whether there is one or not
        (4512, "16h", *[rng.integers(2)] * 16),  # telegraphs on or off
        *((at, "16f", *[rng.uniform(0.1, 20)] * 16) for at in (730, 922, 986, 1114, 4576)),
    )
    assert pytest.approx(pyabf.ABF(path).data, abs=1e-4) == values(path).T


@pytest.mark.parametrize(("kind", "expected"), [(0, [10_000, None]), (1, [5000, 5000])])
def test_clampex_stores_a_cut_off_that_counts_only_with_a_type_of_filter(kind, expected):
    inputs = [abf.Input("a", "mV", 200, 10_000), abf.Input("b", "mV", 10)]
    first = abf.write_abf(Path("1.abf"), DATA, 20_000, inputs)
    patched(first, (1178, "2f", 5000, 5000), (1988, "2b", kind, kind))
    second = write_abf2(Path("2.abf"), DATA, 20_000, filters_hz=(10_000, 0))
    patched(second, *((adc + 56, "f4xb", 5000, kind) for adc in (1024, 1152)))
    for path in (first, second):
        assert [channel.lowpass_hz for channel in aisid.read(path).channels] == expected


def test_before_version_1_6_the_telegraph_is_in_the_autosample_fields():
    path = patched(
        abf.write_abf(Path("a.abf"), DATA, 20_000),
        (4, "f", 1.5),
        (262, "hh2xff", 1, 1, 5, 2000),
        (4512, "2h", 1, 1),  # in so short a header, these would be samples
        (4576, "2f", 7, 7),
    )
    assert values(path) == pytest.approx(DATA.reshape(-1, 2) / [1, 5], abs=0.004)
    assert [channel.lowpass_hz for channel in aisid.read(path).channels] == [None, 2000]


@pytest.mark.parametrize(("write", "date_at"), [(abf.write_abf, 20), (write_abf2, 16)])
@pytest.mark.parametrize(("mode", "date"), [(abf.OSCILLOSCOPE, 0), (abf.EPISODIC, 20261399)])
def test_the_oscilloscope_mode_and_an_impossible_date(write, date_at, mode, date):
    path = patched(write(Path("a.abf"), DATA, 20_000, mode=mode), (date_at, "i", date))
    before = path.read_bytes()
    assert values(path) == pytest.approx(DATA.reshape(-1, 2), abs=0.004)
    recording = aisid.read(path)
    assert (len(recording.sweeps), "oscilloscope" in recording.format) == (3, not date)
    assert path.read_bytes() == before


@pytest.mark.parametrize("conditioner", [0, 1])
def test_the_signal_gain_and_offset_count_only_with_a_conditioner(conditioner):
    path = abf.write_abf(Path("a.abf"), DATA, 20_000)
    patched(path, (1050, "2f", 10, 10), (1114, "2f", 2, 2), (1410, "h", conditioner))
    expected = DATA.reshape(-1, 2) / 10 - 2 if conditioner else DATA.reshape(-1, 2)
    assert values(path) == pytest.approx(expected, abs=0.004)


def test_a_stated_high_pass_is_shown_and_warned_of(run):
    path = patched(save(Path("a.abf"), "ais"), (1242, "2f", 1, 300), (2004, "2b", 0, 1))
    assert [c["highpass_hz"] for c in run("info", path, "--json").json["channels"]] == [None, 300]
    assert "high-pass filter of 300 Hz" in run("identify", path, "--json").out


@pytest.mark.parametrize("change", [0, 1200])
def test_a_second_clock_takes_over_within_each_sweep(change):
    slow = (change or 4000 // 2) // 2
    time_ms = np.r_[np.arange(slow) * 0.1, slow * 0.1 + np.arange(2000 - slow) * 0.025]
    wave = np.column_stack([10 * np.sin(time_ms) - 60, np.cos(time_ms)])
    path = abf.write_abf(Path("a.abf"), [wave] * 2, 10_000, mode=abf.EPISODIC)
    recording = aisid.read(patched(path, (126, "f", 12.5), (194, "i", change)))
    second = recording.channels[0].values(*recording.sweeps[1])
    assert recording.rate_hz == pytest.approx(40_000)
    assert np.median(abs(second - 10 * np.sin(np.arange(len(second)) * 0.025) + 60)) < 0.01


@pytest.mark.parametrize(("unit_us", "tick_s"), [(12.5, 12.5e-6), (0, 25e-6)])
def test_tags_and_sweep_starts_count_in_the_synch_unit_or_in_samples(unit_us, tick_s):
    path = write_abf2(Path("a.abf"), DATA, 20_000, tags=[(1, "TTX")])
    recording = aisid.read(patched(path, (512 + 14, "f", unit_us)))
    assert recording.tags[0].time_s == pytest.approx(80_000 * tick_s)
    assert recording.sweep_starts_s[1] == pytest.approx(80_000 * tick_s)


def test_a_channel_that_is_sampled_later_is_moved_back():
    def onset_us(*fields):
        path = patched(save(Path("a.abf"), "ais"), *fields)
        return aisid.identify(path)[1].sink_onset_us.value, 1e6 / aisid.read(path).rate_hz

    (together, period_us), (in_turn, _) = onset_us(), onset_us((294, "7s", b"Clampex"))
    assert in_turn - together == pytest.approx(period_us / 2, abs=3)
    path = patched(write_abf2(Path("b.abf"), DATA, 20_000), (512 + 206, "h", 3))
    assert [channel.skew_us for channel in aisid.read(path).channels] == [0, 25]


@pytest.mark.parametrize(("kind", "n_notes"), [(0, 0), (2, 1)])  # none, and Bessel
def test_a_filter_that_was_applied_afterwards_is_noted_in_both_versions(kind, n_notes):
    first = abf.write_abf(Path("1.abf"), DATA, 20_000)
    patched(first, (5934 + 4, "f", 1000), (5998 + 1, "b", kind))
    second = patched(write_abf2(Path("2.abf"), DATA, 20_000), (1152 + 66, "fb", 1000, kind))
    for path in (first, second):
        recording = aisid.read(path)
        note = f"{recording.channels[1].name} was filtered again after recording, at 1000 Hz"
        assert [note in warning for warning in recording.warnings] == [True] * n_notes
    assert not aisid.read(patched(first, (4, "f", 1.65))).warnings  # it had no such field

import contextlib
import struct
import tempfile
from pathlib import Path

import numpy as np
import pyabf
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid_models import abf
from tests.formats.abf2 import write_abf2

DATA = np.random.default_rng(0).uniform(-5, 5, (3, 400, 2))


def values(recording):
    return np.column_stack([channel.values() for channel in recording.channels])


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("mode", [abf.FIXED_LENGTH, abf.EPISODIC, abf.GAP_FREE])
def test_abf1_agrees_with_what_was_written_and_with_pyabf(tmp_path, mode, floats):
    path = abf.write_abf(tmp_path / "a.abf", DATA, 20_000, mode=mode, floats=floats)
    recording = aisid.read(path)
    assert len(recording.sweeps) == (1 if mode == abf.GAP_FREE else 3)
    assert recording.rate_hz == pytest.approx(20_000)
    assert values(recording) == pytest.approx(DATA.reshape(-1, 2), abs=0.004)
    if not floats:  # which pyabf does not read in ABF 1
        assert pytest.approx(pyabf.ABF(path).data, abs=1e-5) == values(recording).T


@pytest.mark.parametrize("version", [1, 2])
def test_variable_length_events_keep_their_lengths(tmp_path, version):
    write = abf.write_abf if version == 1 else write_abf2
    path = write(
        tmp_path / "a.abf",
        [DATA[0, :100], DATA[1], DATA[2, :250]],
        20_000,
        mode=abf.VARIABLE_LENGTH,
    )
    assert aisid.read(path).sweeps == [(0, 100), (100, 500), (500, 750)]


def test_abf2_with_tags_and_filters(tmp_path):
    tags = [(1.5, "[drug] in")]
    path = write_abf2(tmp_path / "A.ABF", DATA, 50_000, tags=tags, filters_hz=(10_000, 2_000))
    recording = aisid.read(path)
    assert values(recording) == pytest.approx(DATA.reshape(-1, 2))
    assert recording.tags == ((1.5, "[drug] in"),)
    assert [channel.lowpass_hz for channel in recording.channels] == [10_000, 2_000]
    assert recording.sweep_starts_s.tolist() == [0, 1, 2]


def test_volts_and_microvolts_become_millivolts(tmp_path):
    inputs = [abf.Input("a", "V", 0.01), abf.Input("b", "µV", 10_000)]
    path = abf.write_abf(tmp_path / "a.abf", DATA * [1e-3, 1e3], 20_000, inputs)
    assert values(aisid.read(path)) == pytest.approx(DATA.reshape(-1, 2), abs=0.001)


def test_sweeps_without_a_synch_array_are_split_by_the_header(tmp_path):
    content = bytearray(
        abf.write_abf(tmp_path / "a.abf", DATA, 2e4, mode=abf.EPISODIC).read_bytes()
    )
    content[92:100] = bytes(8)
    (tmp_path / "a.abf").write_bytes(content)
    assert len(aisid.read(tmp_path / "a.abf").sweeps) == 3


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: b"", "empty"),
        (lambda content: content[:300], "truncated"),
        (lambda content: content[:8000], "truncated"),
        (lambda content: content[:-10], "truncated"),
        (lambda content: content[:10] + bytes(4) + content[14:], "unfinished"),
        (lambda content: b"%PDF" + content, "not an ABF"),
        (lambda content: content[:10] + struct.pack("<i", 2**31 - 1) + content[14:], "truncated"),
        (lambda content: content[:-4] + struct.pack("<i", 10), "damaged"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, spoil, cause):
    path = abf.write_abf(tmp_path / "0007.abf", DATA, 20_000)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(aisid.InputError, match=f"0007.abf is {cause}"):
        aisid.read(path)


def test_an_rsv_file_marks_a_recording_in_progress(tmp_path):
    path = abf.write_abf(tmp_path / "a.abf", DATA, 20_000)
    path.with_suffix(".rsv").touch()
    with pytest.raises(aisid.InputError, match=r"unfinished: a\.rsv"):
        aisid.read(path)


@given(st.sampled_from([abf.write_abf, write_abf2]), st.integers(4, 400), st.binary(max_size=8))
def test_a_damaged_header_is_refused_or_read_whole(write, offset, junk):
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder, "a.abf"), DATA, 20_000)
        content = bytearray(path.read_bytes())
        content[offset : offset + len(junk)] = junk
        path.write_bytes(content)
        with contextlib.suppress(aisid.InputError):
            recording = aisid.read(path)
            assert len(recording.channels[0]) == recording.sweeps[-1][1]

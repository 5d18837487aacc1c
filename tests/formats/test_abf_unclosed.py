"""An ABF that was never closed gives the samples that it would have given."""

import struct

import numpy as np
import pytest

import aisid
from aisid.formats.abf import read_abf_so_far
from aisid.formats.abf_unclosed import counts_no_samples
from aisid_models import abf
from tests.formats.abf2 import write_abf2
from tests.formats.unclosed import unclosed

DATA = np.random.default_rng(0).uniform(-5, 5, (10, 400, 2))
WRITERS = [abf.write_abf, write_abf2]


def values(recording):
    return np.column_stack([channel.values() for channel in recording.channels])


def crash(path, share=1.0, tail=b""):
    path.write_bytes(unclosed(path.read_bytes(), share) + tail)
    return path


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("mode", [abf.FIXED_LENGTH, abf.OSCILLOSCOPE, abf.EPISODIC])
@pytest.mark.parametrize(("share", "n_sweeps"), [(1, 10), (0.7777, 7)])
def test_its_whole_sweeps_are_read_with_a_warning(tmp_path, write, mode, share, n_sweeps):
    path = write(tmp_path / "a.abf", DATA, 20_000, mode=mode)
    whole = values(aisid.read(path))
    assert not counts_no_samples(path)
    recording = aisid.read(crash(path, share))
    assert counts_no_samples(path)
    assert np.diff(recording.sweep_edges).tolist() == [400] * n_sweeps
    assert np.array_equal(values(recording), whole[: 400 * n_sweeps])
    assert "a.abf was never closed" in recording.warnings[0]


@pytest.mark.parametrize("write", WRITERS)
def test_a_gap_free_file_is_read_to_its_last_whole_frame(tmp_path, write):
    path = write(tmp_path / "a.abf", DATA.reshape(1, -1, 2), 20_000, mode=abf.GAP_FREE)
    whole = values(aisid.read(path))
    assert np.array_equal(values(aisid.read(crash(path, 3000.5 / 4000))), whole[:3000])


@pytest.mark.parametrize("mode", [abf.GAP_FREE, abf.EPISODIC])
def test_space_that_was_never_written_is_not_taken_for_samples(tmp_path, mode):
    path = abf.write_abf(tmp_path / "a.abf", DATA, 20_000, mode=mode)
    assert aisid.read(crash(path, tail=bytes(200_000))).sweep_edges[-1] == 4000


def test_the_list_of_sweeps_is_not_taken_for_samples(tmp_path):
    path = abf.write_abf(tmp_path / "a.abf", DATA.reshape(1000, 4, 2), 20_000)
    content = path.read_bytes()
    path.write_bytes(content[:10] + bytes(10) + content[20:])
    assert len(aisid.read(path).sweeps) == 1000


def test_its_protocol_is_still_drawn(tmp_path):
    pulse = abf.Pulse(start=100, length=20, pa=900)
    path = abf.write_abf(tmp_path / "a.abf", DATA, 20_000, mode=abf.EPISODIC, pulse=pulse)
    (command,) = aisid.read(crash(path, 0.55)).commands
    assert np.flatnonzero(np.diff(command.values()) > 0).tolist() == list(range(99, 2000, 400))


@pytest.mark.parametrize(
    ("mode", "share", "cleared_at", "cause"),
    [
        (abf.VARIABLE_LENGTH, 1, None, "the lengths of its events"),
        (abf.EPISODIC, 0.05, None, "no whole sweep"),
        (abf.GAP_FREE, 0, None, "no whole sweep"),
        (abf.EPISODIC, 1, 138, "how long a sweep is"),
        (abf.GAP_FREE, 1, 40, "where the samples start"),
    ],
)
def test_it_is_refused_where_its_header_allows_no_more(tmp_path, mode, share, cleared_at, cause):
    path = crash(abf.write_abf(tmp_path / "a.abf", DATA, 20_000, mode=mode), share)
    if cleared_at:
        content = bytearray(path.read_bytes())
        struct.pack_into("<i", content, cleared_at, 0)
        path.write_bytes(content)
    with pytest.raises(aisid.InputError, match=f"a.abf is unfinished.*{cause}"):
        aisid.read(path)


def test_one_that_is_being_recorded_is_not_said_to_have_crashed(tmp_path):
    path = crash(abf.write_abf(tmp_path / "a.abf", DATA, 20_000))
    path.with_suffix(".rsv").touch()
    assert not read_abf_so_far(path).warnings
    with pytest.raises(aisid.InputError, match="still recording"):
        aisid.read(path)

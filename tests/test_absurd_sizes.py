"""A header that claims too much is refused by what it claims, not by running out of memory."""

import contextlib
import gzip
import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import aisid
from aisid_imaging.movies.reading import open_movie
from aisid_imaging.stains.pictures import read_picture
from aisid_models.abf import write_abf
from aisid_morphology import reading
from tests.formats.abf2 import write_abf2

SWEEPS = np.random.default_rng(0).uniform(-5, 5, (3, 400, 2))
FRAMES = np.random.default_rng(0).integers(100, 900, (12, 20, 24)).astype(np.uint16)


def read_movie(path):
    with open_movie(path) as movie:
        return list(movie.chunks())


def write_tiff(path):
    tifffile.imwrite(path, FRAMES, compression="lzw")


@pytest.mark.parametrize(
    ("name", "write", "read", "header_bytes"),
    [
        ("a.abf", lambda path: write_abf(path, SWEEPS, 2e4), aisid.read, 140),
        ("a.abf", lambda path: write_abf2(path, SWEEPS, 2e4, tags=[(1, "a")]), aisid.read, 1100),
        ("a.tif", write_tiff, read_movie, 200),
        ("a.tif", write_tiff, lambda path: read_picture(path, "max", None), 200),
    ],
)
def test_any_field_of_a_header_may_be_huge(name, write, read, header_bytes):
    write(path := Path(name))
    read(path)
    content, refused = path.read_bytes(), 0
    tracemalloc.start()
    try:
        for at in range(4, header_bytes, 2):
            path.write_bytes(content[:at] + struct.pack("<i", 2**31 - 1) + content[at + 4 :])
            refused += 1
            with contextlib.suppress(aisid.InputError), np.errstate(all="ignore"):
                read(path)
                refused -= 1
            assert tracemalloc.get_traced_memory()[1] < 50e6, at
    finally:
        tracemalloc.stop()
    assert refused


def test_a_movie_that_its_file_cannot_hold():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("frames", (10**9, 200, 200), "u2", chunks=(1, 64, 64))
    with pytest.raises(aisid.InputError, match="claims 80,000,000,000,000 bytes"):
        read_movie(Path("a.h5"))


def test_a_tracing_that_unpacks_without_end(monkeypatch):
    monkeypatch.setattr(reading, "_LARGEST_XML", 1 << 20)
    Path("a.traces").write_bytes(gzip.compress(b"<tracings>" + b" " * (2 << 20)))
    with pytest.raises(aisid.InputError, match="unpacks to over 1 MB"):
        reading.read_tree("a.traces")


def test_a_sampling_rate_beyond_any_rig():
    with pytest.raises(aisid.InputError, match="sampling rate"):
        aisid.read(write_abf(Path("a.abf"), SWEEPS, 1e30))

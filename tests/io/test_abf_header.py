"""neo reads the same headers by its own code."""

import struct
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from neo.rawio import AxonRawIO

import aisid
from aisid.io.abf_header import read_header
from aisid_models.abf import write_abf
from tests.io.abf2 import write_abf2

DATA = np.zeros((3, 400, 2))


def check(path):
    header, other = read_header(path, path.stat().st_size), AxonRawIO(str(path))
    other.parse_header()
    assert header.rate_hz == pytest.approx(other.get_signal_sampling_rate(0))
    for ours, theirs in zip(header.inputs, other.header["signal_channels"], strict=True):
        assert (ours.name, ours.unit) == (theirs["name"].strip("\0"), theirs["units"].strip("\0"))
        assert (ours.gain, ours.offset) == pytest.approx((theirs["gain"], theirs["offset"]))
    if (starts := aisid.read(path).sweep_starts_s) is not None:
        expected = [other.segment_t_start(0, i) for i in range(other.segment_count(0))]
        assert starts == pytest.approx(expected)


@given(st.permutations(range(16)), st.integers(0, 1000), st.floats(1e3, 5e5))
def test_version_1_with_any_gains_and_order_of_channels(order, seed, rate_hz):
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = write_abf(Path(folder, "a.abf"), DATA, rate_hz)
        content = bytearray(path.read_bytes())
        struct.pack_into("<2h", content, 410, *order[:2])
        struct.pack_into("<" + "10s" * 16, content, 442, *(b"IN %-7d" % i for i in range(16)))
        struct.pack_into("<16h", content, 4512, *rng.integers(0, 2, 16))  # telegraphs on or off
        for at in (730, 922, 986, 1050, 1114, 4576):  # four gains and two offsets
            struct.pack_into("<16f", content, at, *rng.uniform(0.1, 20, 16))
        path.write_bytes(content)
        check(path)


@given(st.integers(0, 1000), st.booleans())
def test_version_2_with_any_gains(seed, telegraphed):
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = write_abf2(Path(folder, "a.abf"), DATA, 33_333)
        content = bytearray(path.read_bytes())
        struct.pack_into("<H", content, 30, 0)  # as integers, which need scaling
        for adc in (1024, 1152):
            struct.pack_into("<h", content, adc + 2, telegraphed)
            for at in (6, 28, 40, 44, 48, 52):
                struct.pack_into("<f", content, adc + at, rng.uniform(0.1, 20))
        path.write_bytes(content)
        check(path)


def test_real_files(shared):
    for path in (shared / "abf").glob("*.abf"):
        check(path)

import struct
from pathlib import Path

import numpy as np
import pytest

import aisid


def write_wcp(ranges=(10, 10), intervals=(5e-5, 5e-5), encoding="cp1252", **changes):
    header = {"VER": 9, "RTIME": "3/21/2021 1:47:54 PM", "NC": 2, "NR": len(ranges), "NBA": 2,
              "NBD": 1, "ADCMAX": 1000, "YN0": "Vm", "YU0": "mV", "YG0": 0.01, "YO0": 1,
              "YN1": "LFP", "YU1": "uV", "YG1": "0,01", "YO1": 0, "ID": "a=b"}  # fmt: skip
    text = "".join(f"{key}={value}\r\n" for key, value in (header | changes).items())
    content = text.encode(encoding).ljust(1024, b"\0")
    for i, (volts, interval) in enumerate(zip(ranges, intervals, strict=True)):
        about = struct.pack("<8s4s3f8f", b"ACCEPTED", b"TEST", 0, 2 * i, interval, *[volts] * 8)
        content += about.ljust(1024, b"\0") + np.tile(np.array([7, -60], "<i2"), 128).tobytes()
    Path("a.wcp").write_bytes(content)
    return Path("a.wcp")


@pytest.mark.parametrize(
    ("encoding", "unit"), [("cp1252", "µV"), ("utf-8", "µV"), ("cp932", "μV"), ("gbk", "μV")]
)
def test_any_date_and_code_page_with_channels_at_their_offsets(encoding, unit):
    recording = aisid.read(write_wcp(encoding=encoding, YU1=unit))
    assert (recording.sweeps, round(recording.rate_hz)) == ([(0, 128), (128, 256)], 20_000)
    assert [channel.values()[0] for channel in recording.channels] == pytest.approx([-60, 0.007])
    assert recording.sweep_starts_s.tolist() == [0, 2]


def test_each_record_has_its_own_gain_and_rate():
    recording = aisid.read(write_wcp(ranges=(10, 5), intervals=(5e-5, 1e-4)))
    assert recording.sweeps == [(0, 128), (128, 384)]
    assert recording.channels[0].values()[[0, 127, 128, 383]] == pytest.approx([-60, -60, -30, -30])


def test_a_bad_or_missing_record_costs_only_itself():
    recording = aisid.read(write_wcp(ranges=(10,) * 3, intervals=(5e-5, 0, 5e-5), NR=4))
    assert np.diff(recording.sweep_edges).tolist() == [128, 0, 128]
    assert "3 of its 4 records" in recording.warnings[0]
    assert "sweep 1" in recording.warnings[1]


def test_winedr(tmp_path):
    header = {"NC": 1, "NP": 3, "NBH": 2048, "ADCMAX": 999, "AD": 10, "DT": 1e-4, "YN0": "Vm",
              "YU0": "mV", "YCF0": 0.01, "YAG0": 1, "YZ0": 0, "YO0": 0}  # fmt: skip
    text = "".join(f"{key}={value}\r\n" for key, value in header.items())
    (tmp_path / "a.EDR").write_bytes(text.encode().ljust(2048, b"\0") + struct.pack("<3h", 1, 2, 3))
    assert aisid.read(tmp_path / "a.EDR").channels[0].values() == pytest.approx([1, 2, 3])

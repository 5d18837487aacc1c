import struct

import neo
import numpy as np
import pytest
import quantities as pq

import aisid


def signal(values, unit="mV", rate=20, **more):
    return neo.AnalogSignal(values, units=unit, sampling_rate=rate * pq.kHz, **more)


def test_a_block_gives_sweeps_and_channels():
    block = neo.Block()
    for i in range(2):
        segment = neo.Segment()
        segment.analogsignals.append(signal([-0.06, -0.05 + i], "V", name="Vm"))
        segment.analogsignals.append(signal([[1, 2], [3, 4]], "uV"))
        block.segments.append(segment)
    recording = aisid.read(block)
    assert [channel.name for channel in recording.channels] == ["Vm", "ch1", "ch2"]
    assert recording.channels[0].values() == pytest.approx([-60, -50, -60, 950])
    assert recording.channels[2].values(0, 2) == pytest.approx([0.002, 0.004])


@pytest.mark.parametrize(
    ("other", "cause"),
    [({"rate": 10}, "different rates"), ({"t_start": 1 * pq.ms}, "different times")],
)
def test_signals_that_do_not_line_up_are_refused(other, cause):
    with pytest.raises(aisid.InputError, match=cause):
        aisid.read([signal([1, 2]), signal([1, 2], **other)])


def test_winwcp_channels_follow_their_offsets(tmp_path):
    header = {"VER": 9, "RTIME": "01/03/2021 13:47:54", "NC": 2, "NR": 2, "NBA": 2, "NBD": 1,
              "ADCMAX": 1000, "YN0": "Vm", "YU0": "mV", "YG0": 0.01, "YO0": 1,
              "YN1": "LFP", "YU1": "uV", "YG1": "0,01", "YO1": 0}  # fmt: skip
    text = "".join(f"{key}={value}\r\n" for key, value in header.items())
    about = struct.pack("<8s4s3f8f", b"ACCEPTED", b"TEST", 0, 0, 5e-5, *[10] * 8).ljust(1024, b"\0")
    record = about + np.tile(np.array([7, -60], "<i2"), 128).tobytes()
    (tmp_path / "a.wcp").write_bytes(text.encode().ljust(1024, b"\0") + 2 * record)
    recording = aisid.read(tmp_path / "a.wcp")
    assert (recording.sweeps, round(recording.rate_hz)) == ([(0, 128), (128, 256)], 20_000)
    assert [channel.values()[0] for channel in recording.channels] == pytest.approx([-60, 0.007])


def test_winedr(tmp_path):
    header = {"NC": 1, "NP": 3, "NBH": 2048, "ADCMAX": 999, "AD": 10, "DT": 1e-4, "YN0": "Vm",
              "YU0": "mV", "YCF0": 0.01, "YAG0": 1, "YZ0": 0, "YO0": 0}  # fmt: skip
    text = "".join(f"{key}={value}\r\n" for key, value in header.items())
    (tmp_path / "a.EDR").write_bytes(text.encode().ljust(2048, b"\0") + struct.pack("<3h", 1, 2, 3))
    assert aisid.read(tmp_path / "a.EDR").channels[0].values() == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("suffix", [".wcp", ".edr", ".smr", ".axgx"])
def test_junk_in_any_format_gets_a_message(tmp_path, suffix):
    (tmp_path / f"a{suffix}").write_bytes(bytes(range(256)) * 20)
    with pytest.raises(aisid.InputError, match=f"a{suffix}"):
        aisid.read(tmp_path / f"a{suffix}")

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


def test_events_without_a_text_are_not_tags():
    segment = neo.Segment()
    segment.analogsignals.append(signal([1, 2]))
    segment.events.append(neo.Event([1, 2] * pq.s, labels=np.array(["", "TTX"])))
    segment.events.append(neo.Event([3] * pq.s, labels=np.array(["100"]), name="Keyboard"))
    assert aisid.read(segment).tags == ((2, "TTX"), (3, "d"))


@pytest.mark.parametrize("suffix", [".wcp", ".edr", ".smr", ".axgx", ".mat", ".npy", ".h5", ".dat"])
def test_junk_in_any_format_gets_a_message(tmp_path, suffix):
    (tmp_path / f"a{suffix}").write_bytes(bytes(range(256)) * 20)
    with pytest.raises(aisid.InputError, match=f"a{suffix}"):
        aisid.read(tmp_path / f"a{suffix}")

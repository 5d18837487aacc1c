"""The parts of neo that aisid relies on and neo does not document, and the hash of its objects.

If a test of those parts fails after an upgrade, neo has changed. Mend aisid/formats/abf_header.py
or abf.py before raising the bound on neo in pyproject.toml.
"""

import struct
from datetime import datetime
from pathlib import Path

import neo
import numpy as np
import pytest
import quantities as pq
from neo.rawio import AxonRawIO, axonrawio

import aisid
from aisid_models.abf import write_abf
from tests.formats.abf2 import write_abf2

DATA = np.random.default_rng(0).uniform(-5, 5, (3, 2000, 2))
CHANGED = f"neo {neo.__version__} has changed a part that aisid's ABF reader relies on"
OF_THE_PROTOCOL = {
    "nOperationMode", "lNumSamplesPerEpisode", "fSynchTimeUnit", "fADCRange", "lADCResolution",
}  # fmt: skip
OF_EACH_INPUT = {
    "fInstrumentScaleFactor", "fADCProgrammableGain", "fInstrumentOffset", "nTelegraphEnable",
    "fTelegraphAdditGain", "fSignalGain", "fSignalOffset",
}  # fmt: skip
OF_THE_FILE = {"fFileVersionNumber", "nDataFormat", "lActualEpisodes", "rec_datetime"}


def fields_of(path):
    assert hasattr(axonrawio, "parse_axon_soup"), f"{CHANGED}: parse_axon_soup is gone"
    return axonrawio.parse_axon_soup(str(path))


def require(fields, names):
    assert not names - set(fields), f"{CHANGED}: it no longer gives {names - set(fields)}"


def test_the_fields_of_version_1():
    fields = fields_of(write_abf(Path("a.abf"), DATA, 20_000))
    require(fields, OF_THE_FILE | OF_THE_PROTOCOL | OF_EACH_INPUT)
    require(fields, {"lActualAcqLength", "lDataSectionPtr", "lSynchArrayPtr", "lSynchArraySize"})
    require(fields, {"lTagSectionPtr", "lNumTagEntries"})
    assert {np.shape(fields[name]) for name in OF_EACH_INPUT} == {(16,)}, CHANGED
    counts = ("lActualAcqLength", "lActualEpisodes", "lNumSamplesPerEpisode", "lDataSectionPtr")
    assert [fields[name] for name in counts] == [12_000, 3, 4000, 12], CHANGED
    assert isinstance(fields["rec_datetime"], datetime | None), CHANGED


def test_the_fields_of_version_2():
    fields = fields_of(write_abf2(Path("a.abf"), DATA, 20_000, filters_hz=(10_000, 2000)))
    require(fields, OF_THE_FILE | {"protocol", "sections", "listADCInfo", "nSimultaneousScan"})
    require(fields["protocol"], OF_THE_PROTOCOL)
    require(fields["protocol"], {"nDigitizerType", "fEpisodeStartToStart", "nSignalType"})
    for name in ("DataSection", "SynchArraySection", "TagSection"):
        require(fields["sections"], {name})
        require(fields["sections"][name], {"uBlockIndex", "llNumEntries"})
    assert fields["sections"]["DataSection"]["llNumEntries"] == DATA.size, CHANGED
    for adc, filter_hz in zip(fields["listADCInfo"], (10_000, 2000), strict=True):
        require(adc, OF_EACH_INPUT | {"fTelegraphFilter"})
        require(adc, {"nLowpassFilterType", "nHighpassFilterType", "fPostProcessLowpassFilter"})
        require(adc, {"fSignalLowpassFilter", "fSignalHighpassFilter"})
        assert adc["fTelegraphFilter"] == filter_hz, CHANGED
        assert adc.get("nPostProcessLowpassFilterType") == b"\0", CHANGED


def parsed(path):
    reader = AxonRawIO(str(path))
    reader.parse_header()
    return reader


def test_the_description_of_a_buffer_leads_to_the_samples_of_its_sweep():
    reader = parsed(write_abf2(Path("a.abf"), DATA, 20_000))
    layout = reader.get_analogsignal_buffer_description(0, 1, "0")
    require(layout, {"file_offset", "dtype", "shape"})
    stored = np.fromfile("a.abf", layout["dtype"], DATA[1].size, offset=layout["file_offset"])
    assert stored.reshape(layout["shape"]) == pytest.approx(DATA[1], abs=1e-6), CHANGED


def test_the_id_of_a_channel_in_version_1_is_the_number_of_its_input():
    path = write_abf(Path("a.abf"), DATA, 20_000)
    content = bytearray(path.read_bytes())
    struct.pack_into("<2h", content, 410, 7, 3)  # the order of sampling
    path.write_bytes(content)
    assert [int(each) for each in parsed(path).header["signal_channels"]["id"]] == [7, 3], CHANGED


def hash_of(*sweeps):
    block = neo.Block()
    for channels in sweeps:
        block.segments.append(neo.Segment())
        for values in channels:
            signal = neo.AnalogSignal(values, "mV", sampling_rate=20 * pq.kHz)
            block.segments[-1].analogsignals.append(signal)
    return aisid.read(block).source.sha256


def test_the_hash_is_of_the_samples_and_their_sweeps_and_not_of_how_numpy_prints_them():
    one, other = DATA[0].T
    changed = one.copy()
    changed[1000] += 1e-9
    with np.printoptions(precision=2, threshold=5, edgeitems=1):
        printed_otherwise = hash_of([one, other])
    assert hash_of([one, other]) == printed_otherwise
    assert len({printed_otherwise, hash_of([changed, other]), hash_of([one], [other])}) == 3

"""Each reason why a file cannot be read has its own message, and none is called damage."""

import sys
from pathlib import Path

import h5py
import pytest

import aisid


def refusal(name):
    with pytest.raises(aisid.InputError, match=name) as error:
        aisid.read(name)
    assert "damaged" not in str(error.value)
    return str(error.value)


def test_a_missing_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "myokit.formats.heka", None)
    Path("a.dat").write_bytes(b"DAT2" + bytes(300))
    assert 'pip install ".[formats]"' in refusal("a.dat")


def test_another_version():
    with h5py.File("a.nwb", "w") as file:
        file["nwb_version"] = "NWB-1.0.5"
    assert "NWB 1" in refusal("a.nwb")


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.smrx", b"S64", "export it as .smr"),
        ("a.tif", b"II*", "aisid stain"),
        ("a.xyz", b"?", "not in a format that aisid reads"),
        ("a.wcp", b"ABF2" + bytes(99), "begins as a .abf file does"),
    ],
)
def test_another_format(name, content, advice):
    Path(name).write_bytes(content)
    assert advice in refusal(name)

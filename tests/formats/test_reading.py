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


@pytest.fixture
def without_myokit(monkeypatch):
    """Forget that Myokit was imported, and save a file that needs it."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "myokit"]:
        monkeypatch.delitem(sys.modules, name)
    Path("a.dat").write_bytes(b"DAT2" + bytes(300))
    yield
    sys.modules.pop("myokit", None)


def test_a_missing_library(without_myokit):
    sys.modules["myokit"] = None
    message = refusal("a.dat")
    assert "needs myokit, which is not installed" in message
    assert 'pip install ".[formats]"' in message


@pytest.mark.parametrize(
    ("code", "real_error"),
    [
        ("raise ImportError('DLL load failed')", "ImportError: DLL load failed"),
        ("raise ValueError('numpy.dtype size changed')", "ValueError: numpy.dtype size changed"),
        ("from os import no_such_name", "cannot import name 'no_such_name'"),
        ("import its_lost_dependency", "No module named 'its_lost_dependency'"),
        ("", "No module named 'myokit.formats'"),
    ],
)
def test_a_broken_library_gives_its_real_error(
    without_myokit, monkeypatch, tmp_path, code, real_error
):
    package = tmp_path / "libraries/myokit"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(code)
    monkeypatch.syspath_prepend(package.parent)
    message = refusal("a.dat")
    assert "needs myokit, which fails to import" in message
    assert real_error in message
    assert "not installed" not in message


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
        ("a.wcp", b"ABF2" + bytes(99), "looks like a .abf file inside"),
    ],
)
def test_another_format(name, content, advice):
    Path(name).write_bytes(content)
    assert advice in refusal(name)


def test_text_that_is_named_as_a_patchmaster_file_is_refused_as_text():
    Path("trace.dat").write_text("Time (s)\tVm (mV)\n0\t-65\n0.001\t-64\n")
    with pytest.raises(aisid.InputError, match=r"holds text.*\.txt"):
        aisid.read("trace.dat")

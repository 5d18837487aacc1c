"""Where the arrays of a .mat file of version 5 to 7 lie.

scipy would load a whole movie into memory. Here it stays on disk, and a compressed one is first
unpacked into a temporary file.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

import numpy as np

import aisid
from aisid_imaging.images.stack import Mapped, check_size, on_disk, truncated

_HEADER_BYTES = 128
_LITTLE_ENDIAN = b"IM"  # the header's end, from any computer that MATLAB still runs on
_PIECE_BYTES = 1 << 22  # unpacked at once
# The codes of MathWorks' "MAT-File Format": the types of elements, and the classes of arrays.
_INTEGERS = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 12: "<i8", 13: "<u8"}
_DTYPES = {**_INTEGERS, 7: "<f4", 9: "<f8"}
_MATRIX = 14
_COMPRESSED = 15
_STRUCT = 2
_NUMERIC = range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00  # among an array's flags


class _Element(NamedTuple):
    kind: int
    start: int  # of its content
    size: int


def arrays(path: Path, files: ExitStack) -> dict[str, Mapped]:
    """The numeric arrays as they are stored, with the fields of a struct as in a.b."""
    file = files.enter_context(path.open("rb"))
    if file.read(_HEADER_BYTES)[-2:] != _LITTLE_ENDIAN:
        raise aisid.InputError(
            f"{path.name} is not a .mat file that aisid reads. Save it in MATLAB with -v7.3."
        )
    folder = Path(files.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
    found: dict[str, Mapped] = {}
    for element in _elements(file, _HEADER_BYTES, path.stat().st_size):
        if element.start + element.size > path.stat().st_size:
            raise truncated(path, "its last variable is incomplete")
        if element.kind != _COMPRESSED:
            found.update(_variables(file, element, name=None))
            continue
        with (folder / str(element.start)).open("w+b") as unpacked:
            _unpack(file, element, unpacked)
            for inner in _elements(unpacked, 0, unpacked.tell()):
                found.update(_variables(unpacked, inner, name=None))
    return found


def _elements(file: IO[bytes], start: int, stop: int) -> Iterator[_Element]:
    while start + 8 <= stop:
        file.seek(start)
        kind, size = struct.unpack("<II", file.read(8))
        if kind >> 16:  # up to four bytes share their tag's place
            yield _Element(kind & 0xFFFF, start + 4, kind >> 16)
            start += 8
            continue
        yield _Element(kind, start + 8, size)
        start += 8 + size
        if kind != _COMPRESSED:
            start += -size % 8


def _unpack(file: IO[bytes], element: _Element, into: IO[bytes]) -> None:
    path = Path(file.name)
    stream = zlib.decompressobj()
    file.seek(element.start)
    while not stream.eof:
        packed = stream.unconsumed_tail or file.read(_PIECE_BYTES)
        if not (into.write(stream.decompress(packed, _PIECE_BYTES)) or packed or stream.eof):
            raise truncated(path, "its last variable is incomplete")
        check_size(path, into.tell())
    into.flush()


def _variables(
    file: IO[bytes], element: _Element, name: str | None
) -> Iterator[tuple[str, Mapped]]:
    """A numeric array, or those in a struct. A field takes its `name` from the struct."""
    if element.kind != _MATRIX or not element.size:
        return
    parts = _elements(file, element.start, element.start + element.size)
    (flags,) = struct.unpack_from("<I", _content(file, next(parts)))
    kind = flags & 0xFF
    if flags & _COMPLEX_OR_LOGICAL or kind not in (_STRUCT, *_NUMERIC):
        return
    shape = np.frombuffer(_content(file, next(parts)), "<i4").tolist()[::-1]
    stored_name = _content(file, next(parts)).decode("latin-1")
    name = name or stored_name
    if not name or not math.prod(shape):  # MATLAB's own records have no name
        return
    if kind in _NUMERIC:
        data = next(parts)
        dtype = _DTYPES[data.kind]
        yield name, on_disk(Path(file.name), offset=data.start, dtype=dtype, shape=tuple(shape))
    elif math.prod(shape) == 1:
        yield from _fields(file, parts, name)


def _fields(file: IO[bytes], parts: Iterator[_Element], name: str) -> Iterator[tuple[str, Mapped]]:
    """A struct lists the names of its fields, all of one width, and then their values."""
    (width,) = struct.unpack("<i", _content(file, next(parts)))
    fields = np.frombuffer(_content(file, next(parts)), f"S{max(1, width)}")
    for field, value in zip(fields, parts, strict=False):
        yield from _variables(file, value, name=f"{name}.{field.decode('latin-1')}")


def _content(file: IO[bytes], element: _Element) -> bytes:
    file.seek(element.start)
    return file.read(min(element.size, _PIECE_BYTES))  # a damaged size may be huge

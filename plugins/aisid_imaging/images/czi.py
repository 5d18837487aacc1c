"""Zeiss's CZI files.

pylibCZIrw reads the pictures. It gives no access to the time stamps, and sees only the first of
the many passes that a line scan keeps in one block, so those two are read here.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Scales, Stack, bits, chosen_name, truncated, unpacked

# The layout of Zeiss's specification. Every segment starts with 32 bytes of its kind and size.
_SEGMENT = 32
_PLACES = struct.Struct("<84xq12xq")  # of the directories of blocks and of attachments
_BLOCK = struct.Struct("<2xiq4xi6xi")  # the pixels' type, place, compression, and number of axes
_AXIS = struct.Struct("<4sii8x")  # its name, start and size
_ATTACHMENT = struct.Struct("<12xq20x8s80x")  # its place and type
_FIXED_PART = 256  # bytes before the content of a block, an attachment or their directory
_GREYS = {0: "u1", 1: "<u2", 2: "<f4"}  # by the pixels' type
# Rotations, illuminations and phases are views of one place, and blocks are acquisitions in a row.
_LETTERS = {"R": "V", "I": "V", "H": "V", "B": "T"}


class _Block(NamedTuple):
    pixel_type: int
    place: int
    compression: int
    starts: Mapping[str, int]
    sizes: Mapping[str, int]


def stack(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    from pylibCZIrw import czi

    file = files.enter_context(czi.open_czi(str(path)))
    raw = files.enter_context(path.open("rb"))
    if next(_blocks(raw)).sizes.get("T", 1) > 1:
        images = _line_scan(path, raw)
    else:
        images = _pictures(path, file, dataset)
    axes = [axis for axis, _ in images.sizes]
    shape = [size for _, size in images.sizes]

    def stamps_ms(numbers: Array) -> Array | None:
        stamps = _stamps_ms(raw)
        if "T" not in axes or len(stamps) != shape[axes.index("T")]:
            return None
        return stamps[np.unravel_index(numbers, shape)[axes.index("T")]]

    scales = _scales(file.raw_metadata)
    if any("Float" in pixel_type for pixel_type in file.pixel_types.values()):
        scales = scales._replace(n_bits=None)
    return replace(images, scales=scales, stamps_ms=stamps_ms)


def _pictures(path: Path, file: Any, dataset: str | None) -> Stack:
    if scenes := file.scenes_bounding_rectangle:
        scene = int(chosen_name(path, [str(i + 1) for i in scenes], dataset)) - 1
        area = scenes[scene]
    else:
        scene = None
        area = file.total_bounding_rectangle
    spans = {axis: span for axis, span in file.total_bounding_box.items() if axis not in "XY"}
    n_colours = file.read(roi=(area.x, area.y, 1, 1), scene=scene).shape[-1]
    sizes = [(_LETTERS.get(axis, axis), stop - start) for axis, (start, stop) in spans.items()]
    sizes.append(("C", n_colours))

    def plane(number: int) -> Array:
        *where, colour = np.unravel_index(number, [n for _, n in sizes])
        at = {axis: int(i + span[0]) for (axis, span), i in zip(spans.items(), where, strict=True)}
        return file.read(plane=at, scene=scene)[..., ::-1][..., colour]  # colours come as BGR

    return Stack(
        path=path,
        sizes=sizes,
        plane=(area.h, area.w),
        planes=lambda numbers: np.array([plane(number) for number in numbers]),
    )


def _line_scan(path: Path, file: IO[bytes]) -> Stack:
    """Each block holds a run of passes of one channel."""
    blocks = list(_blocks(file))
    first = blocks[0]
    n_channels = 1 + max(block.starts.get("C", 0) for block in blocks)
    n_passes = max(block.starts["T"] + block.sizes["T"] for block in blocks)
    width = first.sizes["X"]
    is_plain = all(_is_plain(block, like=first) for block in blocks)
    if not is_plain or sum(block.sizes["T"] for block in blocks) != n_passes * n_channels:
        raise aisid.InputError(
            f"{path.name} is a line scan that is compressed, or has more than time and channels. "
            "Export it from ZEN as a TIFF, and give --axes TX if each row is one time point."
        )
    dtype = np.dtype(_GREYS[first.pixel_type])
    line_bytes = width * dtype.itemsize
    if n_passes * n_channels * line_bytes > path.stat().st_size:
        raise truncated(path, f"it is too small for {n_passes:,} lines")
    offsets = np.zeros((n_passes, n_channels), np.int64)
    for block in blocks:
        (metadata_bytes,) = unpacked(file, block.place + _SEGMENT, "<i")
        header_bytes = max(_FIXED_PART, 16 + _BLOCK.size + _AXIS.size * len(block.sizes))
        start = block.place + _SEGMENT + header_bytes + metadata_bytes
        passes = np.arange(block.sizes["T"])
        offsets[block.starts["T"] + passes, block.starts.get("C", 0)] = start + passes * line_bytes

    def planes(numbers: Array) -> Array:
        lines = []
        for offset in offsets.take(numbers).tolist():
            file.seek(offset)
            lines.append(file.read(line_bytes))
        return np.frombuffer(bytearray().join(lines), dtype).reshape(len(numbers), 1, width)

    sizes = [("T", n_passes), ("C", n_channels)]
    return Stack(path=path, sizes=sizes, plane=(1, width), planes=planes)


def _is_plain(block: _Block, like: _Block) -> bool:
    is_one_line = all(size == 1 for axis, size in block.sizes.items() if axis not in "TX")
    is_alike = (block.sizes["X"], block.pixel_type) == (like.sizes["X"], like.pixel_type)
    return is_one_line and is_alike and block.pixel_type in _GREYS and not block.compression


def _blocks(file: IO[bytes]) -> Iterator[_Block]:
    directory, _ = unpacked(file, 0, _PLACES.format)
    (n_blocks,) = unpacked(file, directory + _SEGMENT, "<i")
    file.seek(directory + _SEGMENT + 128)  # past the count and what is reserved
    for _ in range(n_blocks):
        pixel_type, place, compression, n_axes = _BLOCK.unpack(file.read(_BLOCK.size))
        starts = {}
        sizes = {}
        for _ in range(n_axes):
            name, start, size = _AXIS.unpack(file.read(_AXIS.size))
            starts[chr(name[0])] = start
            sizes[chr(name[0])] = size
        yield _Block(
            pixel_type=pixel_type, place=place, compression=compression, starts=starts, sizes=sizes
        )


def _stamps_ms(file: IO[bytes]) -> Array:
    """The attachment of type CZTIMS: its size, a count, and that many times in seconds."""
    _, directory = unpacked(file, 0, _PLACES.format)
    if not directory:
        return np.empty(0)
    (n_attachments,) = unpacked(file, directory + _SEGMENT, "<i")
    for i in range(n_attachments):
        entry = directory + _SEGMENT + _FIXED_PART + i * _ATTACHMENT.size
        place, kind = unpacked(file, entry, _ATTACHMENT.format)
        if kind.startswith(b"CZTIMS"):
            (count,) = unpacked(file, place + _SEGMENT + _FIXED_PART, "<4xi")
            n_bytes = min(8 * count, Path(file.name).stat().st_size)
            return 1e3 * np.frombuffer(file.read(n_bytes), "<f8")
    return np.empty(0)


def _scales(xml: str) -> Scales:
    metadata = ElementTree.fromstring(xml)

    def stated(where: str, factor: float) -> float | None:
        """Zeiss states metres and seconds."""
        return factor * float(metadata.findtext(f"Metadata/{where}") or 0) or None

    axes = "Information/Image/Dimensions"
    return Scales(
        pixel_width_um=stated("Scaling/Items/Distance[@Id='X']/Value", 1e6),
        pixel_height_um=stated("Scaling/Items/Distance[@Id='Y']/Value", 1e6),
        frame_ms=stated(f"{axes}/T/Positions/Interval/Increment", 1e3),
        column_us=stated(f"{axes}/Channels/Channel/LaserScanInfo/PixelTime", 1e6),
        depth_um=stated("Scaling/Items/Distance[@Id='Z']/Value", 1e6),
        n_bits=bits(metadata.findtext("Metadata/Information/Image/ComponentBitCount")),
    )

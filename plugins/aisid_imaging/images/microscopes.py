"""The formats of Nikon and Leica, each through its own library."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Mapped, Scales, Stack, bits, chosen_name, of_array
from aisid_imaging.images.units import positive

_ND2_LETTERS = {"S": "C", "U": "Q"}  # colours, and a loop of an unknown kind
# Wavelengths of emission and excitation, angles, and three kinds of repetition in time.
_LIF_LETTERS = {"λ": "C", "Λ": "C", "A": "V", "N": "T", "Q": "T", "L": "T"}


def _nd2(path: Path, files: ExitStack, _: str | None) -> Stack:
    import nd2

    file = files.enter_context(nd2.ND2File(path))
    sizes = [
        (_ND2_LETTERS.get(axis, axis), n) for axis, n in file.sizes.items() if axis not in "YX"
    ]
    per_frame = file.sizes.get("C", 1) * file.sizes.get("S", 1)  # in what nd2 calls a frame
    shape = file.sizes.get("Y", 1), file.sizes["X"]

    def plane(number: int) -> Array:
        frame = np.asarray(file.read_frame(int(number) // per_frame))
        if file.is_rgb:
            frame = np.moveaxis(frame, -1, -3)
        return frame.reshape(-1, *shape)[number % per_frame]

    return Stack(
        path=path,
        sizes=sizes,
        plane=shape,
        planes=lambda numbers: np.array([plane(number) for number in numbers]),
        scales=_nd2_scales(file),
        stamps_ms=lambda numbers: _nd2_stamps_ms(file, numbers // per_frame),
    )


def _nd2_stamps_ms(file: Any, frames: Array) -> Array | None:
    """Nikon's table has a row for each frame, and rows without an index for other events."""
    if file.is_legacy:
        return None
    table = file.events(orient="list")
    times_s = dict(zip(table.get("Index", ()), table.get("Time [s]", ()), strict=False))
    return 1e3 * np.array([times_s.get(frame, np.nan) for frame in frames.tolist()])


def _nd2_scales(file: Any) -> Scales:
    width_um, height_um, _depth_um = file.voxel_size()
    loops = [loop.parameters for loop in file.experiment if loop.type == "TimeLoop"]
    frame_ms = None
    if loops:
        frame_ms = loops[0].periodDiff.avg or loops[0].periodMs or None
    if width_um == height_um == 1:  # which stands for unknown
        width_um = height_um = None
    steps_um = [loop.parameters.stepUm for loop in file.experiment if loop.type == "ZStackLoop"]
    return Scales(
        pixel_width_um=width_um,
        pixel_height_um=height_um,
        frame_ms=frame_ms,
        depth_um=positive(next(iter(steps_um), None)),
        n_bits=bits(file.attributes.bitsPerComponentSignificant, file.dtype),
    )


def _lif(path: Path, files: ExitStack, name: str | None) -> Stack:
    import liffile

    images = list(files.enter_context(liffile.LifFile(path)).images)
    names = _lif_names(images)
    image = images[names.index(chosen_name(path, names, name))]

    def step(axis: str, factor: float) -> float | None:
        """Convert the step along an axis, which Leica states in metres or seconds."""
        places = np.asarray(image.coords.get(axis, ()))
        if len(places) < 2:
            return None
        return float(abs(places[1] - places[0])) * factor or None

    channels = image.xml_element.iterfind("./Data/Image/ImageDescription/Channels/*")
    n_bits = max((int(channel.get("Resolution", 0)) for channel in channels), default=0)
    scales = Scales(
        pixel_width_um=step("X", 1e6),
        pixel_height_um=step("Y", 1e6),
        frame_ms=step("T", 1e3),
        depth_um=step("Z", 1e6),
        n_bits=bits(n_bits, image.dtype),
    )
    axes = "".join(map(_axis_letter, image.dims))
    stack = of_array(path, Mapped(lambda: image.asarray(out="memmap")), axes, scales=scales)

    def stamps_ms(numbers: Array) -> Array | None:
        ticks = _lif_ticks(image)
        if len(ticks) != stack.numbers.size:  # one for each plane, in the order of the file
            return None
        return (ticks[numbers] - ticks[0]) / 1e4

    return replace(stack, stamps_ms=stamps_ms)


def _lif_names(images: list[Any]) -> list[str]:
    """Images in different folders of a project may share a name. They then get their numbers."""
    names = [image.name for image in images]
    return [
        f"{name} ({number})" if names.count(name) > 1 else name
        for number, name in enumerate(names, 1)
    ]


def _lif_ticks(image: Any) -> Array:
    """The stamps in Leica's own steps of 100 ns, which liffile would round to whole ms."""
    listed = image.xml_element.find("./Data/Image/TimeStampList")
    if listed is None:
        return np.empty(0, np.int64)
    ticks = [int(word, 16) for word in (listed.text or "").split()]
    for stamp in listed.findall("TimeStamp"):  # as before version 3.1 of Leica's program
        ticks.append((int(stamp.get("HighInteger")) << 32) + int(stamp.get("LowInteger")))
    return np.array(ticks, np.int64)


def _axis_letter(name: str) -> str:
    """liffile calls further axes of channels C0, C1 and so on."""
    if name.rstrip("0123456789") == "C":
        return "C"
    return _LIF_LETTERS.get(name, name if len(name) == 1 else "Q")


OPENERS = {".nd2": _nd2, ".lif": _lif}

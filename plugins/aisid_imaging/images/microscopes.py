"""The formats of Nikon and Leica, each through its own library."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Mapped, Scales, Stack, chosen_name, of_array


def _nd2(path: Path, files: ExitStack, _: str | None) -> Stack:
    import nd2

    file = files.enter_context(nd2.ND2File(path))
    sizes = [(axis.replace("S", "C"), n) for axis, n in file.sizes.items() if axis not in "YX"]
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
        return Scales(frame_ms=frame_ms)
    return Scales(width_um, height_um, frame_ms)


def _lif(path: Path, files: ExitStack, name: str | None) -> Stack:
    import liffile

    images = list(files.enter_context(liffile.LifFile(path)).images)
    names = [image.name for image in images]
    image = images[names.index(chosen_name(path, names, name))]

    def step(axis: str, factor: float) -> float | None:
        """Convert the step along an axis, which Leica states in metres or seconds."""
        if axis not in image.coords:
            return None
        places = image.coords[axis]
        return float(abs(places[1] - places[0])) * factor or None

    scales = Scales(step("X", 1e6), step("Y", 1e6), step("T", 1e3))
    axes = "".join(map(_axis_letter, image.dims))
    stack = of_array(path, Mapped(lambda: image.asarray(out="memmap")), axes, scales=scales)

    def stamps_ms(numbers: Array) -> Array | None:
        ticks = _lif_ticks(image)
        if len(ticks) != stack.numbers.size:  # one for each plane, in the order of the file
            return None
        return (ticks[numbers] - ticks[0]) / 1e4

    return replace(stack, stamps_ms=stamps_ms)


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
    return name if len(name) == 1 else "Q"


OPENERS = {".nd2": _nd2, ".lif": _lif}

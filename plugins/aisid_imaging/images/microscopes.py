"""The formats of Nikon, Zeiss, Leica and Hamamatsu, each through its own library."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Stack, of_array


def _nd2(path: Path, files: ExitStack, _: str | None) -> Stack:
    import nd2

    file = files.enter_context(nd2.ND2File(path))
    sizes = [(axis.replace("S", "C"), n) for axis, n in file.sizes.items() if axis not in "YX"]
    each = file.sizes.get("C", 1) * file.sizes.get(
        "S", 1
    )  # planes in what the library calls a frame
    plane = file.sizes["Y"], file.sizes["X"]

    def planes(numbers: Array) -> Array:
        frames = (np.asarray(file.read_frame(int(n) // each)) for n in numbers)
        turned = (np.moveaxis(frame, -1, -3) if file.is_rgb else frame for frame in frames)
        return np.array(
            [own.reshape(-1, *plane)[n % each] for own, n in zip(turned, numbers, strict=True)]
        )

    width, height, _depth = file.voxel_size()
    loops = [loop.parameters for loop in file.experiment if loop.type == "TimeLoop"]
    frame_ms = next((loop.periodDiff.avg or loop.periodMs for loop in loops), None)
    pixel_um = (None, None) if width == height == 1 else (width, height)  # 1 stands for unknown
    return Stack(path, sizes, plane, planes, pixel_um, frame_ms or None)


def _czi(path: Path, files: ExitStack, scene: str | None) -> Stack:
    from pylibCZIrw import czi

    file = files.enter_context(czi.open_czi(str(path)))
    scenes = file.scenes_bounding_rectangle
    chosen = list(scenes)[_chosen(path, [str(i + 1) for i in scenes], scene)] if scenes else None
    area = file.total_bounding_rectangle if chosen is None else scenes[chosen]
    spans = {axis: span for axis, span in file.total_bounding_box.items() if axis not in "XY"}
    sizes = [(axis, stop - start) for axis, (start, stop) in spans.items()]
    colours = file.read(roi=(area.x, area.y, 1, 1), scene=chosen).shape[-1]

    def plane(number: int) -> Array:
        *where, colour = np.unravel_index(number, [*(n for _, n in sizes), colours])
        at = {axis: int(i + span[0]) for (axis, span), i in zip(spans.items(), where, strict=True)}
        return file.read(plane=at, scene=chosen)[..., ::-1][..., colour]  # colours come as BGR

    scaling = file.metadata["ImageDocument"]["Metadata"].get("Scaling") or {}
    distances = (scaling.get("Items") or {}).get("Distance") or []
    metres = {item["@Id"]: float(item["Value"]) for item in distances}
    pixel_um = 1e6 * metres.get("X", 0) or None, 1e6 * metres.get("Y", 0) or None
    every = [*sizes, ("C", colours)]
    return Stack(path, every, (area.h, area.w), lambda own: np.array([*map(plane, own)]), pixel_um)


def _lif(path: Path, files: ExitStack, name: str | None) -> Stack:
    import liffile

    images = list(files.enter_context(liffile.LifFile(path)).images)
    image = images[_chosen(path, [own.name for own in images], name)]
    steps = {axis: abs(own[1] - own[0]) for axis, own in image.coords.items() if axis in "XYT"}
    width, height, frame = (
        float(steps.get(axis, 0)) * factor or None
        for axis, factor in (("X", 1e6), ("Y", 1e6), ("T", 1e3))
    )
    axes = "".join(axis if len(axis) == 1 else "Q" for axis in image.dims)
    return of_array(path, image.asarray(out="memmap"), axes, (width, height), frame)


def _dcimg(path: Path, files: ExitStack, _: str | None) -> Stack:
    import dcimg

    file = files.enter_context(dcimg.DCIMGFile(str(path)))

    def planes(numbers: Array) -> Array:
        first, last = int(numbers.min()), int(numbers.max())
        return file[first : last + 1].reshape(-1, *file.shape[1:])[numbers - first]

    span_ms = (file.ts(file.nfrms - 1) - file.ts(0)) / np.timedelta64(1, "ms")
    frame_ms = float(span_ms) / max(1, file.nfrms - 1) or None
    return Stack(path, [("T", file.nfrms)], file.shape[1:], planes, frame_ms=frame_ms)


def _chosen(path: Path, names: Sequence[str], wanted: str | None) -> int:
    if wanted in names or (wanted is None and len(names) == 1):
        return names.index(wanted or names[0])
    raise aisid.InputError(
        f"{path.name} holds {len(names)} images. Choose one with --dataset: {', '.join(names)}."
    )


OPENERS = {".nd2": _nd2, ".czi": _czi, ".lif": _lif, ".dcimg": _dcimg}

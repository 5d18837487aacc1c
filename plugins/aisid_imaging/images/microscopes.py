"""The formats of Nikon, Zeiss, Leica and Hamamatsu, each through its own library."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Scales, Stack, of_array


def _nd2(path: Path, files: ExitStack, _: str | None) -> Stack:
    import nd2

    file = files.enter_context(nd2.ND2File(path))
    sizes = [(axis.replace("S", "C"), n) for axis, n in file.sizes.items() if axis not in "YX"]
    per_frame = file.sizes.get("C", 1) * file.sizes.get("S", 1)  # in what nd2 calls a frame
    shape = file.sizes["Y"], file.sizes["X"]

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
    )


def _nd2_scales(file: Any) -> Scales:
    width_um, height_um, _depth_um = file.voxel_size()
    loops = [loop.parameters for loop in file.experiment if loop.type == "TimeLoop"]
    frame_ms = None
    if loops:
        frame_ms = loops[0].periodDiff.avg or loops[0].periodMs or None
    if width_um == height_um == 1:  # which stands for unknown
        return Scales(frame_ms=frame_ms)
    return Scales(width_um, height_um, frame_ms)


def _czi(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    from pylibCZIrw import czi

    file = files.enter_context(czi.open_czi(str(path)))
    if scenes := file.scenes_bounding_rectangle:
        scene = list(scenes)[_chosen(path, [str(i + 1) for i in scenes], dataset)]
        area = scenes[scene]
    else:
        scene = None
        area = file.total_bounding_rectangle
    spans = {axis: span for axis, span in file.total_bounding_box.items() if axis not in "XY"}
    n_colours = file.read(roi=(area.x, area.y, 1, 1), scene=scene).shape[-1]
    sizes = [(axis, stop - start) for axis, (start, stop) in spans.items()]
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
        scales=_czi_scales(file),
    )


def _czi_scales(file: Any) -> Scales:
    scaling = file.metadata["ImageDocument"]["Metadata"].get("Scaling") or {}
    distances = (scaling.get("Items") or {}).get("Distance") or []
    metres = {item["@Id"]: float(item["Value"]) for item in distances}
    return Scales(1e6 * metres.get("X", 0) or None, 1e6 * metres.get("Y", 0) or None)


def _lif(path: Path, files: ExitStack, name: str | None) -> Stack:
    import liffile

    images = list(files.enter_context(liffile.LifFile(path)).images)
    image = images[_chosen(path, [image.name for image in images], name)]

    def step(axis: str, factor: float) -> float | None:
        """Convert the step along an axis, which Leica states in metres or seconds."""
        if axis not in image.coords:
            return None
        places = image.coords[axis]
        return float(abs(places[1] - places[0])) * factor or None

    scales = Scales(step("X", 1e6), step("Y", 1e6), step("T", 1e3))
    axes = "".join(map(_axis_letter, image.dims))
    return of_array(path, image.asarray(out="memmap"), axes, scales=scales)


def _axis_letter(name: str) -> str:
    return name if len(name) == 1 else "Q"


def _dcimg(path: Path, files: ExitStack, _: str | None) -> Stack:
    import dcimg

    file = files.enter_context(dcimg.DCIMGFile(str(path)))

    def planes(numbers: Array) -> Array:
        first = int(numbers.min())
        last = int(numbers.max())
        return file[first : last + 1].reshape(-1, *file.shape[1:])[numbers - first]

    span_ms = (file.ts(file.nfrms - 1) - file.ts(0)) / np.timedelta64(1, "ms")
    frame_ms = float(span_ms) / max(1, file.nfrms - 1) or None
    return Stack(
        path=path,
        sizes=[("T", file.nfrms)],
        plane=file.shape[1:],
        planes=planes,
        scales=Scales(frame_ms=frame_ms),
    )


def _chosen(path: Path, names: Sequence[str], wanted: str | None) -> int:
    if wanted in names or (wanted is None and len(names) == 1):
        return names.index(wanted or names[0])
    raise aisid.InputError(
        f"{path.name} holds {len(names)} images. Choose one with --dataset: {', '.join(names)}."
    )


OPENERS = {".nd2": _nd2, ".czi": _czi, ".lif": _lif, ".dcimg": _dcimg}

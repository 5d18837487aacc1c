"""The paths in the files of programs that trace neurites: SWC, SNT and NeuronJ."""

from __future__ import annotations

import gzip
import math
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import aisid
import aisid_morphology
from aisid_imaging.estimates import Array
from aisid_imaging.images import units
from aisid_imaging.images.lines import Drawn, Line

_LARGEST_XML = 256 << 20  # two million points: a whole-brain axon has a tenth of that
_SWC_UNIT = re.compile(
    r"^#.*?\b(?:(?:positions|coordinates|radii)(?: are)? in|units?\s*(?:[:=]|are|is))\s*(\S+)",
    re.IGNORECASE | re.MULTILINE,
)
_SWC_VOXEL = re.compile(r"^#\s*Voxel separation.*:" + r"[\s,]+(\d+\.?\d*(?:E-?\d+)?)" * 3, re.M)
_NEURONJ = "// NeuronJ Data File"


def swc(path: Path) -> list[Line]:
    """The axon, from the soma to its farthest tip, and then each branch of the dendrites."""
    tree = aisid_morphology.read_tree(path)
    ways = {}
    if (axon := tree.is_axon).any():
        ways["axon"] = tree.way_to(int(np.argmax(tree.distance_um * axon)))
    for run in tree.branches(~axon & ~tree.is_soma):
        ways[f"dendrite {tree.ids[run[-1]]}"] = run
    header = aisid.plugin.read_text(path)
    voxel = None
    if stated := _SWC_VOXEL.search(header):
        voxel = np.array(stated.groups(), float)
    unit = next((word.strip(".,;()[]") for word in _SWC_UNIT.findall(header)), "")
    lines = [_line(name, tree.xyz[way], unit=unit, voxel=voxel) for name, way in ways.items()]
    return [line for line in lines if len(line.corners) > 1]


def _line(name: str, xyz: Array, *, unit: str, voxel: Array | None, time: int = 0) -> Line:
    """`xyz` and the size of a voxel are in `unit`. If that is no length, the voxels are counted."""
    to_um = units.in_um(unit)
    in_um = None
    voxel_um = None
    if voxel is not None and not voxel.all():
        voxel = None
    if not math.isnan(to_um):
        xyz, in_um = xyz * to_um, True
        if voxel is not None:
            voxel_um = voxel * to_um
    elif voxel is not None and unit:
        xyz, in_um = xyz / voxel, False
    elif unit.lower().startswith(("pixel", "voxel", "px")):
        in_um = False
    drawn = Drawn(z=xyz[:, 2], voxel_um=voxel_um, time=time, is_by_tracer=True)
    return Line(name, xyz[:, :2], in_um, drawn=drawn)


def snt(path: Path) -> list[Line]:
    """Each path under its own name, since one file may hold the axons of many cells."""
    try:
        return _snt_lines(ElementTree.fromstring(_unpacked(path)))
    except (ElementTree.ParseError, OSError, EOFError, zlib.error, KeyError, ValueError) as error:
        raise aisid.InputError(
            f"{path.name} is truncated or not from SNT ({error}). Save it again, or export SWC."
        ) from None


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        if file.peek(2)[:2] == b"\x1f\x8b":
            content = gzip.GzipFile(fileobj=file).read(_LARGEST_XML + 1)
        else:
            content = file.read(_LARGEST_XML + 1)
    if len(content) > _LARGEST_XML:
        raise ValueError(f"it unpacks to over {_LARGEST_XML >> 20} MB")
    return content


def _snt_lines(root: ElementTree.Element) -> list[Line]:
    spacing = next((element.attrib for element in root.iter("samplespacing")), {})
    unit = spacing.get("units") or "pixel"
    voxel = np.array([float(spacing.get(axis, 1)) for axis in "xyz"])
    paths = {path.attrib["id"]: path for path in root.iter("path")}
    lines = []
    for key, path in paths.items():
        xyz = _snt_points(path, paths, voxel)
        if "fittedversionof" in path.attrib or len(xyz) < 2:  # one point marks a soma
            continue
        name = path.get("name") or f"path {key}"
        lines.append(_line(name, xyz, unit=unit, voxel=voxel, time=int(path.get("frame", 0))))
    return lines


def _snt_points(
    path: ElementTree.Element, paths: Mapping[str, ElementTree.Element], voxel: Array
) -> Array:
    if path.get("usefitted") == "true":  # a version that SNT has fitted to the image
        path = paths[path.attrib["fitted"]]
    xyz = np.array([_snt_point(point, voxel) for point in path.iter("point")])
    if not np.isfinite(xyz).all():
        raise ValueError("a point is not a number")
    return xyz


def _snt_point(point: ElementTree.Element, voxel: Array) -> list[float]:
    """A point has its position in the tracing's unit as xd, yd and zd, or else only in voxels."""
    return [
        float(point.get(f"{axis}d") or float(point.attrib[axis]) * size)
        for axis, size in zip("xyz", voxel, strict=True)
    ]


def neuronj(path: Path) -> list[Line]:
    """Each tracing, which is in pixels whatever the image's scale."""
    text = aisid.plugin.read_text(path).strip()
    if not text.startswith(_NEURONJ) or "// End of NeuronJ" not in text:
        raise aisid.InputError(f"{path.name} is truncated or not from NeuronJ. Save it again.")
    try:
        lines = [_tracing(part) for part in text.split("\n// Tracing ")[1:]]
    except ValueError as error:
        raise aisid.InputError(
            f"{path.name} is damaged: a tracing is not a list of x and y. Save it again."
        ) from error
    return [line for line in lines if len(line.corners) > 1]


def _tracing(text: str) -> Line:
    """Its name, id, type, cluster and label have a line each, as has each x and y of a segment."""
    about, *segments = text.partition("\n// End of")[0].split("\n// Segment ")
    name, *details = (line.strip() for line in about.split("\n"))
    if len(details) > 3 and details[3] not in ("", "Default"):
        name = details[3]
    numbers = [int(word) for segment in segments for word in segment.partition("\n")[2].split()]
    corners = np.array(numbers, float).reshape(-1, 2)
    return Line(name, corners, in_um=False, drawn=Drawn(is_by_tracer=True))

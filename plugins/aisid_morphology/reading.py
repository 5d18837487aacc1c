"""SWC, Neurolucida ASC and SNT .traces, as tracers really write them."""

from __future__ import annotations

import gzip
import hashlib
import re
import zlib
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import aisid
from aisid_morphology.tree import SOMA, Array, Tree, make_tree

_LARGEST_XML = 256 << 20  # two million nodes: a whole-brain axon has a tenth of that
# No traced neuron spans more than a human brain does, or has a soma wider than Aplysia's largest.
_WIDEST_UM, _THICKEST_UM = 2e5, 1e3
_NARROWEST_UM, _SKETCH_NODES = 5.0, 20  # a tree of so many nodes is wider than the smallest soma
_CONTOUR = re.compile(r'\(\s*"[^"]*"((?:\s*\([^()]*(?:\([^()]*\)[^()]*)?\))+)\s*\)')
_POINT = re.compile(r"\(\s*" + r"[\s,]+".join([r"(-?[\d.]+(?:[eE][-+]?\d+)?)"] * 4))
_TO_UM = {"mm": 1e3, "nm": 1e-3} | dict.fromkeys(
    ("um", "µm", "μm", "micron", "microns", "micrometer", "micrometers", "micrometre"), 1.0
)


def read_tree(path: str | PathLike[str] | Array) -> Tree:
    """Read a reconstruction from a file, or from an array of SWC's seven columns."""
    if isinstance(path, np.ndarray):
        if path.ndim != 2 or path.shape[1] != 7 or not (path.size and np.isfinite(path).all()):
            raise aisid.UsageError("Give each node as id, type, x, y, z, radius and parent.")
        source = aisid.plugin.Source("array", hashlib.sha256(path.tobytes()).hexdigest())
        return make_tree(path.astype(float), source.path, source)
    path = Path(path)
    if not path.is_file():
        raise aisid.InputError(f"{path} is not a file. Check the name.")
    if path.suffix.lower() not in Tree.SUFFIXES:
        raise aisid.InputError(f"{path.name} is not a reconstruction ({', '.join(Tree.SUFFIXES)}).")
    rows, notes = {".swc": _swc, ".asc": _asc, ".traces": _traces}[path.suffix.lower()](path)
    if not len(rows):
        raise aisid.InputError(f"{path.name} holds no nodes. Export it again.")
    return make_tree(rows, path.name, aisid.plugin.Source.of(path), notes + _doubts_of_scale(rows))


def _doubts_of_scale(rows: Array) -> tuple[str, ...]:
    """Warn where the sizes could not be those of a neuron, if they were µm."""
    extent, thickest = np.ptp(rows[:, 2:5], axis=0).max(), 2 * rows[:, 5].max()
    if extent > _WIDEST_UM or thickest > _THICKEST_UM:
        likely = "nanometres or voxels"
    elif 0 < extent < _NARROWEST_UM and len(rows) > _SKETCH_NODES:
        likely = "millimetres or metres"
    else:
        return ()
    return (
        f"These sizes cannot be µm: the cell spans {extent:.4g}, and is up to {thickest:.4g} "
        f"thick. They may be {likely}. All lengths here are in that unit; scale the file to µm.",
    )


def _swc(path: Path) -> tuple[Array, tuple[str, ...]]:
    """Parse an SWC file into rows of seven numbers.

    MorphIO is not used because it refuses too many real files: ids written 1.0, odd somas, or a
    root that is no soma.
    """
    rows: list[list[float]] = []
    text = aisid.plugin.read_text(path)
    numbered = bool(re.match(r'("")?[,;\t]"?[A-Za-z]', text))  # pandas and R number the rows
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0].replace('"', "").strip(" \t,;")
        cells = re.split(r"[\s;]+", line)
        cells = re.split(r"\s*,\s*", line) if len(cells) < 7 else [c.strip(",") for c in cells]
        if not line or (
            not rows and not re.match(r"[-+.,\d]+([eE][-+]?\d+)?$", cells[0])
        ):  # blank, or a heading
            continue
        try:
            values = [float(cell.replace(",", ".")) for cell in cells[numbered:][:7]]
        except ValueError:
            values = []
        if len(values) < 7 or not all(abs(value) < 1e15 for value in values):
            raise aisid.InputError(
                f"{path.name}, line {number}: {line[:40]!r} is not the seven numbers of a node "
                "(id, type, x, y, z, radius, parent). Correct it, or export the file again."
            )
        rows.append(values)
    return np.array(rows), ()


def _asc(path: Path) -> tuple[Array, tuple[str, ...]]:
    import morphio

    text, notes = _with_one_soma(re.sub(r";.*", "", aisid.plugin.read_text(path)))
    try:
        quiet = morphio.WarningHandlerCollector()
        cell = morphio.Morphology(text, "asc", warning_handler=quiet)
    except morphio.MorphioError as error:
        cause = " ".join(re.sub(r"\x1b\[[\d;]*m|\$STRING\$", "", str(error)).split())
        raise aisid.InputError(f"{path.name} is not valid Neurolucida ASC ({cause}).") from None
    rows: list[list[float]] = []
    if len(outline := cell.soma.points):
        centre = outline.mean(axis=0)
        radius = np.linalg.norm(outline - centre, axis=1).mean() or cell.soma.diameters[0] / 2
        rows.append([0, SOMA, *centre, radius, -1])
    soma, ends = len(rows) - 1, dict[int, int]()
    for section in cell.iter():
        last = soma if section.is_root else ends[section.parent.id]
        own = slice(0 if section.is_root else 1, None)  # a child repeats its parent's last point
        for point, diameter in zip(section.points[own], section.diameters[own], strict=True):
            rows.append([len(rows), int(section.type), *point, diameter / 2, last])
            last = len(rows) - 1
        ends[section.id] = last
    return np.array(rows), notes


def _with_one_soma(text: str) -> tuple[str, tuple[str, ...]]:
    """Keep the widest of the soma's contours, as MorphIO takes only one.

    Neurolucida's users outline a soma in each plane of focus, and leave stray contours too.
    """

    def radius(contour: re.Match[str]) -> float:
        xy = np.array(_POINT.findall(contour[1]), float).reshape(-1, 4)[:, :2]
        return float(np.linalg.norm(xy - xy.mean(axis=0), axis=1).mean()) if len(xy) else 0.0

    somas = [c for c in _CONTOUR.finditer(text) if re.search(r"(?i)\(\s*CellBody\s*\)", c[1])]
    if len(somas) < 2:
        return text, ()
    for contour in sorted(somas, key=radius)[:-1]:  # blanked, so that errors name the right line
        text = text[: contour.start()] + re.sub(".", " ", contour[0]) + text[contour.end() :]
    return text, (f"The soma has {len(somas)} contours. The widest one is taken as its outline.",)


def _traces(path: Path) -> tuple[Array, tuple[str, ...]]:
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(_LARGEST_XML + 1)
        if len(content) > _LARGEST_XML:
            raise ValueError(f"it unpacks to over {_LARGEST_XML >> 20} MB")
        return _paths(ElementTree.fromstring(content))
    except (ElementTree.ParseError, OSError, EOFError, zlib.error, KeyError, ValueError) as error:
        raise aisid.InputError(
            f"{path.name} is truncated or not from SNT ({error}). Save it again, or export SWC."
        ) from None


def _paths(root: ElementTree.Element) -> tuple[Array, tuple[str, ...]]:
    spacing = next((element.attrib for element in root.iter("samplespacing")), {})
    unit = spacing.get("units", "pixel")
    known = unit.lower() in _TO_UM
    scale = _TO_UM.get(unit.lower(), 1.0)
    voxel = [float(spacing.get(axis, 1)) for axis in "xyz"]
    paths = {path.attrib["id"]: path for path in root.iter("path")}
    rows: list[list[float]] = []
    spans: dict[str, range] = {}
    for key, path in paths.items():
        if "fittedversionof" in path.attrib:
            continue
        fitted = paths[path.attrib["fitted"]] if path.get("usefitted") == "true" else path
        first = len(rows)
        for point in fitted.iter("point"):
            xyz = [
                float(point.get(f"{axis}d") or float(point.attrib[axis]) * size)
                for axis, size in zip("xyz", voxel, strict=True)
            ]
            sizes = [scale * value for value in (*xyz, float(point.get("r", 0)))]
            parent = len(rows) - 1 if len(rows) > first else -1
            rows.append([len(rows), int(path.get("swctype", 0)), *sizes, parent])
        spans[key] = range(first, len(rows))
    table = np.array(rows)
    for key, own in spans.items():
        about = paths[key].attrib
        if own and (other := spans.get(about.get("startson", ""))):
            # The file names the point of the parent path, in one of two ways; the nearest serves.
            joint = [scale * float(about[f"starts{a}"]) for a in "xyz" if f"starts{a}" in about]
            near = joint if len(joint) == 3 else table[own[0], 2:5]
            table[own[0], 6] = other[np.linalg.norm(table[other, 2:5] - near, axis=1).argmin()]
    return table, () if known else (f"The tracing is in {unit}, so its lengths are not µm.",)

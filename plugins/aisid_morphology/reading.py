"""SWC, Neurolucida ASC and SNT .traces, as tracers really write them."""

from __future__ import annotations

import gzip
import hashlib
import re
import zlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

import aisid
from aisid_morphology.tree import SOMA, Array, Tree, make_tree

ARRAY = "array"  # stands for the file's name where there is no file
_LARGEST_XML = 256 << 20  # two million nodes: a whole-brain axon has a tenth of that
_WIDEST_UM = 2e5  # no traced neuron spans more than a human brain does
_THICKEST_UM = 1e3  # and none has a soma wider than Aplysia's largest
_NARROWEST_UM = 5.0  # a traced tree is wider than the smallest soma
_SKETCH_NODES = 20  # a tree with no more nodes than this may be a sketch, of any size
_NUMBER = re.compile(r"[-+.,\d]+([eE][-+]?\d+)?$")
_CONTOUR = re.compile(r'\(\s*"[^"]*"((?:\s*\([^()]*(?:\([^()]*\)[^()]*)?\))+)\s*\)')
_POINT = re.compile(r"\(\s*" + r"[\s,]+".join([r"(-?[\d.]+(?:[eE][-+]?\d+)?)"] * 4))
_TO_UM = {"mm": 1e3, "nm": 1e-3} | dict.fromkeys(
    ("um", "µm", "μm", "micron", "microns", "micrometer", "micrometers", "micrometre"), 1.0
)


class _Nodes(NamedTuple):
    """What a file holds, as SWC's seven columns, with any warnings about it."""

    rows: Array
    warnings: tuple[str, ...] = ()


def read_tree(path: str | PathLike[str] | Array) -> Tree:
    """Read a reconstruction from a file or an array.

    Parameters
    ----------
    path
        An SWC, Neurolucida ASC or SNT .traces file. Or an array with a row for each node: its id,
        type, x, y, z, radius and parent, with sizes in µm.

    Returns
    -------
    Tree
        The nodes, rooted at the soma if there is one.

    Raises
    ------
    aisid.InputError
        If the file is missing or cannot be read, or if its nodes do not form a tree.
    aisid.UsageError
        If an array does not have seven columns of finite numbers.

    Examples
    --------
    >>> from aisid_morphology import read_tree
    >>> tree = read_tree("study/simulated_04.swc")
    >>> len(tree.ids), round(tree.soma_diameter_um)
    (41, 16)
    """
    if isinstance(path, np.ndarray):
        return _from_array(path)
    path = Path(path)
    if not path.is_file():
        raise aisid.InputError(f"{path} is not a file. Check the name.")
    suffix = path.suffix.lower()
    if suffix not in Tree.SUFFIXES:
        raise aisid.InputError(
            f"{path.name} is not a reconstruction in a format that aisid reads "
            f"({', '.join(Tree.SUFFIXES)}). Export it as SWC."
        )
    readers = {".swc": _swc, ".asc": _asc, ".traces": _traces}
    nodes = readers[suffix](path)
    if not len(nodes.rows):
        raise aisid.InputError(f"{path.name} holds no nodes. Export it again.")
    warnings = nodes.warnings + _doubts_of_scale(nodes.rows)
    return make_tree(nodes.rows, path.name, source=aisid.plugin.Source.of(path), notes=warnings)


def _from_array(rows: Array) -> Tree:
    has_seven_columns = rows.ndim == 2 and rows.shape[1] == 7
    if not (has_seven_columns and rows.size and np.isfinite(rows).all()):
        raise aisid.UsageError("Give each node as id, type, x, y, z, radius and parent.")
    source = aisid.plugin.Source(ARRAY, hashlib.sha256(rows.tobytes()).hexdigest())
    return make_tree(rows.astype(float), source.path, source)


def _doubts_of_scale(rows: Array) -> tuple[str, ...]:
    """Warn where the sizes could not be those of a neuron, if they were µm."""
    extent = np.ptp(rows[:, 2:5], axis=0).max()
    thickest = 2 * rows[:, 5].max()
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


def _swc(path: Path) -> _Nodes:
    """Parse an SWC file into rows of seven numbers.

    MorphIO is not used because it refuses too many real files: ids written 1.0, odd somas, or a
    root that is no soma.
    """
    text = aisid.plugin.read_text(path)
    id_column = 0
    if re.match(r'("")?[,;\t]"?[A-Za-z]', text):  # pandas and R number the rows in a first column
        id_column = 1
    rows: list[list[float]] = []
    for number, whole_line in enumerate(text.split("\n"), 1):
        line = whole_line.partition("#")[0].replace('"', "").strip(" \t,;")
        if not line:
            continue
        fields = _swc_fields(line)
        is_heading = not rows and not _NUMBER.match(fields[0])
        if is_heading:
            continue
        row = _swc_row(fields[id_column:])
        if row is None:
            raise aisid.InputError(
                f"{path.name}, line {number}: {line[:40]!r} is not the seven numbers of a node "
                "(id, type, x, y, z, radius, parent). Correct it, or export the file again."
            )
        rows.append(row)
    return _Nodes(np.array(rows))


def _swc_fields(line: str) -> list[str]:
    """Split a line at its commas only if nothing else divides it, as they may be decimal marks."""
    fields = re.split(r"[\s;]+", line)
    if len(fields) < 7:
        return re.split(r"\s*,\s*", line)
    return [field.strip(",") for field in fields]


def _swc_row(fields: list[str]) -> list[float] | None:
    """Read the first seven fields as numbers, or give None if they cannot be a node's."""
    try:
        values = [float(field.replace(",", ".")) for field in fields[:7]]
    except ValueError:
        return None
    if len(values) < 7 or not all(abs(value) < 1e15 for value in values):
        return None
    return values


def _asc(path: Path) -> _Nodes:
    try:
        import morphio
    except ImportError as error:
        raise aisid.InputError(
            f"{path.name} is Neurolucida ASC and needs MorphIO, which could not be imported "
            f"({error}). Export the cell as SWC, which needs no library, or run pip install "
            "morphio. On Windows on Arm, that works only with Python for x64."
        ) from error

    without_comments = re.sub(r";.*", "", aisid.plugin.read_text(path))
    text, warnings = _with_one_soma(without_comments)
    try:
        quiet = morphio.WarningHandlerCollector()
        cell = morphio.Morphology(text, "asc", warning_handler=quiet)
    except morphio.MorphioError as error:
        cause = " ".join(re.sub(r"\x1b\[[\d;]*m|\$STRING\$", "", str(error)).split())
        raise aisid.InputError(
            f"{path.name} is not valid Neurolucida ASC ({cause}). Export it again, or as SWC."
        ) from None
    return _Nodes(_morphio_rows(cell), warnings)


def _morphio_rows(cell: Any) -> Array:
    """Turn MorphIO's soma into one node, and each point of its sections into another."""
    rows: list[list[float]] = []
    soma_row = -1
    outline = cell.soma.points
    if len(outline):
        centre = outline.mean(axis=0)
        radius = np.linalg.norm(outline - centre, axis=1).mean() or cell.soma.diameters[0] / 2
        soma_row = 0
        rows.append([soma_row, SOMA, *centre, radius, -1])
    last_row_of: dict[int, int] = {}
    for section in cell.iter():
        points = list(zip(section.points, section.diameters, strict=True))
        parent_row = soma_row
        if not section.is_root:
            parent_row = last_row_of[section.parent.id]
            points = points[1:]  # a child repeats its parent's last point
        for xyz, diameter in points:
            rows.append([len(rows), int(section.type), *xyz, diameter / 2, parent_row])
            parent_row = len(rows) - 1
        last_row_of[section.id] = parent_row
    return np.array(rows)


def _with_one_soma(text: str) -> tuple[str, tuple[str, ...]]:
    """Keep the widest of the soma's contours, as MorphIO takes only one.

    Neurolucida's users outline a soma in each plane of focus, and leave stray contours too.
    """
    contours = _CONTOUR.finditer(text)
    somas = [contour for contour in contours if re.search(r"(?i)\(\s*CellBody\s*\)", contour[1])]
    if len(somas) < 2:
        return text, ()
    # The others are blanked and not cut out, so that errors name the right line.
    for contour in sorted(somas, key=_contour_radius)[:-1]:
        text = text[: contour.start()] + re.sub(".", " ", contour[0]) + text[contour.end() :]
    return text, (f"The soma has {len(somas)} contours. The widest one is taken as its outline.",)


def _contour_radius(contour: re.Match[str]) -> float:
    xy = np.array(_POINT.findall(contour[1]), float).reshape(-1, 4)[:, :2]
    if not len(xy):
        return 0.0
    return float(np.linalg.norm(xy - xy.mean(axis=0), axis=1).mean())


def _traces(path: Path) -> _Nodes:
    try:
        return _snt_nodes(ElementTree.fromstring(_unpacked(path)))
    except (ElementTree.ParseError, OSError, EOFError, zlib.error, KeyError, ValueError) as error:
        raise aisid.InputError(
            f"{path.name} is truncated or not from SNT ({error}). Save it again, or export SWC."
        ) from None


def _unpacked(path: Path) -> bytes:
    """Read a file that may or may not be compressed with gzip."""
    with path.open("rb") as file:
        if file.peek(2)[:2] == b"\x1f\x8b":
            content = gzip.GzipFile(fileobj=file).read(_LARGEST_XML + 1)
        else:
            content = file.read(_LARGEST_XML + 1)
    if len(content) > _LARGEST_XML:
        raise ValueError(f"it unpacks to over {_LARGEST_XML >> 20} MB")
    return content


def _snt_nodes(root: ElementTree.Element) -> _Nodes:
    spacing = next((element.attrib for element in root.iter("samplespacing")), {})
    unit = spacing.get("units", "pixel")
    to_um = _TO_UM.get(unit.lower(), 1.0)
    voxel = {axis: float(spacing.get(axis, 1)) for axis in "xyz"}
    paths = {path.attrib["id"]: path for path in root.iter("path")}
    rows: list[list[float]] = []
    rows_of_path: dict[str, range] = {}
    for key, path in paths.items():
        if "fittedversionof" in path.attrib:
            continue
        first_row = len(rows)
        parent_row = -1
        for point in _version_in_use(path, paths).iter("point"):
            sizes = _xyz_and_radius(point, voxel, to_um)
            rows.append([len(rows), int(path.get("swctype", 0)), *sizes, parent_row])
            parent_row = len(rows) - 1
        rows_of_path[key] = range(first_row, len(rows))
    table = np.array(rows)
    _join_paths(table, paths, rows_of_path, to_um)
    if unit.lower() not in _TO_UM:
        return _Nodes(
            table,
            (
                f"The tracing is in {unit}, so its lengths are not µm. Set the scale in your "
                "tracing program.",
            ),
        )
    return _Nodes(table)


def _version_in_use(
    path: ElementTree.Element, paths: Mapping[str, ElementTree.Element]
) -> ElementTree.Element:
    """SNT keeps a path as it was traced, and may have a version that is fitted to the image."""
    if path.get("usefitted") == "true":
        return paths[path.attrib["fitted"]]
    return path


def _xyz_and_radius(
    point: ElementTree.Element, voxel: Mapping[str, float], to_um: float
) -> list[float]:
    """A point has its position in the tracing's unit as xd, yd and zd, or else only in voxels."""
    xyz = [
        float(point.get(f"{axis}d") or float(point.attrib[axis]) * size)
        for axis, size in voxel.items()
    ]
    return [to_um * value for value in (*xyz, float(point.get("r", 0)))]


def _join_paths(
    table: Array,
    paths: Mapping[str, ElementTree.Element],
    rows_of_path: Mapping[str, range],
    to_um: float,
) -> None:
    """Give the first node of each path, in `table`, its parent on the path that it starts on."""
    for key, rows in rows_of_path.items():
        about = paths[key].attrib
        parent_rows = rows_of_path.get(about.get("startson", ""))
        if not (rows and parent_rows):
            continue
        # The file names the point of the parent path, in one of two ways; the nearest serves.
        names = ("startsx", "startsy", "startsz")
        joint = np.array([to_um * float(about[name]) for name in names if name in about])
        if len(joint) < 3:
            joint = table[rows[0], 2:5]
        nearest = np.linalg.norm(table[parent_rows, 2:5] - joint, axis=1).argmin()
        table[rows[0], 6] = parent_rows[nearest]

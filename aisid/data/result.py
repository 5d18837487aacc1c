"""What every analysis gives, core or plugin."""

from __future__ import annotations

import difflib
import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from functools import cache
from html import escape
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from aisid.data import inline_html
from aisid.data.checks.check import Check, warnings_of, worst_of
from aisid.data.units import split_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Array = NDArray[Any]

_HASHED_AT_ONCE = 32 << 20  # bytes: a thread waits for Python's lock after each piece
_TOGETHER = "_together"  # no field, because a changed copy of a result is not one of its group


@dataclass(frozen=True)
class Measure:
    """A number with its unit and interval, or the reason why there is none.

    Attributes
    ----------
    value
        The estimate, or None if it could not be measured.
    unit
        The unit of the value and of the interval, such as "µV".
    interval
        The ends of the 95% interval, if there is one. An end is None where the data set no limit.
    missing
        Why the value is None.
    """

    value: float | None
    unit: str = ""
    interval: tuple[float | None, float | None] | None = None
    missing: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", plain(self.value))
        if self.interval is not None:
            object.__setattr__(self, "interval", tuple(map(plain, self.interval)))
        if self.value is None and not self.missing:
            object.__setattr__(self, "missing", "could not be measured")

    def __str__(self) -> str:
        words = self.missing
        if self.value is not None:
            words = f"{self.value:.4g} {self.unit}".strip()
        if not self.interval:
            return words
        return f"{words} [{', '.join(map(_end_in_words, self.interval))}]"


def _end_in_words(end: float | None) -> str:
    return "open" if end is None else f"{end:.4g}"


@dataclass(frozen=True)
class Place:
    """A place on a cell.

    Attributes
    ----------
    neurite
        The name that the user gave to the neurite, if any.
    distance_um
        The distance from the soma along the neurite, in µm, if it is known.
    """

    neurite: str | None = None
    distance_um: float | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """Values at even steps along their first axis, which is usually time.

    Attributes
    ----------
    values
        The values, in `unit`.
    unit
        Their unit, such as "mV".
    start
        The position of the first value, in `axis_unit`.
    step
        The distance from one value to the next, in `axis_unit`.
    axis_unit
        The unit of the first axis.
    """

    values: Array
    unit: str
    start: float
    step: float
    axis_unit: str = "ms"

    @property
    def axis(self) -> Array:
        """The position of each value, in `axis_unit`."""
        return self.start + self.step * np.arange(len(self.values))


@dataclass(frozen=True)
class Source:
    """One input of a result.

    Attributes
    ----------
    path
        Where the file was when it was analysed.
    sha256
        The hash of its content, by which it is known wherever it lies.
    part
        What was used of it, such as a channel or some sweeps.
    day
        The day on which it was recorded, as in "2026-03-17", if the file says.
    """

    path: str
    sha256: str
    part: str = ""
    day: str = field(default="", compare=False)

    @classmethod
    def of(cls, path: str | PathLike[str], part: str = "") -> Source:
        """Hash a file.

        Parameters
        ----------
        path
            The file.
        part
            What is used of it, where one file gives several results.

        Returns
        -------
        Source
            The file's absolute path, its SHA-256 and the part.

        Raises
        ------
        OSError
            If the file cannot be read.

        Examples
        --------
        >>> import aisid
        >>> source = aisid.plugin.Source.of("electrodes/simulated_4.abf")
        >>> source == aisid.read("electrodes/simulated_4.abf").source
        True
        """
        file_path = Path(path)
        digest = hashlib.sha256()
        with file_path.open("rb", buffering=0) as file:
            piece = np.empty(min(_HASHED_AT_ONCE, file_path.stat().st_size + 1), np.uint8).data
            while n_bytes := file.readinto(piece):
                digest.update(piece[:n_bytes])
        return cls(path=str(file_path.absolute()), sha256=digest.hexdigest(), part=part)


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("aisid", "neo", "numpy")}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The outcome of one analysis.

    Its findings and measures also read as attributes: `site.verdict`, `site.threshold_mv.value`.

    Attributes
    ----------
    kind
        What sort of result it is, such as "site". The core's own kinds are those of `Kind`.
    label
        Its name within its cell, which is usually the stem of its file.
    cell
        The name of its cell.
    place
        Where on the cell it was measured.
    findings
        Its conclusions in words, by name.
    measures
        Its numbers, by names that end in their units.
    tables
        Each maps the names of its columns, which end in their units, to arrays of one length.
    traces
        Its waveforms and profiles, by name.
    warnings
        What the user should know before trusting it.
    checks
        Whether the recording was as the method assumes.
    tags
        What the user has said of it, such as a genotype.
    settings
        How it was obtained. They hold only what JSON can.
    inputs
        The files that it was made from.
    versions
        The versions of the programs that made it.
    """

    _HEADLINE: ClassVar[tuple[str, ...]] = ()  # what a table of this kind of result shows

    kind: str
    label: str
    cell: str = ""
    place: Place = Place()
    findings: Mapping[str, str | None] = field(default_factory=dict)
    measures: Mapping[str, Measure] = field(default_factory=dict)
    tables: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    traces: Mapping[str, Trace] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    tags: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Source, ...] = ()
    versions: Mapping[str, str] = field(default_factory=lambda: dict(_versions()))

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", str(self.kind))  # other libraries may not know an enum

    def with_checks(self, checks: Iterable[Check]) -> Self:
        """Add checks to a copy of this result, and a warning for each that has failed.

        Parameters
        ----------
        checks
            The checks to add. Of several with one name, the worst is kept.

        Returns
        -------
        Result
            The copy.

        Examples
        --------
        >>> import aisid
        >>> result = aisid.Result(kind="mine", label="0001")
        >>> len(result.with_checks([aisid.Check.of("spikes_averaged", 3)]).warnings)
        1
        """
        every = (*self.checks, *checks)
        kept = worst_of(every)
        outdone = set(warnings_of(every)) - set(warnings_of(kept))
        warnings = dict.fromkeys((*self.warnings, *warnings_of(kept)))
        return replace(
            self,
            checks=kept,
            warnings=tuple(warning for warning in warnings if warning not in outdone),
        )

    def as_dict(self) -> dict[str, Any]:
        """Give the result as --json prints it, without its tables and traces.

        Returns
        -------
        dict
            Each measure stands under its name, and its interval under that name with `_ci` before
            the unit, as in `sink_onset_ci_us`.

        Examples
        --------
        >>> import aisid
        >>> site = aisid.identify("electrodes/simulated_4.abf").sites[0].as_dict()
        >>> site["verdict"], site["sink_onset_ci_us"][1] < 0
        ('ais', True)
        """
        about = describe(self)
        flat = {name: about[name] for name in ("kind", "cell", "label")}
        flat |= about["place"]
        flat |= about["findings"]
        missing = {}
        for name, measure in about["measures"].items():
            flat[name] = measure["value"]
            if measure["unit"] or measure["interval"]:
                flat["_ci".join(split_unit(name))] = measure["interval"]
            if measure["value"] is None:
                missing[name] = measure["missing"]
        flat["missing"] = missing
        for name in ("warnings", "checks", "tags", "settings", "inputs", "versions"):
            flat[name] = about[name]
        return flat

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Give one of the result's tables row by row.

        Parameters
        ----------
        table
            The name of the table.

        Returns
        -------
        list of dict
            Each row maps the names of the columns to plain Python values.

        Raises
        ------
        KeyError
            If the result has no such table.

        Examples
        --------
        >>> import aisid
        >>> steps = {"current_pa": [50, 100], "n_spikes": [0, 3]}
        >>> aisid.Result(kind="mine", label="0001", tables={"steps": steps}).rows("steps")
        [{'current_pa': 50, 'n_spikes': 0}, {'current_pa': 100, 'n_spikes': 3}]
        """
        if table not in self.tables:
            raise KeyError(f"This result has no table {table!r}. It has: {', '.join(self.tables)}.")
        columns = self.tables[table]
        values = [np.asarray(column).tolist() for column in columns.values()]
        return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]

    def plot(self, related: Iterable[Result] = (), *, own_scales: bool = False) -> Figure:
        """Draw the figure that --figure would save. A notebook shows it.

        A figure draws on the results that came with this one, as that of a cell does on its sites.
        A result that is only part of another's figure, such as a condition, gives that figure.

        Parameters
        ----------
        related
            Further results of the same cell to draw on, such as its sites for a reconstruction.
        own_scales
            Whether each site of a cell is drawn on its own scale, and not all on one.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which pyplot does not manage. Its `savefig` writes it to a file.

        Raises
        ------
        InputError
            If there is nothing to draw.

        Examples
        --------
        >>> import aisid
        >>> figure = aisid.identify("electrodes").cell.plot()
        >>> print(figure.get_suptitle())
        simulated cell: the AIS is on the neurite 'axon'.
        It covers at least 20 to 47 µm from the soma.
        """
        from aisid.report.notebook import figure_of

        together = self.__dict__.get(_TOGETHER, [self])
        return figure_of(self, list(dict.fromkeys([*together, *related])), own_scales=own_scales)

    def __repr__(self) -> str:
        name = f"{self.kind} {self.label!r}"
        if self.cell not in ("", self.label):
            name += f" of {self.cell!r}"
        if self.findings:
            finding, value = next(iter(self.findings.items()))
            name += f", {finding}={value!r}"
        return f"<Result: {name}, {len(self.measures)} measures>"

    def _repr_html_(self) -> str:
        words = [("cell", self.cell), *self.findings.items()]
        words += [("warning", warning) for warning in self.warnings]
        rows = [(name, escape(text or "")) for name, text in words]
        for name, trace in self.traces.items():
            line = inline_html.sparkline(trace.values, trace.unit, trace.axis, trace.axis_unit)
            rows.append((name, line))
        rows += [(name, escape(str(measure))) for name, measure in self.measures.items()]
        return inline_html.table(f"{self.label} ({self.kind})", rows)

    def __getattr__(self, name: str) -> Any:
        # While it is being unpickled, a result has no fields yet.
        known = {**self.__dict__.get("findings", {}), **self.__dict__.get("measures", {})}
        if name not in known:
            message = f"This result has no {name!r}."
            if nearest := difflib.get_close_matches(name, known, 1):
                message += f" Did you mean {nearest[0]!r}?"
            raise AttributeError(f"{message} It has: {', '.join(known)}.")
        return known[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.findings, *self.measures]


def belong_together(results: Sequence[Result]) -> None:
    """Let each of these results draw on the others in `plot`, unless it has its group already."""
    for result in results:
        result.__dict__.setdefault(_TOGETHER, results)


def headline(result: Result) -> dict[str, str]:
    """The few findings and measures that a table shows of a result, as text."""
    names = result._HEADLINE or (*list(result.findings)[:1], *list(result.measures)[:3])  # noqa: SLF001
    shown = {}
    for name in names:
        value = getattr(result, name, None)
        if isinstance(value, Measure) and value.value is None and not value.interval:
            value = None
        shown[name] = "" if value is None else str(value)
    return shown


def describe(result: Result) -> dict[str, Any]:
    """All of a result but its tables and traces, as JSON values."""
    return plain(
        {
            "kind": result.kind,
            "cell": result.cell,
            "label": result.label,
            "place": asdict(result.place),
            "findings": result.findings,
            "measures": {name: asdict(measure) for name, measure in result.measures.items()},
            "warnings": result.warnings,
            "checks": [asdict(check) for check in result.checks],
            "tags": result.tags,
            "settings": result.settings,
            "inputs": [asdict(source) for source in result.inputs],
            "versions": result.versions,
        }
    )


def plain(value: Any) -> Any:
    """Turn numpy values and paths into those of strict JSON; NaN and infinity become None."""
    if type(value) is float:  # most values are, and an archive holds a million
        return value if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, PathLike | StrEnum):
        return str(value)
    return value

"""What every analysis gives, core or plugin."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from functools import cache
from html import escape
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aisid.data import inline_html
from aisid.data.checks.check import Check, warnings_of, worst_of
from aisid.data.units import split_unit

Array = NDArray[Any]


@dataclass(frozen=True)
class Measure:
    """A number with its unit and 95% interval, or the reason why it is `missing`.

    An end of the interval is None where the data set no limit on that side.
    """

    value: float | None
    unit: str = ""
    interval: tuple[float | None, float | None] | None = None
    missing: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", plain(self.value))
        if self.interval is not None:
            object.__setattr__(self, "interval", tuple(plain(self.interval)))
        if self.value is None and not self.missing:
            object.__setattr__(self, "missing", "could not be measured")

    def __str__(self) -> str:
        ends = ", ".join("open" if end is None else f"{end:.4g}" for end in self.interval or ())
        value = self.missing if self.value is None else f"{self.value:.4g} {self.unit}".strip()
        return f"{value} [{ends}]" if ends else value


@dataclass(frozen=True)
class Place:
    """Where on a cell: a neurite's name and the path distance from the soma."""

    neurite: str | None = None
    distance_um: float | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """Values at even steps along their first axis, which is usually time."""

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
    """One input: where it was, the hash of its content, and the `part` used (say, a channel)."""

    path: str
    sha256: str
    part: str = ""

    @classmethod
    def of(cls, path: str | PathLike[str], part: str = "") -> Source:
        """Hash a file."""
        digest = hashlib.sha256()
        with Path(path).open("rb", buffering=0) as file:
            # In large pieces, since a thread waits for Python's lock after each.
            piece = np.empty(min(32 << 20, Path(path).stat().st_size + 1), np.uint8).data
            while n := file.readinto(piece):
                digest.update(piece[:n])
        return cls(str(Path(path).absolute()), digest.hexdigest(), part)


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("aisid", "neo", "numpy")}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The outcome of one analysis.

    `measures` are its numbers and `findings` its conclusions in words. Both also read as
    attributes: `site.verdict`, `site.threshold_mv.value`. A table maps column names, which carry
    the unit, to arrays of one length. `settings` holds what JSON can. `checks` say whether a
    recording was as the method assumes.
    """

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

    def with_checks(self, checks: Iterable[Check]) -> Result:
        """Return this result with more checks, and with a warning for each that has failed.

        Of several checks with one name, the worst is kept.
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
        """Return the result as --json prints it, without its tables and traces.

        Each measure stands under its name, and its interval under that name with `_ci` before the
        unit, as in `sink_onset_ci_us`.
        """
        about = describe(self)
        values: dict[str, Any] = {}
        for name, measure in about["measures"].items():
            values[name] = measure["value"]
            if measure["unit"] or measure["interval"]:
                values["_ci".join(split_unit(name))] = measure["interval"]
        return {
            **{name: about[name] for name in ("kind", "cell", "label")},
            **about["place"],
            **about["findings"],
            **values,
            "missing": {name: m.missing for name, m in self.measures.items() if m.value is None},
            **{
                name: about[name]
                for name in ("warnings", "checks", "tags", "settings", "inputs", "versions")
            },
        }

    def rows(self, table: str) -> list[dict[str, Any]]:
        """A table, row by row."""
        columns = self.tables[table]
        values = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in values]

    def __repr__(self) -> str:
        of = f" of {self.cell!r}" if self.cell not in ("", self.label) else ""
        first = "".join(f", {k}={v!r}" for k, v in list(self.findings.items())[:1])
        return f"<Result: {self.kind} {self.label!r}{of}{first}, {len(self.measures)} measures>"

    def _repr_html_(self) -> str:
        words = [("cell", self.cell), *self.findings.items()]
        words += [("warning", warning) for warning in self.warnings]
        rows = [(name, escape(text or "")) for name, text in words]
        rows += [
            (name, inline_html.sparkline(trace.values, trace.unit, trace.axis, trace.axis_unit))
            for name, trace in self.traces.items()
        ]
        rows += [(name, escape(str(measure))) for name, measure in self.measures.items()]
        return inline_html.table(f"{self.label} ({self.kind})", rows)

    def __getattr__(self, name: str) -> Any:
        known = {**self.__dict__.get("findings", {}), **self.__dict__.get("measures", {})}
        if name not in known:
            raise AttributeError(f"This result has no {name!r}. It has: {', '.join(known)}.")
        return known[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.findings, *self.measures]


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

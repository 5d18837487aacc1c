"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, get_args

import pandas as pd

import aisid
from aisid_statistics import comparison, correlation, curves, gathering, regression
from aisid_statistics.choices import Method, Rows, Test
from aisid_statistics.sources import Sources, load, rows_about
from aisid_statistics.study import Study


def correlate(
    sources: Sources,
    x: str | Sequence[str],
    y: str | Sequence[str],
    *,
    group: str | Sequence[str] | None = None,
    method: Method = "auto",
    contrast: bool = False,
    **rows: Unpack[Rows],
) -> list[aisid.Result]:
    """Correlate each `x` with each `y` over cells: a result for each pair, then any contrasts.

    `sources` is an archive, a table, a DataFrame, or a list of them to join. `rows` are `on`,
    `where`, `unit`, `nest`, `by` and `repeats`, which work as the flags of those names do.
    """
    _check("method", method, Method)
    study = load(sources, groups=_listed(group), **rows)
    found = correlation.correlate(
        study, _listed(x), _listed(y), groups=_listed(group), method=method, contrast=contrast
    )
    return [_of(study, result, rows) for result in found]


def compare(
    sources: Sources,
    y: str,
    *,
    group: str | Sequence[str] | None = None,
    versus: str | None = None,
    control: str | None = None,
    test: Test = "auto",
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Compare `y` between the values of the column `group`, or with the column `versus`.

    Two columns as `group` are two factors. `sources` and `rows` are as for `correlate`.
    """
    _check("test", test, Test)
    if bool(groups := _listed(group)) == bool(versus):
        raise aisid.UsageError("Give either --group or --versus.")
    if len(groups) > 2:
        raise aisid.UsageError("compare takes two --group at most. For more, use regress.")
    if len(groups) == 2 and test not in ("auto", "anova"):
        raise aisid.UsageError("Two factors have one test only. Leave --test out.")
    study = load(sources, groups=groups, **rows)
    if len(groups) == 2:
        return _of(study, comparison.two_factors(study, y, groups, control), rows)
    group = groups[0] if groups else None
    found = comparison.compare(study, y, group=group, versus=versus, control=control, test=test)
    return _of(study, found, rows)


def regress(
    sources: Sources,
    y: str,
    x: str | Sequence[str],
    *,
    control: str | None = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Predict `y` from all of `x` together. `sources` and `rows` are as for `correlate`.

    A column of text is a category, whose values are set against the first or against `control`.
    `"a*b"` stands for both columns and their interaction.
    """
    study = load(sources, groups=[part for own in _listed(x) for part in own.split("*")], **rows)
    return _of(study, regression.regress(study, y, _listed(x), control), rows)


def compare_curves(
    sources: Sources,
    x: str,
    y: str,
    *,
    group: str | None = None,
    control: str | None = None,
    bin: float | None = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Average the cells' curves of `y` against `x`, and compare those of the groups.

    An archive gives the table of its results that has the column `x`, such as `steps`. `y` may be
    a test, such as `"n_spikes>0"`. `sources` and `rows` are as for `correlate`.
    """
    measure = re.split(r"\s*[!<>=]", y)[0]

    def tables(results: Sequence[aisid.Result]) -> pd.DataFrame:
        every = [(r, table) for r in results for name, table in r.tables.items() if name[0] != "_"]
        if not (found := [(r, table) for r, table in every if {x, measure} <= table.keys()]):
            known = dict.fromkeys(", ".join(table) for _, table in every)
            raise aisid.InputError(
                f"No result has a table with {x} and {measure}. They have: {'; '.join(known)}."
            )
        return rows_about([r for r, _ in found], [pd.DataFrame(dict(table)) for _, table in found])

    study = load(sources, rows_of=tables, **rows)
    return _of(study, curves.curves(study, x, y, group, control, _positive(bin)), rows)


def histogram(
    sources: Sources,
    y: str,
    *,
    group: str | None = None,
    bin: float | None = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Count the cells of each group in bins of `y`. `sources` and `rows` are as for `correlate`."""
    study = load(sources, groups=_listed(group), **rows)
    return _of(study, gathering.histogram(study, y, group, _positive(bin)), rows)


def overlay(
    sources: Sources,
    kind: str,
    trace: str,
    *,
    group: str | None = None,
    scaled: bool = False,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Gather a trace of each cell from an archive's results of one kind, onto one axis.

    The result's trace `cells` has a column for each row of its table `_data`.
    """
    traces: list[aisid.Trace] = []

    def numbered(results: Sequence[aisid.Result]) -> pd.DataFrame:
        every = [
            (r, name) for r in results for name, own in r.traces.items() if own.values.ndim == 1
        ]
        if not (found := [r for r, name in every if (r.kind, name) == (kind, trace)]):
            known = ", ".join(dict.fromkeys(f"{r.kind}:{name}" for r, name in every)) or "none"
            raise aisid.InputError(
                f"No result has the trace {kind}:{trace}. The traces are {known}."
            )
        parts = [pd.DataFrame({"trace": [len(traces) + i]}) for i in range(len(found))]
        traces.extend(result.traces[trace] for result in found)
        return rows_about(found, parts)

    study = load(sources, rows_of=numbered, **rows)
    if not traces:
        raise aisid.InputError(f"{study.name} has no traces. Give an archive.")
    found = gathering.overlay(study, traces, trace, group, scaled)
    return _of(study, replace(found, label=f"{kind}:{found.label}"), rows)


def _positive(width: float | None) -> float | None:
    if width is not None and not 0 < width < float("inf"):
        raise aisid.UsageError(f"--bin is {width:g}. Give a width above zero.")
    return width


def _check(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise aisid.UsageError(f"{name} is {value!r}; choose from {', '.join(get_args(choices))}.")


def _listed(columns: str | Sequence[str] | None) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns or ())


def _of(study: Study, result: aisid.Result, rows: Rows) -> aisid.Result:
    chosen = {"where": " and ".join(_listed(rows.get("where"))) or None, "nest": rows.get("nest")}
    settings = {**result.settings, **chosen, "across_cells": True}
    return replace(result, cell=study.name, inputs=study.inputs, settings=settings)

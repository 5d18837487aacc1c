"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, get_args

import aisid
from aisid_statistics import comparison, correlation, regression
from aisid_statistics.choices import Method, Rows, Test
from aisid_statistics.study import Sources, Study, load


def correlate(
    sources: Sources,
    x: str | Sequence[str],
    y: str | Sequence[str],
    *,
    group: str | None = None,
    method: Method = "auto",
    contrast: bool = False,
    **rows: Unpack[Rows],
) -> list[aisid.Result]:
    """Correlate each `x` with each `y` over cells: a result for each pair, then any contrasts.

    `sources` is an archive, a table, a DataFrame, or a list of them to join. `rows` are `on`,
    `where`, `unit`, `nest`, `by` and `repeats`, which work as the flags of those names do.
    """
    _check("method", method, Method)
    study = load(sources, groups=[group] if group else [], **rows)
    found = correlation.correlate(
        study, _listed(x), _listed(y), group=group, method=method, contrast=contrast
    )
    return [_of(study, result) for result in found]


def compare(
    sources: Sources,
    y: str,
    *,
    group: str | None = None,
    versus: str | None = None,
    control: str | None = None,
    test: Test = "auto",
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Compare `y` between the values of the column `group`, or with the column `versus`.

    `sources` and `rows` are as for `correlate`.
    """
    _check("test", test, Test)
    if bool(group) == bool(versus):
        raise aisid.UsageError("Give either --group or --versus.")
    study = load(sources, groups=[group] if group else [], **rows)
    found = comparison.compare(study, y, group=group, versus=versus, control=control, test=test)
    return _of(study, found)


def regress(sources: Sources, y: str, x: str | Sequence[str], **rows: Unpack[Rows]) -> aisid.Result:
    """Predict `y` from all of `x` together. `sources` and `rows` are as for `correlate`."""
    study = load(sources, **rows)
    return _of(study, regression.regress(study, y, _listed(x)))


def _check(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise aisid.UsageError(f"{name} is {value!r}; choose from {', '.join(get_args(choices))}.")


def _listed(columns: str | Sequence[str]) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def _of(study: Study, result: aisid.Result) -> aisid.Result:
    return replace(result, cell=study.name, inputs=study.inputs)

"""The plugin's public functions. The commands are thin wrappers of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack, get_args

import pandas as pd

import aisid
from aisid_statistics import comparison, correlation, curves, exporting, gathering, regression
from aisid_statistics.archives import rows_about
from aisid_statistics.choices import AUTO, GroupTest, Method, Rows, Test
from aisid_statistics.exporting import Export
from aisid_statistics.matching import column_named_in
from aisid_statistics.origin import with_origin
from aisid_statistics.sources import Sources, load


def correlate(
    sources: Sources,
    x: str | Sequence[str],
    y: str | Sequence[str],
    *,
    group: str | Sequence[str] | None = None,
    method: Method = "auto",
    contrast: bool = False,
    export: Export = None,
    **rows: Unpack[Rows],
) -> aisid.Results:
    """Correlate each `x` with each `y`, over cells.

    Parameters
    ----------
    sources
        An archive, a CSV or xlsx table, a DataFrame, or a list of them to join.
    x, y
        The columns to correlate. Each is one name or a list of names.
    group
        A column, or several. The cells are correlated within each of its values.
    method
        The coefficient to test: "pearson" or "spearman". With "auto", it is Pearson's unless
        Shapiro–Wilk rejects the normality of either column.
    contrast
        Whether to test each two of the correlations for a difference.
    export
        A CSV file to write the tested rows to. The finding `r_code` repeats the test on it.
    **rows
        Which rows count. `on` is the column on which the sources are joined, by default "cell".
        `where` is a test that a row must pass, such as "age>10", or a list of them. `unit` is the
        column that names the cell, and `nest` the one that names the animal. `by` is what a row of
        an archive stands for, "cell" or "site". `repeats` allows a cell's neurites, and its rows
        in a joined table, to be averaged.

    Returns
    -------
    Results
        A result for each pair of columns in each group, and then any contrasts. A pair has the
        measures `pearson_r`, `spearman_r`, `p` and `p_adjusted`.

    Raises
    ------
    InputError
        If a source or a column cannot be read, a column is constant, or the cells are too few.
    UsageError
        If `method` is not one of the choices, or there is no source.

    Examples
    --------
    >>> from aisid_statistics import correlate
    >>> (pair,) = correlate("study/spikes.csv", "half_width_ms", "firing_hz")
    >>> pair.n.value, round(pair.pearson_r.value, 2)
    (20, 0.19)
    """
    _require_choice("method", method, Method)
    groups = _listed(group)
    study = load(sources, groups=groups, **rows)
    results = correlation.correlate(
        study, _listed(x), _listed(y), groups=groups, method=method, contrast=contrast
    )
    results = exporting.finish(results, study, export)
    return aisid.Results(with_origin(result, study, rows) for result in results)


def compare(
    sources: Sources,
    y: str,
    *,
    group: str | Sequence[str] | None = None,
    versus: str | None = None,
    control: str | None = None,
    test: Test = "auto",
    export: Export = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Compare a measure between groups of cells, or with a second measure of the same cells.

    Cells that are in both of two groups are paired.

    Parameters
    ----------
    sources
        An archive, a CSV or xlsx table, a DataFrame, or a list of them to join.
    y
        The column of values to compare.
    group
        The column that names the groups. Two columns are two factors.
    versus
        A second column to compare `y` with, in place of `group`.
    control
        The group that the others are set against. By default it is one with a name such as
        "control", "wt" or "baseline", or else the first in sorted order.
    test
        "welch", "brunner-munzel", "t" or "mann-whitney" for two groups; "paired-t" or "wilcoxon"
        for pairs; "anova", "ranks", "dunnett" or "kruskal" for more groups. With "auto", the
        design and the normality of the values choose it.
    export
        A CSV file to write the tested rows to. The finding `r_code` repeats the test on it.
    **rows
        `on`, `where`, `unit`, `nest`, `by` and `repeats`, as for `correlate`.

    Returns
    -------
    Result
        It has the finding `test`, the measure `p`, and the tables `groups` and `differences`. Two
        groups also give the measures `difference`, in the unit of `y`, and `hedges_g`.

    Raises
    ------
    InputError
        If a source or a column cannot be read, the cells are too few or do not vary, or `test`
        does not suit the design.
    UsageError
        If both or neither of `group` and `versus` are given, there are more than two factors, or
        `test` is not one of the choices.

    Examples
    --------
    >>> import pandas as pd
    >>> from aisid_statistics import compare
    >>> cells = pd.DataFrame(
    ...     {
    ...         "genotype": ["wt", "wt", "wt", "wt", "ko", "ko", "ko", "ko"],
    ...         "length_um": [28, 31, 30, 33, 24, 22, 27, 25],
    ...     }
    ... )
    >>> result = compare(cells, "length_um", group="genotype", control="wt")
    >>> result.difference.value, round(result.p.value, 3)
    (-6.0, 0.007)
    """
    _require_choice("test", test, Test)
    groups = _listed(group)
    _require_design(groups, versus, test)
    study = load(sources, groups=groups, **rows)
    if len(groups) == 2:
        result = comparison.two_factors(study, y, groups, control)
    elif groups:
        result = comparison.compare(study, y, group=groups[0], control=control, test=test)
    else:
        result = comparison.compare(study, y, versus=versus, control=control, test=test)
    (result,) = exporting.finish([result], study, export)
    return with_origin(result, study, rows)


def _require_design(groups: Sequence[str], versus: str | None, test: str) -> None:
    if bool(groups) == bool(versus):
        raise aisid.UsageError(
            "Give either --group, to compare groups of cells, or --versus, to compare two columns."
        )
    if len(groups) > 2:
        raise aisid.UsageError(
            "compare takes two --group columns at most. For more, use aisid regress."
        )
    if len(groups) == 2 and test not in (AUTO, GroupTest.WELCH_ANOVA):
        raise aisid.UsageError("With two --group columns there is only one test. Leave --test out.")


def regress(
    sources: Sources,
    y: str,
    x: str | Sequence[str],
    *,
    control: str | None = None,
    export: Export = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Predict `y` from all of `x` together, and cross-validate the fit.

    Parameters
    ----------
    sources
        An archive, a CSV or xlsx table, a DataFrame, or a list of them to join.
    y
        The column to predict.
    x
        The column to predict from, or a list of them. A column of text is a category. "a*b"
        stands for both columns and their interaction.
    control
        The value of a category that its others are set against. By default it is chosen as in
        `compare`.
    export
        A CSV file to write the tested rows to. The finding `r_code` repeats the test on it.
    **rows
        `on`, `where`, `unit`, `nest`, `by` and `repeats`, as for `correlate`.

    Returns
    -------
    Result
        It has the measures `r`, `p`, `cross_validated_r` and `cross_validated_error`, and the
        table `terms`. Each estimate there is in the unit of `y`, for one unit of its term.

    Raises
    ------
    InputError
        If a source or a column cannot be read, the cells are too few, or a predictor is constant
        or follows from the others.
    UsageError
        If there is no source.

    Examples
    --------
    >>> from aisid_statistics import regress
    >>> fit = regress("study/spikes.csv", "firing_hz", "half_width_ms")
    >>> [(row["term"], round(row["estimate"], 1)) for row in fit.rows("terms")]
    [('intercept', 4.1), ('half_width_ms', 0.5)]
    """
    terms = _listed(x)
    columns = []
    for term in terms:
        columns += term.split("*")
    study = load(sources, groups=columns, **rows)
    (result,) = exporting.finish([regression.regress(study, y, terms, control)], study, export)
    return with_origin(result, study, rows)


def compare_curves(
    sources: Sources,
    x: str,
    y: str,
    *,
    group: str | None = None,
    control: str | None = None,
    bin: float | None = None,
    export: Export = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Average the cells' curves of `y` against `x`, and compare those of the groups.

    Parameters
    ----------
    sources
        An archive, a CSV or xlsx table, a DataFrame, or a list of them to join.
        An archive gives the table of its results that has both columns, such as `steps`.
    x
        The column along the curve, such as "current_pa".
    y
        The column to average, or a test such as "n_spikes>0", whose share is then taken.
    group
        The column that names the groups.
    control
        The group that the others are set against. By default it is one with a name such as
        "control", "wt" or "baseline", or else the first in sorted order.
    bin
        The width of the bins, in the unit of `x`. By default it suits the data.
    export
        A CSV file to write the tested rows to. The finding `r_code` repeats the test on it.
    **rows
        `on`, `where`, `unit`, `nest`, `by` and `repeats`, as for `correlate`.

    Returns
    -------
    Result
        It has the tables `points`, `slopes` and `terms`, and with groups `differences`. Its `p`
        tests whether the slopes differ, or without groups whether there is a slope.

    Raises
    ------
    InputError
        If a source or a column cannot be read, or too few cells have a curve.
    UsageError
        If `bin` is not above zero, or there is no source.

    Examples
    --------
    >>> import pandas as pd
    >>> from aisid_statistics import compare_curves
    >>> steps = pd.DataFrame(
    ...     {
    ...         "cell": ["a", "a", "a", "b", "b", "b", "c", "c", "c"],
    ...         "current_pa": [50, 100, 150, 50, 100, 150, 50, 100, 150],
    ...         "rate_hz": [2, 8, 13, 0, 5, 9, 4, 9, 17],
    ...     }
    ... )
    >>> (line,) = compare_curves(steps, "current_pa", "rate_hz").rows("slopes")
    >>> round(line["slope"], 2)
    0.11
    """
    rows_of = partial(_rows_of_tables, x=x, y=column_named_in(y))
    study = load(sources, groups=_listed(group), rows_of=rows_of, along=x, **rows)
    result = curves.curves(study, x, y, group=group, control=control, width=_positive(bin))
    (result,) = exporting.finish([result], study, export)
    return with_origin(result, study, rows)


def _rows_of_tables(results: Sequence[aisid.Result], *, x: str, y: str) -> pd.DataFrame:
    """Stack those of the results' tables that have both columns."""
    owners = []
    tables = []
    headings = []
    for result in results:
        for name, table in result.tables.items():
            if name.startswith("_"):
                continue
            headings.append(", ".join(table))
            if x in table and y in table:
                owners.append(result)
                tables.append(pd.DataFrame(dict(table)))
    if not tables:
        known = "; ".join(dict.fromkeys(headings))
        raise aisid.InputError(
            f"No result has a table with {x} and {y}. The tables have these columns: {known}."
        )
    return rows_about(owners, tables)


def histogram(
    sources: Sources,
    y: str,
    *,
    group: str | None = None,
    bin: float | None = None,
    **rows: Unpack[Rows],
) -> aisid.Result:
    """Count the cells of each group in bins of one measure.

    Parameters
    ----------
    sources
        An archive, a CSV or xlsx table, a DataFrame, or a list of them to join.
    y
        The column of values to count.
    group
        The column that names the groups.
    bin
        The width of the bins, in the unit of `y`. By default it follows Sturges' rule.
    **rows
        `on`, `where`, `unit`, `nest`, `by` and `repeats`, as for `correlate`.

    Returns
    -------
    Result
        Its table `bins` has the columns `group`, `from`, `to` and `n`.

    Raises
    ------
    InputError
        If a source or a column cannot be read, or no cell has a value.
    UsageError
        If `bin` is not above zero or is too narrow, or there is no source.

    Examples
    --------
    >>> from aisid_statistics import histogram
    >>> result = histogram("study/spikes.csv", "half_width_ms", bin=0.25)
    >>> [(row["from"], row["n"]) for row in result.rows("bins")]
    [(1.25, 12), (1.5, 8)]
    """
    study = load(sources, groups=_listed(group), **rows)
    result = gathering.histogram(study, y, group=group, width=_positive(bin))
    return with_origin(result, study, rows)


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

    Parameters
    ----------
    sources
        An archive, or a list of archives and of tables to join with them.
    kind
        The kind of result, such as "spikes" or "excitability".
    trace
        The name of its trace, such as "vm" or "first_spike".
    group
        The column that names the groups.
    scaled
        Whether to give each cell's trace in percent of its height.
    **rows
        `on`, `where`, `unit`, `nest`, `by` and `repeats`, as for `correlate`.

    Returns
    -------
    Result
        Its trace `cells` has a column for each row of its table `_data`.

    Raises
    ------
    InputError
        If no result has that trace, or the traces differ in their units or do not overlap.
    UsageError
        If there is no source.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import aisid
    >>> from aisid_excitability import measure_steps
    >>> from aisid_statistics import overlay
    >>> for cell in ("simulated_01", "simulated_02"):
    ...     result = measure_steps(f"cohort/{cell}/steps.abf")
    ...     _ = aisid.save([replace(result, cell=cell)], "lab.h5")
    >>> spikes = overlay("lab.h5", "excitability", "first_spike").traces["cells"]
    >>> spikes.values.shape[1], spikes.unit
    (2, 'mV')
    """
    traces: list[aisid.Trace] = []

    def collect_traces(results: Sequence[aisid.Result]) -> pd.DataFrame:
        """Add an archive's traces to `traces`, and give a row with the number of each."""
        owners = _results_with_trace(results, kind, trace)
        numbers = [pd.DataFrame({"trace": [len(traces) + i]}) for i in range(len(owners))]
        traces.extend(owner.traces[trace] for owner in owners)
        return rows_about(owners, numbers)

    study = load(sources, groups=_listed(group), rows_of=collect_traces, **rows)
    if not traces:
        raise aisid.InputError(
            f"{study.name} has no traces. Give an archive (.h5), since a table holds only numbers."
        )
    result = gathering.overlay(study, traces, trace, group=group, scaled=scaled)
    return with_origin(replace(result, label=f"{kind}:{result.label}"), study, rows)


def _results_with_trace(
    results: Sequence[aisid.Result], kind: str, wanted: str
) -> list[aisid.Result]:
    owners = []
    offered = []
    for result in results:
        names = [name for name, trace in result.traces.items() if trace.values.ndim == 1]
        offered += [f"{result.kind}:{name}" for name in names]
        if result.kind == kind and wanted in names:
            owners.append(result)
    if not owners:
        known = ", ".join(dict.fromkeys(offered)) or "none"
        raise aisid.InputError(f"No result has the trace {kind}:{wanted}. The traces are {known}.")
    return owners


def _positive(width: float | None) -> float | None:
    if width is not None and not 0 < width < float("inf"):
        raise aisid.UsageError(f"--bin is {width:g}. Give a width above zero.")
    return width


def _require_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise aisid.UsageError(f"{name} is {value!r}; choose from {', '.join(get_args(choices))}.")


def _listed(columns: str | Sequence[str] | None) -> list[str]:
    if isinstance(columns, str):
        return [columns]
    return list(columns or ())

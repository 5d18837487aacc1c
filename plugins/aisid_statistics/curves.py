"""Compare curves between groups of cells, for `aisid curves`."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import exporting, group_models, identity, inference, r_models, wording
from aisid_statistics.choices import Kind
from aisid_statistics.inference import Array
from aisid_statistics.linear import ROBUST_ERRORS, Model, indicators, mean_of
from aisid_statistics.study import ALL_CELLS, GROUP, UNIT, Study, label_by_group, levels_of

_ALIKE = 0.01  # of the range of x: recorded currents scatter by less about their step
_BINS = 15  # about so many, for an x that has no steps
_BIN = "\x1fbin"  # the column that holds the middle of each row's bin


def curves(
    study: Study, x: str, y: str, group: str | None, control: str | None, width: float | None
) -> aisid.Result:
    """Each group's mean at each x, and a mixed model of the curves' heights and slopes."""
    x = study.column(x)
    y = study.derived(y)
    if x == y:
        raise aisid.InputError("--x and --y name the same column. Choose two.")
    by = study.grouping_columns(group)
    middles, width = _binned(study.numbers(x), width)
    study.frame[_BIN] = middles.map(_bin_as_text)
    cells, account = study.cells([x, y], [*by, _BIN])
    cells[GROUP] = cells[by[0]] if by else ALL_CELLS
    cells[_BIN] = cells[_BIN].astype(float)
    _require_curves(study, cells, x=x, y=y, account=account)
    (levels,) = levels_of(cells, [GROUP], control)
    for level in levels:
        members = cells[cells[GROUP] == level]
        study.require_cells_in_group(level, members[UNIT].nunique(), fewest=2, account=account)
        study.require_variation(members, [x])

    groups = cells[GROUP].to_numpy()
    x_values = cells[x].to_numpy()
    y_values = cells[y].to_numpy()
    # The parameters are each group's height at the mean of x, and then each group's slope.
    in_group = indicators(groups, levels)
    design = np.column_stack([in_group, in_group * (x_values - x_values.mean())[:, None]])
    model = group_models.model_of_cells(y_values, design, cells, strata=groups)
    heights, slopes = np.split(np.eye(2 * len(levels)), 2)

    contrasts = {x: slopes.mean(axis=0)}
    tables = {
        "slopes": {
            "group": np.array(levels),
            **inference.columns_of([model.effect(slope) for slope in slopes], "slope"),
        },
        "points": _points(cells, levels, y),
        "_data": {
            "group": groups.astype(str),
            "x": x_values,
            "y": y_values,
            **identity.names_of(cells),
        },
    }
    r_tests = [r_models.one_by_one(slopes, corrected=False)]
    direction = {}
    if len(levels) > 1:
        in_height = heights[1:] - heights[0]
        in_slope = slopes[1:] - slopes[0]
        contrasts |= {by[0]: in_height, f"{by[0]} × {x}": in_slope}
        aspects = {f"height at {x_values.mean():.3g}": in_height, "slope": in_slope}
        tables["differences"] = _differences(model, levels, aspects)
        r_tests += map(r_models.one_by_one, aspects.values())
        direction = _direction(model, [wording.group(level, by[0]) for level in levels], aspects)
    terms = model.table_of_terms(contrasts)
    *_, last = contrasts.values()
    test = group_models.f_test(model.term(last))
    name = (
        "mixed model of a line for each group, with a random intercept for each cell and "
        f"{ROBUST_ERRORS}; p is that of {terms['term'][-1]}"
    )
    result = aisid.Result(
        kind=Kind.CURVES.value,
        label=label_by_group(f"{y} against {x}", group),
        findings={
            "test": name,
            **test.findings(),
            **direction,
            **wording.extra_step(model, last),
            "rows": account,
        },
        measures={"n": aisid.Measure(cells[UNIT].nunique()), **test.measures()},
        tables={"terms": terms, **tables},
        warnings=inference.doubts_about_dof(terms["dof"], identity.cluster_noun(cells)),
        settings={"bin": width, "titles": {"x": study.title(x), "y": study.title(y)}},
    )
    r_tests = [*map(r_models.together, contrasts.values()), *r_tests]
    return _with_r_code(result, model, cells, [x, y, *by], levels=levels, tests=r_tests)


def _direction(model: Model, names: list[str], aspects: dict[str, Array]) -> dict[str, str]:
    return wording.direction(
        wording.difference(f"{name}'s {aspect}", contrast @ model.parameters, f"{names[0]}'s")
        for aspect, contrasts in aspects.items()
        for name, contrast in zip(names[1:], contrasts, strict=True)
    )


def _with_r_code(
    result: aisid.Result,
    model: Model,
    cells: pd.DataFrame,
    names: list[str],
    *,
    levels: list[str],
    tests: list[str],
) -> aisid.Result:
    """`names` are the columns of x, of y, and of any groups."""
    plain = exporting.plain_names(names)
    x, y, *by = plain
    columns = {heading: cells[name] for heading, name in zip(plain, names, strict=True)}
    centred = f"I({x} - mean({x}))"
    setup = []
    formula = f"{y} ~ {centred}"
    if len(levels) > 1:
        setup = [exporting.r_factor(by[0], levels)]
        formula = f"{y} ~ 0 + {by[0]} + {by[0]}:{centred}"
    return r_models.attach(
        result, model, cells, columns=columns, setup=setup, formula=formula, tests=tests
    )


def _require_curves(study: Study, cells: pd.DataFrame, *, x: str, y: str, account: str) -> None:
    study.require_cells(len(cells), fewest=4, account=account)
    study.require_variation(cells, [x, y])
    if not identity.has_repeats(cells):
        raise aisid.InputError(
            f"No cell of {study.name} has more than one {x}, so there are no curves. Name the "
            "column that tells the cells apart with --unit."
        )


def _binned(x: pd.Series[float], width: float | None) -> tuple[pd.Series[float], float | None]:
    """Each x as the middle of its bin, and the width of the bins.

    Values that differ only by noise are one step, which is a bin of its own and has no width.
    """
    span = x.max() - x.min()
    if width is None:
        noise = _ALIKE * span
        steps = x.groupby((x.sort_values().diff() > noise).cumsum())
        is_continuous = (steps.max() - steps.min()).max() > noise
        if not is_continuous:
            return steps.transform("median").where(x.notna()), None
        width = _round_width(span / _BINS)
    return (x / width).round() * width, width


def _round_width(width: float) -> float:
    """The nearest width that is 1, 2 or 5 times a power of ten."""
    decade = 10 ** np.floor(np.log10(width))
    return float(decade * min((1, 2, 5, 10), key=lambda n: abs(np.log(n * decade / width))))


def _bin_as_text(middle: float) -> str:
    if np.isnan(middle):
        return ""
    return f"{middle + 0:.10g}"  # Adding zero turns -0.0 into 0.0.


def _differences(model: Model, levels: list[str], aspects: dict[str, Array]) -> dict[str, Array]:
    """A table of how each later group differs from the first, in each aspect of its line."""
    effects = []
    for contrasts in aspects.values():
        effects += model.corrected_effects(contrasts)
    return {
        "group": np.tile(levels[1:], len(aspects)),
        "in": np.repeat(list(aspects), len(levels) - 1),
        **inference.columns_of(effects, "difference"),
    }


def _points(cells: pd.DataFrame, levels: list[str], y: str) -> dict[str, Array]:
    """A table of each group's mean in each of its bins."""
    groups = cells[GROUP].to_numpy()
    bins = cells[_BIN].to_numpy()
    values = cells[y].to_numpy()
    clusters = identity.clusters_of(cells)
    rows = []
    for level, middle in product(levels, np.unique(bins)):
        inside = (groups == level) & (bins == middle)
        if inside.any():
            mean = mean_of(values[inside], clusters[inside])
            rows.append((level, middle, inside.sum(), mean.value, mean.low, mean.high))
    names = ("group", "x", "n", "mean", "low", "high")
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}

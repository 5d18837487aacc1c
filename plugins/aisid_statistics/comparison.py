"""Compare a measure between groups of cells, for `aisid compare`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import (
    delays,
    exporting,
    group_models,
    identity,
    inference,
    log_rank,
    r_models,
    r_samples,
    samples,
    wording,
)
from aisid_statistics.choices import AUTO, Kind
from aisid_statistics.group_models import Mixed
from aisid_statistics.inference import Array
from aisid_statistics.linear import ROBUST_ERRORS, mean_of
from aisid_statistics.ordering import control_first
from aisid_statistics.samples import Outcome
from aisid_statistics.study import GROUP as GROUP
from aisid_statistics.study import NEST, UNIT, Study, cell_keys, levels_of
from aisid_statistics.study import VALUE as VALUE

_FEWEST_IN_GROUP = 2  # one cell has no scatter
_FEWEST_PAIRS = 3  # two changes leave one degree of freedom
_FEWEST_ROWS = 4  # in all the groups together


@dataclass(frozen=True, kw_only=True)
class _Groups:
    """The cells that are compared. Each row has its group in GROUP and its value in VALUE."""

    cells: pd.DataFrame
    levels: list[str]  # the first is the one that the others are set against
    account: str  # of the rows that were used and left out
    paired: bool = False
    warnings: tuple[str, ...] = ()

    @cached_property
    def values(self) -> dict[str, Array]:
        """The values of each group. If they are paired, both groups have the same order."""
        groups = self.cells[GROUP].to_numpy()
        return {level: self.cells[VALUE].to_numpy()[groups == level] for level in self.levels}


def compare(
    study: Study,
    y: str,
    *,
    group: str | None = None,
    versus: str | None = None,
    control: str | None = None,
    test: str = AUTO,
) -> aisid.Result:
    """Compare `y` between groups, or with the column `versus`. Cells in both are paired."""
    y = study.column(y)
    groups = _gather(study, y, group=group, versus=versus, control=control)
    if identity.has_repeats(groups.cells) and len(groups.levels) == 2:
        groups = _as_pairs(groups)
    _require_enough_cells(study, groups)
    _require_scatter(study, groups, y)
    outcome, why, mixed = outcome_of(groups.cells, groups.values, paired=groups.paired, test=test)
    sizes = _effect_sizes(groups)

    control, *others = groups.levels
    label = f"{', '.join(others)} against {control}"
    if versus:  # The groups are columns, so no one column is on the y axis.
        y_column = ""
        titles = {"y": "", "groups": [study.title(level) for level in groups.levels]}
    else:
        label = f"{y}: {label}"
        y_column = y
        titles = {"y": study.title(y), "groups": groups.levels}
    by = study.column(group) if group else "column"
    result = aisid.Result(
        kind=Kind.COMPARISON.value,
        label=label,
        findings={
            "test": ", ".join(filter(None, [f"{outcome.name} ({why})", outcome.p_method])),
            **outcome.test.findings(),
            **_direction(groups.levels, outcome, by=by, unit=wording.unit_of(y)),
            **(wording.extra_step(*mixed) if mixed else {}),
            **_better_column(study, y),
            "rows": groups.account,
        },
        measures=_measures(groups, outcome, sizes),
        tables={
            **_descriptive_tables(groups),
            "differences": {
                "group": np.array(others),
                **inference.columns_of(outcome.differences, "difference"),
            },
            "effect_sizes": _table_of_sizes(others, sizes),
        },
        warnings=(*groups.warnings, *outcome.warnings),
        settings={
            "columns": {"y": y_column},
            "paired": groups.paired,
            "ranked": outcome.group_test is not None and outcome.group_test.uses_ranks,
            "titles": titles,
        },
    )
    if versus:
        return _with_r_code(result, groups, outcome, mixed, headings=["value", "measure"])
    result = _with_r_code(result, groups, outcome, mixed, headings=[y, by])
    return log_rank.with_second_opinion(result, study, y=y, group=by, levels=groups.levels)


def _better_column(study: Study, y: str) -> dict[str, str]:
    """The finding that names a speed's delay, unless a warning about its limits does so."""
    advice = delays.advice(study.frame, y)
    if not advice or study.losses:
        return {}
    return {"advice": f"Speeds are skewed, and the highest cannot be timed. {advice}"}


def _direction(levels: list[str], outcome: Outcome, *, by: str, unit: str) -> dict[str, str]:
    reference, *subjects = (wording.group(level, by) for level in levels)
    return wording.direction(
        wording.difference(subject, effect.value, reference, unit)
        for subject, effect in zip(subjects, outcome.differences, strict=True)
    )


def _with_r_code(
    result: aisid.Result,
    groups: _Groups,
    outcome: Outcome,
    mixed: Mixed | None,
    *,
    headings: Sequence[str],
) -> aisid.Result:
    """`headings` are those of the values and of the groups."""
    y, group = exporting.plain_names(headings)
    columns = {group: groups.cells[GROUP], y: groups.cells[VALUE]}
    setup = [exporting.r_factor(group, groups.levels)]
    if mixed is None:
        code = r_samples.statements(outcome, list(groups.values.values()), y=y, group=group)
        return exporting.attach(result, exporting.rows_of(groups.cells, columns), setup + code)

    formula = f"{y} ~ 0 + {group}"
    if groups.paired:
        setup += [f"s <- split(d, d${group})", "d <- s[[2]]", f"d${y} <- d${y} - s[[1]]${y}"]
        formula = f"{y} ~ 1"
    tests = [r_models.one_by_one(mixed.contrasts)]
    if len(mixed.contrasts) > 1:
        tests.insert(0, r_models.together(mixed.contrasts))
    return r_models.attach(
        result,
        mixed.model,
        groups.cells,
        columns=columns,
        setup=setup,
        formula=formula,
        tests=tests,
    )


def _gather(
    study: Study, y: str, *, group: str | None, versus: str | None, control: str | None
) -> _Groups:
    """Find the groups, which are the values of the column `group`, or else two columns."""
    if versus:
        columns = [y, study.column(versus)]
        if columns[0] == columns[1]:
            raise aisid.InputError("--y and --versus name the same column. Choose two.")
        wide, account = study.cells(columns)
        cells = wide.melt(cell_keys(wide), columns, var_name=GROUP, value_name=VALUE)
        levels = control_first([columns], control)[0]
    else:
        by = study.column(group or "")
        cells, account = study.cells([y], [by])
        cells = cells.rename(columns={by: GROUP, y: VALUE})
        (levels,) = levels_of(cells, [GROUP], control)
    if len(levels) < 2:
        raise study.too_few("fewer than two groups to compare", account)
    return _Groups(cells=cells, levels=levels, account=account)


def _as_pairs(groups: _Groups) -> _Groups:
    """Keep the cells that are in both of two groups, and put them in one order."""
    has_partner = groups.cells[UNIT].duplicated(keep=False)
    n_pairs = has_partner.sum() // 2
    n_single = (~has_partner).sum()
    account = groups.account
    if n_single == 1:
        account += " 1 cell lacks a partner."
    elif n_single:
        account += f" {n_single} cells lack a partner."
    warnings = []
    if n_single > n_pairs:
        warnings.append(
            f"Only the {n_pairs} cells that are in both groups are tested, as pairs. "
            "If they merely share their names, give each cell a name of its own."
        )
    cells = groups.cells[has_partner].sort_values(UNIT, kind="stable")
    return replace(groups, cells=cells, account=account, paired=True, warnings=tuple(warnings))


def _require_enough_cells(study: Study, groups: _Groups) -> None:
    fewest = _FEWEST_PAIRS if groups.paired else _FEWEST_IN_GROUP
    for level, values in groups.values.items():
        study.require_cells_in_group(level, len(values), fewest=fewest, account=groups.account)
    study.require_cells(len(groups.cells), fewest=_FEWEST_ROWS, account=groups.account)


def _require_scatter(study: Study, groups: _Groups, y: str) -> None:
    study.require_variation(pd.DataFrame({y: groups.cells[VALUE]}), [y])
    if groups.paired:
        first, second = groups.values.values()
        if np.ptp(second - first) <= 1e-12 * np.abs(first).max():
            raise aisid.InputError(
                f"{study.name}: the difference between {' and '.join(groups.levels)} is constant: "
                "it is the same in every cell, so no test applies. Check that one was not computed "
                "from the other."
            )
    elif not any(np.ptp(values) for values in groups.values.values()):
        raise aisid.InputError(
            f"{study.name}: {y!r} is constant in each group, so no test applies. Check that --y "
            "names the right column."
        )


def outcome_of(
    cells: pd.DataFrame, values: dict[str, Array], paired: bool, test: str
) -> tuple[Outcome, str, Mixed | None]:
    """Test the `values` of each group, say why that test was used, and give any model."""
    if identity.is_nested(cells) or (not paired and identity.has_repeats(cells)):
        if test != AUTO:
            raise aisid.InputError(
                "These cells are nested in animals or measured repeatedly, so they need a mixed "
                "model. Leave --test out, and aisid will use one."
            )
        mixed = group_models.mixed_model(cells, list(values), paired=paired)
        return group_models.mixed_outcome(cells, mixed), "cells are nested or repeated", mixed
    choice = samples.choose(test, values, paired=paired)
    return samples.run(choice.test, list(values.values())), choice.why, None


def _effect_sizes(groups: _Groups) -> list[aisid.Measure]:
    """Hedges' g of each later group against the first."""
    first, *others = groups.values.values()
    sizes = [samples.hedges_g(first, other, paired=groups.paired) for other in others]
    if identity.is_nested(groups.cells):
        # The interval would take the cells of one animal as independent.
        return [replace(size, interval=None) for size in sizes]
    return sizes


def _measures(
    groups: _Groups, outcome: Outcome, sizes: Sequence[aisid.Measure]
) -> dict[str, aisid.Measure]:
    measures = _counts(groups.cells) | outcome.test.measures()
    if len(groups.levels) == 2:
        measures["difference"] = outcome.differences[0].measure()
        measures["hedges_g"] = sizes[0]
    return measures


def _table_of_sizes(levels: Sequence[str], sizes: Sequence[aisid.Measure]) -> dict[str, Array]:
    lows, highs = np.array([size.interval or (None, None) for size in sizes], float).T
    values = np.array([size.value for size in sizes], float)
    return {"group": np.array(levels), "g": values, "low": lows, "high": highs}


def two_factors(study: Study, y: str, groups: Sequence[str], control: str | None) -> aisid.Result:
    """Test each factor, as its mean effect over the levels of the other, and their interaction."""
    y = study.column(y)
    factors = [study.column(group) for group in groups]
    if factors[0] == factors[1]:
        raise aisid.InputError(f"--group names {factors[0]!r} twice. Give it once, or two columns.")
    cells, account = study.cells([y], factors)
    inner, outer = levels_of(cells, factors, control)
    if min(len(inner), len(outer)) < 2:
        raise study.too_few(
            "too few groups: each --group column needs at least two values of its own",
            account,
        )

    # Each combination is a group, and the first factor changes fastest from one to the next.
    cells[GROUP] = cells[factors[0]] + ", " + cells[factors[1]]
    cells[VALUE] = cells[y]
    levels = [f"{level}, {within}" for within, level in product(outer, inner)]
    crossed = _Groups(cells=cells, levels=levels, account=account)
    _require_enough_cells(study, crossed)
    study.require_variation(cells, [y])

    model = group_models.model_of_means(cells, levels)
    name = group_models.name_of_model(cells, if_independent=f"two-way ANOVA with {ROBUST_ERRORS}")
    contrasts = _factorial_contrasts(factors, len(inner), len(outer))
    *_, interaction = contrasts.values()
    test = group_models.f_test(model.term(interaction))
    terms = model.table_of_terms(contrasts)
    within_each = np.kron(np.eye(len(outer)), group_models.against_first(len(inner)))
    compared = np.array([(level, within) for within, level in product(outer, inner[1:])])
    effects = model.corrected_effects(within_each)
    differences = {
        "group": compared[:, 0],
        "within": compared[:, 1],
        **inference.columns_of(effects, "difference"),
    }
    reference = wording.group(inner[0], factors[0])
    clauses = [
        wording.difference(
            wording.group(level, factors[0]), effect.value, reference, wording.unit_of(y)
        )
        + f" within {wording.group(within, factors[1])}"
        for (level, within), effect in zip(compared, effects, strict=True)
    ]
    result = aisid.Result(
        kind=Kind.COMPARISON.value,
        label=f"{y}: {' × '.join(factors)}",
        findings={
            "test": f"{name}; p is that of the interaction",
            **test.findings(),
            **wording.direction(clauses),
            **wording.extra_step(model, interaction),
            **_better_column(study, y),
            "rows": account,
        },
        measures=_counts(cells) | test.measures(),
        tables={**_descriptive_tables(crossed), "terms": terms, "differences": differences},
        warnings=inference.doubts_about_dof(terms["dof"], identity.cluster_noun(cells)),
        settings={
            "columns": {"y": y},
            "paired": False,
            "titles": {"y": study.title(y), "groups": levels},
        },
    )
    value, one, other = exporting.plain_names([y, *factors])
    return r_models.attach(
        result,
        model,
        cells,
        columns={one: cells[factors[0]], other: cells[factors[1]], value: cells[y]},
        setup=[exporting.r_factor(one, inner), exporting.r_factor(other, outer)],
        formula=f"{value} ~ 0 + {one}:{other}",
        tests=[*map(r_models.together, contrasts.values()), r_models.one_by_one(within_each)],
    )


def _factorial_contrasts(factors: Sequence[str], n_inner: int, n_outer: int) -> dict[str, Array]:
    """The contrasts of each factor, and last those of their interaction."""
    inner_steps = group_models.against_first(n_inner)
    outer_steps = group_models.against_first(n_outer)
    inner_mean = np.ones((1, n_inner)) / n_inner
    outer_mean = np.ones((1, n_outer)) / n_outer
    return {
        factors[0]: np.kron(outer_mean, inner_steps),
        factors[1]: np.kron(outer_steps, inner_mean),
        " × ".join(factors): np.kron(outer_steps, inner_steps),
    }


def _counts(cells: pd.DataFrame) -> dict[str, aisid.Measure]:
    counts = {"n": aisid.Measure(cells[UNIT].nunique())}
    if identity.is_nested(cells):
        counts["n_animals"] = aisid.Measure(cells[NEST].nunique())
    return counts


def _descriptive_tables(groups: _Groups) -> dict[str, dict[str, Array]]:
    """Each group in figures, and the values that the test rests on."""
    cells = groups.cells
    group_of_row = cells[GROUP].to_numpy(str)
    clusters = identity.clusters_of(cells)
    means = [
        mean_of(values, clusters[group_of_row == level]) for level, values in groups.values.items()
    ]
    each = groups.values.values()
    return {
        "groups": {
            "group": np.array(groups.levels),
            "n": np.array([len(values) for values in each]),
            "mean": np.array([np.mean(values) for values in each]),
            "sd": np.array([np.std(values, ddof=1) for values in each]),
            "median": np.array([np.median(values) for values in each]),
        },
        "_means": inference.columns_of(means, "mean"),
        "_data": {"group": group_of_row, "y": cells[VALUE].to_numpy(), **identity.names_of(cells)},
    }

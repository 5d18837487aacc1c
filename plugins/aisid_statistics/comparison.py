"""Compare a measure between groups of cells, for `aisid compare`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import inference, samples
from aisid_statistics.inference import Array
from aisid_statistics.linear import Model, mean_of
from aisid_statistics.samples import Outcome
from aisid_statistics.study import NEST, UNIT, Study, levels_of

GROUP, VALUE = "\x1fgroup", "\x1fvalue"


def compare(
    study: Study,
    y: str,
    *,
    group: str | None = None,
    versus: str | None = None,
    control: str | None = None,
    test: str = "auto",
) -> aisid.Result:
    """Compare `y` between groups, or with the column `versus`. Cells in both are paired."""
    y = study.column(y)
    if versus:
        names = [y, study.column(versus)]
        wide, account = study.cells(names)
        cells = wide.melt([key for key in (UNIT, NEST) if key in wide], names, GROUP, VALUE)
    else:
        by = study.column(group or "")
        cells, account = study.cells([y], [by])
        cells = cells.rename(columns={by: GROUP, y: VALUE})
    (levels,) = levels_of(cells, [GROUP], control)
    if len(levels) < 2:
        raise aisid.InputError(f"{study.name} has fewer than two groups to compare. {account}")

    repeated = bool(cells[UNIT].duplicated().any())
    paired = repeated and len(levels) == 2
    if repeated and group:
        _refuse_namesakes(study)
    warnings = []
    if paired:
        both = cells[UNIT].duplicated(keep=False)
        if (~both).sum() > both.sum() / 2:
            warnings.append(
                f"Only the {both.sum() // 2} cells that are in both groups are tested, as pairs. "
                "If they merely share their names, give each cell a name of its own."
            )
        account += f" {(~both).sum()} cells lack a partner." * bool((~both).any())
        cells = cells[both].sort_values(UNIT, kind="stable")
    groups = cells[GROUP].to_numpy()
    values = {level: cells[VALUE].to_numpy()[groups == level] for level in levels}
    for level, own in values.items():
        study.require(own, [], 2 + paired, f"That is in group {level}. {account}")
    study.require(pd.DataFrame({y: cells[VALUE]}), [y], 4, account)

    first, *others = values.values()
    if not any(map(np.ptp, values.values())) and not paired:
        raise aisid.InputError(
            f"{study.name}: {y!r} is constant in each group, so no test applies."
        )
    if paired and np.ptp(others[0] - first) <= 1e-12 * np.abs(first).max():
        raise aisid.InputError(
            f"{study.name}: the difference between {' and '.join(levels)} is constant."
        )
    outcome, why = outcome_of(cells, values, paired, test)

    sizes = [samples.hedges_g(first, other, paired) for other in others]
    measures = _counts(cells) | {
        "statistic": aisid.Measure(outcome.statistic),
        "p": inference.tested(outcome.p),
    }
    if outcome.dof is not None:
        measures["degrees_of_freedom"] = aisid.Measure(outcome.dof)
    if NEST in cells:  # the interval of g would take the cells of one animal as independent
        sizes = [replace(size, interval=None) for size in sizes]
    if len(levels) == 2:
        measures |= {"difference": outcome.differences[0].measure(), "hedges_g": sizes[0]}
    g, g_low, g_high = np.array([(m.value, *(m.interval or (None, None))) for m in sizes], float).T
    against, later = f"{', '.join(levels[1:])} against {levels[0]}", {"group": np.array(levels[1:])}
    titles = [study.title(level) for level in levels] if versus else levels
    return aisid.Result(
        kind="comparison",
        label=f"{y}: {against}" if group else against,
        findings={"test": f"{outcome.test} ({why})", "rows": account},
        measures=measures,
        tables=_described(cells, levels)
        | {
            "differences": later | inference.columns_of(outcome.differences, "difference"),
            "effect_sizes": later | {"g": g, "low": g_low, "high": g_high},
        },
        warnings=(*warnings, *outcome.warnings),
        settings={
            "columns": {"y": y if group else ""},
            "paired": paired,
            "titles": {"y": study.title(y) if group else "", "groups": titles},
        },
    )


def two_factors(study: Study, y: str, groups: Sequence[str], control: str | None) -> aisid.Result:
    """Test each factor, as its mean effect over the levels of the other, and their interaction."""
    y, by = study.column(y), [study.column(group) for group in groups]
    cells, account = study.cells([y], by)
    one, other = levels_of(cells, by, control)
    if by[0] == by[1] or min(len(one), len(other)) < 2:
        raise aisid.InputError(f"{study.name}: each --group needs two values of its own. {account}")
    cells[GROUP], cells[VALUE] = cells[by[0]] + ", " + cells[by[1]], cells[y]
    levels = [f"{a}, {b}" for b, a in product(other, one)]
    for level in levels:
        study.require(cells[cells[GROUP] == level], [], 2, f"That is in group {level}. {account}")
    study.require(cells, [y], 4, account)
    model, name = _model(cells, levels)
    (steps, mean), (other_steps, other_mean) = (
        (_against_first(len(own)), np.ones((1, len(own))) / len(own)) for own in (one, other)
    )
    contrasts = {
        by[0]: np.kron(other_mean, steps),
        by[1]: np.kron(other_steps, mean),
        " × ".join(by): np.kron(other_steps, steps),
    }
    f, dof, p = np.array([model.term(own) for own in contrasts.values()]).T
    within = np.kron(np.eye(len(other)), steps)
    effects = inference.holm([model.effect(row, len(within)) for row in within])
    pairs = np.array([(a, b) for b, a in product(other, one[1:])]).T
    return aisid.Result(
        kind="comparison",
        label=f"{y}: {' × '.join(by)}",
        findings={"test": f"{name}; p is that of the interaction", "rows": account},
        measures=_counts(cells)
        | {"statistic": aisid.Measure(f[-1]), "p": inference.tested(p[-1])}
        | {"degrees_of_freedom": aisid.Measure(dof[-1])},
        tables=_described(cells, levels)
        | {
            "terms": {"term": np.array(list(contrasts)), "f": f, "dof": dof, "p": p},
            "differences": {"group": pairs[0], "within": pairs[1]}
            | inference.columns_of(effects, "difference"),
        },
        warnings=inference.too_few(dof, "animals" if NEST in cells else "cells"),
        settings={
            "columns": {"y": y},
            "paired": False,
            "titles": {"y": study.title(y), "groups": levels},
        },
    )


def _refuse_namesakes(study: Study) -> None:
    """Cells are often numbered anew in each animal, and must not be paired for that."""
    for name in study.frame.columns:
        if name.casefold() in ("animal", "mouse", "rat", "subject") and (
            study.frame[name].replace("", None).groupby(study.frame[UNIT]).nunique().max() > 1
        ):
            raise aisid.InputError(
                f"{study.name} has cells of one name in more than one {name}, which would be taken "
                f"for the same cell. Give --nest {name}, or give each cell a name of its own."
            )


def outcome_of(
    cells: pd.DataFrame, values: dict[str, Array], paired: bool, test: str
) -> tuple[Outcome, str]:
    """Test the `values` of each group, and say why by that test."""
    if NEST in cells or (not paired and cells[UNIT].duplicated().any()):
        if test != "auto":
            raise aisid.InputError("Nested or repeated cells need a mixed model. Leave --test out.")
        return _mixed(cells, list(values), paired), "cells are nested or repeated"
    test, why = _chosen(test, values, paired)
    return samples.tested(test, list(values.values())), why


def _chosen(test: str, values: dict[str, Array], paired: bool) -> tuple[str, str]:
    """The test to use, and why."""
    options, (first, second, *_) = samples.choices(len(values), paired), values.values()
    test = "paired-t" if paired and test == "t" else test
    if test in options:
        return test, "as asked"
    if test != "auto":
        design = "paired cells" if paired else f"{len(values)} groups of different cells"
        raise aisid.InputError(f"For {design}, --test is one of {', '.join(options)}.")
    normal, why = inference.normality({"the differences": second - first} if paired else values)
    if not normal and min(map(len, values.values())) < samples.FEWEST_RANKED:
        return options[0], f"{why}, but the cells are too few for ranks"
    return options[not normal], why


def _mixed(cells: pd.DataFrame, levels: list[str], paired: bool) -> Outcome:
    if paired:
        first, second = (cells[cells[GROUP] == level] for level in levels)
        changes = second[VALUE].to_numpy() - first[VALUE].to_numpy()
        model = Model(changes, np.ones((len(changes), 1)), first[NEST].to_numpy())
        name, contrasts = _NAME.format("animal"), np.ones((1, 1))
    else:
        (model, name), contrasts = _model(cells, levels), _against_first(len(levels))
    effects = inference.holm([model.effect(row, len(contrasts)) for row in contrasts])
    whole = model.term(contrasts)
    warnings = inference.too_few([whole.dof], "animals" if NEST in cells else "cells")
    if len(effects) == 1:
        return Outcome(name, effects[0].t, whole.p, effects, whole.dof, warnings)
    return Outcome(
        f"{name}, then Holm's correction", whole.f, whole.p, effects, whole.dof, warnings
    )


_NAME = "mixed model with a random intercept for each {}, and cluster-robust errors"


def _model(cells: pd.DataFrame, levels: list[str]) -> tuple[Model, str]:
    """A model whose parameters are the means of the groups, and its name."""
    groups, repeated = cells[GROUP].to_numpy(), cells[UNIT].duplicated().any()
    clusters = cells[NEST if NEST in cells else UNIT].to_numpy()
    model = Model(
        cells[VALUE].to_numpy(),
        1.0 * (groups[:, None] == np.array(levels)),
        clusters,
        cells[UNIT].to_numpy() if repeated else None,
        groups,
    )
    if not repeated and NEST not in cells:
        return model, "two-way ANOVA for unequal variances"
    return model, _NAME.format("cell" if repeated else "animal")


def _against_first(n: int) -> Array:
    return np.eye(n)[1:] - np.eye(n)[0]


def _counts(cells: pd.DataFrame) -> dict[str, aisid.Measure]:
    names = {UNIT: "n", NEST: "n_animals"}
    return {names[key]: aisid.Measure(cells[key].nunique()) for key in names if key in cells}


def _described(cells: pd.DataFrame, levels: list[str]) -> dict[str, dict[str, Array]]:
    """Each group in figures, and the values that the test rests on."""
    groups, values = cells[GROUP].to_numpy(str), cells[VALUE].to_numpy()
    clusters = cells[NEST if NEST in cells else UNIT].to_numpy()
    own = [groups == level for level in levels]
    summary = {"n": len, "mean": np.mean, "sd": partial(np.std, ddof=1), "median": np.median}
    return {
        "groups": {"group": np.array(levels)}
        | {name: np.array([f(values[rows]) for rows in own]) for name, f in summary.items()},  # type: ignore[operator]
        "_means": inference.columns_of([mean_of(values[r], clusters[r]) for r in own], "mean"),
        "_data": {"group": groups, "y": values} | Study.names(cells),
    }

"""Correlate measures over cells, for `aisid correlate`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations, product
from math import lgamma
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import block_diag

import aisid
from aisid_statistics import exporting, identity, inference, ordering, r_correlations, wording
from aisid_statistics.choices import AUTO, Coefficient, Kind, Statistic
from aisid_statistics.inference import ALPHA, NO_EFFECT, Array, Effect, Test, clustered_r, fisher_z
from aisid_statistics.linear import Model
from aisid_statistics.rank_tests import PMethod, has_ties
from aisid_statistics.study import NEST, Study

_MOST_FOR_ALL_ORDERS = 9  # up to this many cells Spearman's p is exact, as in R; beyond, it is by t
_FEWEST_CELLS = 3  # two points always lie on a line
_FEWEST_RANKED = 5  # with four cells, even a perfect order has p = 1/12
_FEWEST_CONTRASTED = 6  # leaving one out must leave enough for Fisher's z to be about normal
_FEWEST_ANIMALS = 5  # with several cells each, for the same reason


@dataclass(frozen=True, kw_only=True)
class _Pair:
    """Two columns, in the cells of one group."""

    x: str
    y: str
    cells: pd.DataFrame
    by: list[str]  # the columns that name the groups
    levels: list[str]  # this group's value in each of them
    account: str

    @property
    def x_values(self) -> Array:
        return self.cells[self.x].to_numpy()

    @property
    def y_values(self) -> Array:
        return self.cells[self.y].to_numpy()

    @cached_property
    def batches(self) -> Array:
        values = np.column_stack([self.x_values, self.y_values])
        return inference.batches_of(identity.clusters_of(self.cells), values)

    def rows(self, **more: object) -> pd.DataFrame:
        """The rows to export."""
        columns = {"x": self.x_values, "y": self.y_values, **more}
        return exporting.rows_of(self.cells, columns).assign(pair=self.label)

    @property
    def group(self) -> str | None:
        return ", ".join(map(str, self.levels)) or None

    @property
    def label(self) -> str:
        if self.group:
            return f"{self.y} against {self.x}, {self.group}"
        return f"{self.y} against {self.x}"


class _Choice(NamedTuple):
    coefficient: Coefficient
    why: str


def correlate(
    study: Study,
    xs: Sequence[str],
    ys: Sequence[str],
    *,
    groups: Sequence[str] = (),
    method: str = AUTO,
    contrast: bool = False,
) -> list[aisid.Result]:
    """Correlate every x with every y, within each group. `contrast` adds their differences."""
    pairs = list(_pairs(study, xs, ys, groups))
    if not pairs:
        raise aisid.InputError("--x and --y name the same column. Choose two.")
    choices = [_choose(pair, method) for pair in pairs]
    chosen = list(zip(pairs, choices, strict=True))
    results = _with_adjusted_p([_correlation(study, pair, choice) for pair, choice in chosen])
    if contrast:
        for (one, one_choice), (other, other_choice) in combinations(chosen, 2):
            ranked = one_choice.coefficient.uses_ranks or other_choice.coefficient.uses_ranks
            results.append(_contrast(one, other, ranked=ranked))
    return results


def _pairs(
    study: Study, xs: Sequence[str], ys: Sequence[str], groups: Sequence[str]
) -> Iterator[_Pair]:
    by = _distinct_columns(study, groups)
    for x, y in product(_distinct_columns(study, xs), _distinct_columns(study, ys)):
        if x == y:
            continue
        cells, account = study.cells([x, y], by)
        for levels, members in _split(cells, by):
            study.require_cells(len(members), fewest=_FEWEST_CELLS, account=account)
            study.require_variation(members, [x, y])
            yield _Pair(x=x, y=y, cells=members, by=by, levels=levels, account=account)


def _distinct_columns(study: Study, wanted: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(map(study.column, wanted)))


def _split(cells: pd.DataFrame, by: list[str]) -> list[tuple[list[str], pd.DataFrame]]:
    """The levels and the cells of each group."""
    if not by:
        return [([], cells)]
    members = dict(iter(cells.groupby(by)))
    ordered = product(*(ordering.in_order(cells[name]) for name in by))
    return [(list(levels), members[levels]) for levels in ordered if levels in members]


def _choose(pair: _Pair, method: str) -> _Choice:
    if method != AUTO:
        return _Choice(Coefficient(method), "as asked")
    normality = inference.normality({pair.x: pair.x_values, pair.y: pair.y_values})
    if normality.holds:
        return _Choice(Coefficient.PEARSON, normality.why)
    return _Choice(Coefficient.SPEARMAN, normality.why)


def _with_adjusted_p(results: Sequence[aisid.Result]) -> list[aisid.Result]:
    """Add each p as it is after controlling the rate of false discoveries among them all."""
    ps = np.array([result.p.value for result in results], float)
    known = np.isfinite(ps)
    if known.any():
        ps[known] = stats.false_discovery_control(ps[known])
    return [
        replace(result, measures={**result.measures, "p_adjusted": inference.p_measure(p)})
        for result, p in zip(results, ps, strict=True)
    ]


def _correlation(study: Study, pair: _Pair, choice: _Choice) -> aisid.Result:
    """Give both coefficients, and take p from the chosen one."""
    ranked = choice.coefficient.uses_ranks
    measures = {"n": aisid.Measure(len(pair.cells))}
    tests = {kind.value: _over_all_cells(pair, ranked=kind.uses_ranks) for kind in Coefficient}
    name = choice.coefficient.capitalize()
    if identity.is_nested(pair.cells):
        name += " over all cells, within animals and between them; cells by a jackknife of animals"
        name += f" ({choice.why})"
        parts = _within_and_between(pair, ranked=ranked)
        tests |= {"within": parts.within, "between": parts.between}
        measures["n_animals"] = aisid.Measure(parts.n_animals)
        warnings = _doubts_about_animals(parts)
        rows = pair.rows(batch=pair.batches)
        code = r_correlations.over_all_cells() + parts.r_code
    else:
        name += f" ({choice.why})"
        ranks = _how_ranks_get_p(pair.x_values, pair.y_values)
        if ranked:
            name += f", {_describe_p(ranks, tests[Coefficient.SPEARMAN].p, len(pair.cells))}"
            warnings = _doubts_about_ranks(len(pair.cells))
        else:
            warnings = _doubts_about_scatter(pair, tests[Coefficient.PEARSON].p)
        rows = pair.rows()
        code = [r_correlations.independent(None), r_correlations.independent(ranks)]

    for prefix, effect in tests.items():
        measures |= _r_and_p(prefix, effect)
    chosen = tests[choice.coefficient]
    test = Test.of(chosen, _symbol(chosen))
    result = aisid.Result(
        kind=Kind.CORRELATION.value,
        label=pair.label,
        findings={"test": name, **test.findings(), "rows": pair.account},
        measures=measures | test.measures(),
        tables={
            "tests": {
                "test": np.array(list(tests)),
                **inference.columns_of(list(tests.values()), "r"),
            },
            "_data": {"x": pair.x_values, "y": pair.y_values, **identity.names_of(pair.cells)},
        },
        warnings=warnings,
        settings={
            "columns": {"x": pair.x, "y": pair.y, "group": pair.group},
            "method": choice.coefficient.value,
            "titles": {
                "x": study.title(pair.x),
                "y": study.title(pair.y),
                "by": [study.title(name) for name in pair.by],
                "levels": pair.levels,
            },
        },
    )
    return exporting.attach(result, rows, code)


def _symbol(effect: Effect) -> Statistic:
    """An exact test of ranks has Spearman's S, and no degrees of freedom."""
    if np.isnan(effect.dof):
        return Statistic.SPEARMAN
    return Statistic.T


def _how_ranks_get_p(x: Array, y: Array) -> PMethod:
    if len(x) > _MOST_FOR_ALL_ORDERS:
        return PMethod.APPROXIMATE
    if has_ties(x) or has_ties(y):
        return PMethod.ENUMERATED
    return PMethod.EXACT


def _describe_p(ranks: PMethod, p: float, n_cells: int) -> str:
    if ranks is not PMethod.APPROXIMATE:
        return ranks
    if 0 < p <= _p_of_perfect_order(n_cells):
        return "p at its floor, which is that of a perfect order; R's t goes lower"
    return "p by Student's t"


def _p_of_perfect_order(n: int) -> float:
    """Two of the n! orders are perfect, so no p of ranks can be smaller."""
    return 2 * np.exp(-lgamma(n + 1))


def _r_and_p(prefix: str, effect: Effect) -> dict[str, aisid.Measure]:
    return {f"{prefix}_r": effect.measure(), f"{prefix}_p": inference.p_measure(effect.p)}


def _over_all_cells(pair: _Pair, *, ranked: bool) -> Effect:
    if identity.is_nested(pair.cells):
        return clustered_r(pair.x_values, pair.y_values, pair.batches, ranked=ranked)
    return _independent_r(pair.x_values, pair.y_values, ranked=ranked)


def _doubts_about_ranks(n_cells: int) -> tuple[str, ...]:
    if n_cells < _FEWEST_RANKED:
        return (
            f"With {n_cells} cells, not even a perfect order of ranks can reach p < {ALPHA}. "
            "Record more cells.",
        )
    return ()


def _doubts_about_scatter(pair: _Pair, p: float) -> tuple[str, ...]:
    """Check Pearson's p against a robust test of the slope."""
    x = pair.x_values
    design = np.column_stack([np.ones(len(x)), x - x.mean()])
    slope = Model(pair.y_values, design, clusters=np.arange(len(x))).term(np.array([0.0, 1.0]))
    return inference.second_opinion(
        p, slope.p, assumption="that the scatter is the same at every x", other_test="A robust test"
    )


def _independent_r(x: Array, y: Array, *, ranked: bool) -> Effect:
    """The correlation of independent values, with its interval by Fisher's z."""
    n = len(x)
    if n < _FEWEST_CELLS or not np.ptp(x) or not np.ptp(y):
        return NO_EFFECT
    if ranked:
        x = stats.rankdata(x)
        y = stats.rankdata(y)
    r, p = stats.pearsonr(x, y)
    dof: float = n - 2
    statistic = r * np.sqrt(dof / max(1 - r**2, np.finfo(float).eps))
    variance_factor = 1.0
    largest_r = 1.0
    if ranked:
        variance_factor = 1 + r**2 / 2  # This is Bonett and Wright's, for ranks.
        largest_r = 1 - 6 / (n**3 - n)  # A perfect order counts as half a swap.
        p = max(p, _p_of_perfect_order(n))
        if n <= _MOST_FOR_ALL_ORDERS:
            p = _permutation_p(x, y)
            statistic = round((n**3 - n) * (1 - r) / 6, 9)
            dof = np.nan
    reach = stats.norm.isf(ALPHA / 2) * np.sqrt(variance_factor / max(n - 3, 1e-9))
    z = fisher_z(np.clip(r, -largest_r, largest_r))
    low, high = np.tanh(z + np.array([-reach, reach]))
    return Effect(value=r, low=min(r, low), high=max(r, high), p=p, statistic=statistic, dof=dof)


def _permutation_p(x: Array, y: Array) -> float:
    """The share of the orders of y that go with x at least as closely as the observed one."""
    orders = np.fromiter(permutations(y.tolist()), np.dtype((float, len(y))))
    closeness = np.abs(orders @ (x - x.mean()))
    observed = closeness[0]
    return np.mean(closeness >= observed - 1e-9)


class _Parts(NamedTuple):
    """A correlation of nested cells, taken apart."""

    within: Effect  # of the cells about their animal's mean
    between: Effect  # of the animals' means
    n_animals: int
    n_animals_of_several_cells: int
    r_code: list[str]


def _within_and_between(pair: _Pair, *, ranked: bool) -> _Parts:
    animals = pair.cells[NEST].to_numpy()
    values = pd.DataFrame({"x": pair.x_values, "y": pair.y_values})
    means = values.groupby(animals).mean()
    x_means, y_means = means.to_numpy().T
    between = _independent_r(x_means, y_means, ranked=ranked)

    if ranked:
        values = values.rank()
    deviations = (values - values.groupby(animals).transform("mean")).to_numpy()
    shares_animal = pd.Series(animals).duplicated(keep=False).to_numpy()
    within = NO_EFFECT
    if shares_animal.any():
        x = deviations[shares_animal, 0]
        y = deviations[shares_animal, 1]
        within = clustered_r(x, y, pair.batches[shares_animal], ranked=False)
    r_code = []
    if np.isfinite(within.p):
        r_code += r_correlations.within_animals(ranked=ranked)
    if np.isfinite(between.p):
        ranks = _how_ranks_get_p(x_means, y_means) if ranked else None
        r_code += r_correlations.between_animals(ranks)
    return _Parts(
        within=within,
        between=between,
        n_animals=len(means),
        n_animals_of_several_cells=len(set(animals[shares_animal])),
        r_code=r_code,
    )


def _doubts_about_animals(parts: _Parts) -> tuple[str, ...]:
    warnings = []
    if parts.n_animals_of_several_cells < _FEWEST_ANIMALS:
        warnings.append(
            "There are too few animals with several cells each to rely on p and the intervals. "
            "Record from more animals."
        )
    are_opposed = parts.within.value * parts.between.value < 0
    if are_opposed and min(parts.within.p, parts.between.p) < ALPHA:
        warnings.append(
            "The correlation within animals has the opposite sign to that between animals. Report "
            "both, because the correlation over all cells mixes the two."
        )
    return tuple(warnings)


def _contrast(one: _Pair, other: _Pair, *, ranked: bool) -> aisid.Result:
    """Test whether two correlations differ.

    Each cell is left out of both at once, so that what the two correlations share is kept.
    """
    key = identity.cluster_column(one.cells)
    clusters = np.concatenate([one.cells[key], other.cells[key]])
    n_first = len(one.cells)
    values = block_diag(*(pair.cells[[pair.x, pair.y]].to_numpy() for pair in (one, other)))
    batches = inference.batches_of(clusters, values)

    def both_zs(weights: Array) -> Array:
        rs = [
            inference.weighted_r(one.x_values, one.y_values, weights[:, :n_first], ranked=ranked),
            inference.weighted_r(
                other.x_values, other.y_values, weights[:, n_first:], ranked=ranked
            ),
        ]
        return fisher_z(np.array(rs))

    fewest = min(one.cells[key].nunique(), other.cells[key].nunique())
    z = inference.jackknife(
        lambda weights: np.subtract(*both_zs(weights)), batches, most_dof=fewest - 1
    )
    # A difference in z becomes one in r by laying it evenly about the mean of the two z.
    middle = both_zs(np.ones((1, len(clusters)))).mean()
    halves = np.array([z.value, z.low, z.high]) / 2
    value, low, high = np.tanh(middle + halves) - np.tanh(middle - halves)

    name = "Spearman" if ranked else "Pearson"
    noun = identity.cluster_noun(one.cells)
    warnings = []
    if fewest < _FEWEST_CONTRASTED:
        warnings.append(inference.too_few_to_rely_on(noun))
    test = Test.of(z)
    result = aisid.Result(
        kind=Kind.CONTRAST.value,
        label=f"{one.label}, less {other.label}",
        findings={
            "test": f"jackknife over {noun} of the difference in {name}'s r, as Fisher's z",
            **test.findings(),
            **wording.direction(
                [wording.difference(f"r of {one.label}", value, f"that of {other.label}")]
            ),
        },
        measures={"difference": aisid.Measure(value, interval=(low, high)), **test.measures()},
        warnings=tuple(warnings),
    )
    sides = [
        one.rows(batch=batches[:n_first]).assign(side=1),
        other.rows(batch=batches[n_first:]).assign(side=2),
    ]
    return exporting.attach(result, pd.concat(sides), r_correlations.contrast(name.lower(), z.dof))

"""Every test on simulated studies: python -m benchmarks.statistics [RUNS] [PATTERN OF NAMES]"""

from __future__ import annotations

import re
import sys
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import aisid
from aisid_statistics import comparison, rank_tests
from aisid_statistics.correlation import correlate
from aisid_statistics.curves import curves as compare_curves
from aisid_statistics.linear import Model, indicators
from aisid_statistics.regression import regress
from aisid_statistics.study import NEST, UNIT, Study

Table = dict[str, Any]
Rng = np.random.Generator
NOISY = 3.0  # the first group's SD, over that of the others


class Design(NamedTuple):
    """The cells and animals of the first group, which is the noisy one, and of each other."""

    cells: tuple[int, int]
    animals: tuple[int, int]


class Found(NamedTuple):
    p: float | None
    interval: Any
    truth: float
    warned: bool


class Clean(Study):
    """A study whose table needs no parsing or averaging, which would take most of the time."""

    def numbers(self, name: str) -> pd.Series[float]:
        return self.frame[name]

    def is_text(self, name: str) -> bool:
        return name == "group"

    def cells(self, numeric: Sequence[str], by: Sequence[str] = ()) -> tuple[pd.DataFrame, str]:
        return self.frame, ""


def study(table: Table, nested: bool) -> Study:
    keys = {UNIT: table["cell"].astype(str)}
    if nested:
        keys[NEST] = table["animal"].astype(str)
    return Clean(pd.DataFrame(table | keys), "simulated")


def stacked(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


DESIGNS = (
    Design((4, 4), (3, 3)),
    Design((4, 20), (3, 10)),
    Design((12, 20), (5, 5)),
    Design((20, 20), (10, 10)),
)


def cells(rng: Rng, design: Design, groups: int = 2, nested: bool = False) -> Table:
    """Groups that do not differ. If `nested`, half of the variance lies between animals."""
    parts = []
    for i in range(groups):
        n, animals = (sizes[i > 0] for sizes in design)
        animal = np.r_[np.arange(animals), rng.integers(0, animals, n - animals)]
        x, y, z, slope = (_trait(rng, animal, animals, nested=nested) for _ in range(4))
        spread = NOISY if i == 0 else 1
        parts.append(
            {
                "group": np.full(n, "abcd"[i]),
                "later": np.full(n, float(i > 0)),
                "animal": animal + 100 * i,
                "cell": np.arange(n) + 100 * i,
                "x": x,
                "y": spread * y,
                "z": z,
                "slope": spread * slope,
            }
        )
    return stacked(parts)


def _trait(rng: Rng, animal: Any, n_animals: int, *, nested: bool) -> Any:
    """Draw a value with a variance of 1 for each cell, given the index of its `animal`."""
    by_cell = rng.normal(size=len(animal))
    if not nested:
        return by_cell
    return (by_cell + rng.normal(size=n_animals)[animal]) / np.sqrt(2)


def _first(result: aisid.Result, table: str, truth: float, row: int = 0) -> Found:
    values = result.rows(table)[row]
    return Found(result.p.value, (values["low"], values["high"]), truth, bool(result.warnings))


def _compared(table: Table, nested: bool, truth: float, test: str = "auto") -> Found:
    values = {str(name): table["y"][table["group"] == name] for name in np.unique(table["group"])}
    paired = len(values) == 2 and len(set(table["cell"])) < len(table["cell"])
    rows = {comparison.GROUP: table["group"], comparison.VALUE: table["y"], UNIT: table["cell"]}
    frame = pd.DataFrame(rows | ({NEST: table["animal"]} if nested else {}))
    found, *_ = comparison.outcome_of(frame, values, paired, test)
    return Found(found.p, found.differences[0][1:3], truth, bool(found.warnings))


def groups(
    rng: Rng, design: Design, effect: float, nested: bool = False, n: int = 2, test: str = "auto"
) -> Found:
    table = cells(rng, design, n, nested)
    table["y"] += 3 * effect * table["later"]
    return _compared(table, nested, 3 * effect, test)


def without_own_variances(rng: Rng, design: Design, effect: float) -> Found:
    """clubSandwich's default, which shows what the extra step in the degrees of freedom is for."""
    table = cells(rng, design, nested=True)
    table["y"] += 3 * effect * table["later"]
    model = Model(table["y"], indicators(table["group"], ["a", "b"]), table["animal"])
    found = model.effect(np.array([-1, 1]))
    return Found(found.p, (found.low, found.high), 3 * effect, warned=False)


def repeated(
    rng: Rng, design: Design, effect: float, nested: bool = False, n: int = 2, test: str = "auto"
) -> Found:
    """Each cell is measured `n` times, and the effect varies by cell and by animal."""
    table = cells(rng, design, 1, nested)
    changes = (0, table["y"] + 3 * effect, table["z"] + 3 * effect)
    rows = [
        table | {"y": table["x"] + changes[i], "group": np.full(design.cells[0], "abc"[i])}
        for i in range(n)
    ]
    return _compared(stacked(rows), nested, 3 * effect, test)


def within_animals(rng: Rng, design: Design, effect: float) -> Found:
    """Each animal gives cells to both groups, and the effect varies by animal."""
    table = cells(rng, Design(design.cells, (design.animals[0],) * 2))
    table["animal"] %= 100
    usual, response = rng.normal(size=(2, design.animals[0]))[:, table["animal"]]
    table["y"] += usual + (3 * effect + 2 * response) * table["later"]
    return _compared(table, True, 3 * effect)


def two_factors(rng: Rng, design: Design, effect: float, nested: bool = False) -> Found:
    table = cells(rng, design, 4, nested)
    one, other = (np.isin(table["group"], [*levels]) for levels in ("bd", "cd"))
    table["y"] += other + 4 * effect * (table["group"] == "b")
    table |= {"one": one.astype(str), "other": other.astype(str)}
    found = comparison.two_factors(study(table, nested), "y", ["one", "other"], None)
    return _first(found, "differences", 4 * effect)


def correlation(rng: Rng, design: Design, effect: float, part: str, nested: bool = False) -> Found:
    table, r, ranked = cells(rng, design, 1, nested), 0.6 * effect, part == "spearman"
    table["y"] = r * table["x"] + np.sqrt(1 - r**2) * table["z"]
    (result,) = correlate(study(table, nested), ["x"], ["y"], method=part if ranked else "pearson")
    p, found = (result.measures[f"{part}_{name}"] for name in "pr")
    truth = 6 / np.pi * np.arcsin(r / 2) if ranked else r
    return Found(p.value, found.interval, truth, bool(result.warnings))


def contrast(rng: Rng, design: Design, effect: float, nested: bool = False) -> Found:
    table = cells(rng, design, 2, nested)
    r = 0.2 + 0.6 * effect * table["later"]
    table["y"] = r * table["x"] + np.sqrt(1 - r**2) * table["z"]
    result = correlate(
        study(table, nested), ["x"], ["y"], groups=["group"], method="pearson", contrast=True
    )[-1]
    return Found(result.p.value, result.difference.interval, -0.6 * effect, bool(result.warnings))


def regression(
    rng: Rng, design: Design, effect: float, x: list[str], nested: bool = False
) -> Found:
    table = cells(rng, design, 2, nested)
    table["y"] += 3 * effect * (table["later"] if x[0] == "group" else table["x"])
    result = regress(study(table, nested), "y", x)
    return _first(result, "terms", 3 * effect, 1)._replace(p=result.rows("terms")[1]["p"])


def curves(rng: Rng, design: Design, effect: float, nested: bool = False) -> Found:
    table = cells(rng, design, 2, nested)
    table = stacked([table | {"x": 0 * table["x"] + x} for x in range(4)])
    table["y"] += (table["slope"] + 3 * effect * table["later"]) * table["x"]
    table["y"] += rng.normal(size=len(table["y"]))
    found = compare_curves(study(table, nested), "x", "y", "group", None, None)
    return _first(found, "differences", 3 * effect, 1)


TESTS: dict[str, Callable[[Rng, Design, float], Found]] = {
    **{
        f"Two groups: {test}": partial(groups, test=test)
        for test in ("auto", "welch", "brunner-munzel", "t", "mann-whitney")
    },
    **{f"Pairs: {test}": partial(repeated, test=test) for test in ("auto", "paired-t", "wilcoxon")},
    **{
        f"Three groups: {test}": partial(groups, n=3, test=test)
        for test in ("auto", "anova", "ranks", "dunnett", "kruskal")
    },
    "Three conditions of each cell": partial(repeated, n=3),
    "Two factors": two_factors,
    **{f"Correlation: {name}": partial(correlation, part=name) for name in ("pearson", "spearman")},
    "Contrast of correlations": contrast,
    "Regression on numbers": partial(regression, x=["x", "z"]),
    "Regression on a category": partial(regression, x=["group", "x"]),
    "Curves": curves,
    "Nested: two groups": partial(groups, nested=True),
    "Nested: two groups, without the extra step": without_own_variances,
    "Nested: three groups": partial(groups, n=3, nested=True),
    "Nested: both groups in each animal": within_animals,
    "Nested: pairs": partial(repeated, nested=True),
    "Nested: three conditions of each cell": partial(repeated, n=3, nested=True),
    "Nested: two factors": partial(two_factors, nested=True),
    **{
        f"Nested: correlation, {part}": partial(correlation, part=part, nested=True)
        for part in ("pearson", "spearman", "within", "between")
    },
    "Nested: contrast": partial(contrast, nested=True),
    "Nested: regression": partial(regression, x=["x", "group"], nested=True),
    "Nested: curves": partial(curves, nested=True),
}


def rates(name: str, design: Design, runs: int) -> list[float]:
    """In percent: false positives, coverage, both with warned runs excused, too small, power."""
    rng = np.random.default_rng([*name.encode(), *design.cells])
    if all(TESTS[name](rng, design, 0).warned for _ in range(50)):
        runs = 2  # aisid calls this design too small
    null = [TESTS[name](rng, design, 0) for _ in range(runs)]
    real = [TESTS[name](rng, design, 1) for _ in range(runs // 2)]
    false = _significant(null)
    found = _significant(real)
    low, high = np.array([f.interval for f in real], float).T
    missed = (low > real[0].truth) | (high < real[0].truth)
    quiet = np.array([not run.warned for run in null])
    quiet_real = np.array([not run.warned for run in real])
    shares = false, ~missed, false & quiet, ~(missed & quiet_real), np.array(runs == 2), found
    return [100 * share.mean() for share in shares]


def _significant(runs: Sequence[Found]) -> Any:
    return np.array([run.p is not None and run.p < 0.05 for run in runs])


RANK_TESTS: dict[str, tuple[Callable[..., object], ...]] = {
    "brunner-munzel": (partial(rank_tests.brunner_munzel, among=1), stats.brunnermunzel),
    "mann-whitney": (partial(rank_tests.mann_whitney, among=1), stats.mannwhitneyu),
    "wilcoxon": (rank_tests.signed_ranks, stats.wilcoxon),
}


def peak_bytes(test: Callable[..., object], n_rows: int) -> int:
    """The most memory that a test of two groups takes, with this many rows in all."""
    first, second = np.random.default_rng(0).normal(size=(2, n_rows // 2))
    tracemalloc.start()
    try:
        test(first, second)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def memory_of_ranks(n_rows: int = 100_000) -> None:
    """Ours also give the median shift and its interval, which scipy's do not."""
    print(f"| Test of {n_rows:,} rows | Peak memory | Over scipy's test |")
    print("| --- " * 3 + "|")
    for name, tests in RANK_TESTS.items():
        ours, theirs = (peak_bytes(test, n_rows) for test in tests)
        print(f"| {name} | {ours / 1e6:.1f} MB | {ours / theirs:.1f} |")


def main(runs: int, words: str) -> None:
    print("| Test | False positives | Coverage | Without a warning | Too small | Power |")
    print("| --- " * 6 + "|")
    for name in (name for name in TESTS if re.search(words, name)):
        n_runs = runs // 10 if "dunnett" in name else runs  # its interval takes scipy 0.1 s
        table = np.array(Parallel(-1)(delayed(rates)(name, design, n_runs) for design in DESIGNS))
        small = table[:, 4] == 100
        false, covered, false_quiet, covered_quiet = table[~small, :4].T
        print(
            f"| {name} | {false.max():.1f}% | {covered.min():.1f}% | {false_quiet.max():.1f}%, "
            f"{covered_quiet.min():.1f}% | {', '.join(np.array([*'ABCD'])[small]) or '-'} "
            f"| {table[-1, 5]:.0f}% |",
            flush=True,
        )
    if re.search(words, "Memory"):
        print()
        memory_of_ranks()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000, " ".join(sys.argv[2:]))

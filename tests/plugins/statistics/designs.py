"""A simulated study, and a question of each design to ask of it."""

from functools import partial

import numpy as np
import pandas as pd

from aisid_statistics import compare, compare_curves, correlate, regress


def simulated(n_animals=12, seed=0):
    """Cells of unequal animals and groups. Each is measured three times."""
    rng = np.random.default_rng(seed)
    animal = np.repeat(np.arange(n_animals), rng.integers(3, 7, n_animals))
    n = len(animal)
    cells = pd.DataFrame({"animal": animal, "cell": [f"c{i}" for i in range(n)]})
    cells["genotype"] = np.where(animal % 3 == 0, "ko", "wt")
    cells["line"] = np.array(["a", "b", "c"])[animal % 3]
    cells["sex"] = np.where(animal % 2, "F", "M")
    cells["layer"] = rng.choice(["2", "5"], n)
    cells["layer"] = "L" + cells["layer"]
    cells["x"] = rng.normal(size=n) + rng.normal(size=n_animals)[animal]
    cells["z"] = rng.normal(3, 1, size=n)
    spread = np.where(cells["genotype"] == "ko", 2.5, 1)
    cells["y"] = 0.4 * cells["x"] + spread * (
        rng.normal(size=n) + rng.normal(size=n_animals)[animal]
    )
    cells["coarse"] = cells["y"].round()
    cells["rough"] = cells["x"].round()
    cells["apart"] = cells["y"] + 100 * (cells["line"] == "b")
    cells["silent"] = cells["y"].where(cells["line"] != "a", 0)
    steps = pd.concat([cells.assign(step=step) for step in range(3)], ignore_index=True)
    steps["y"] += steps["step"] * (0.2 * steps["x"] + 0.3) + rng.normal(size=len(steps))
    return cells, steps.drop(index=[n + 1, 2 * n + 4, 2 * n + 9])


CELLS, STEPS = simulated()
MANY = simulated(70)[0].drop(columns="cell")  # more than a jackknife leaves out one by one
FEW = CELLS[:8]
TWO = partial(compare, y="y", group="genotype")
THREE = partial(compare, y="y", group="line")
PAIRS = partial(compare, y="y", versus="x")
TIED_PAIRS = partial(compare, y="coarse", versus="rough", test="wilcoxon")
FACTORS = partial(compare, y="y", group=["genotype", "sex"])
CORRELATION = partial(correlate, x="x", y="y")
RANKS = partial(CORRELATION, method="spearman")
CURVES = partial(compare_curves, x="step", y="y")

DESIGNS = {
    **{
        test: (CELLS, partial(TWO, test=test))
        for test in ("welch", "t", "brunner-munzel", "mann-whitney")
    },
    "exact mann-whitney": (CELLS[:12], partial(TWO, test="mann-whitney")),
    "tied brunner-munzel": (CELLS, partial(TWO, y="coarse", test="brunner-munzel")),
    "paired-t": (CELLS, partial(PAIRS, test="paired-t")),
    "wilcoxon": (MANY, partial(PAIRS, test="wilcoxon")),
    "exact wilcoxon": (CELLS[:20], partial(PAIRS, test="wilcoxon")),
    "tied wilcoxon": (CELLS, TIED_PAIRS),
    "exact tied wilcoxon": (FEW, TIED_PAIRS),
    **{
        test: (CELLS, partial(THREE, test=test))
        for test in ("anova", "ranks", "kruskal", "dunnett")
    },
    "ranks that do not overlap": (CELLS, partial(THREE, y="apart", test="ranks")),
    "a silent group": (CELLS, partial(THREE, y="silent", test="anova")),
    "repeated": (STEPS, partial(compare, y="y", group="step")),
    "two factors": (CELLS, FACTORS),
    "nested": (CELLS, partial(TWO, nest="animal")),
    "nested, three groups": (CELLS, partial(THREE, nest="animal")),
    "nested, within animals": (CELLS, partial(TWO, group="layer", nest="animal")),
    "nested pairs": (CELLS, partial(PAIRS, nest="animal")),
    "nested and repeated": (STEPS, partial(compare, y="y", group="step", nest="animal")),
    "nested factors": (CELLS, partial(FACTORS, nest="animal")),
    "split plot": (STEPS, partial(compare, y="y", group=["step", "genotype"])),
    "pearson": (CELLS, partial(CORRELATION, method="pearson")),
    "spearman": (CELLS, RANKS),
    "exact spearman": (FEW, RANKS),
    "exact tied spearman": (FEW[:7], partial(RANKS, y="coarse")),
    "nested pearson": (CELLS, partial(CORRELATION, method="pearson", nest="animal")),
    "nested spearman": (CELLS, partial(RANKS, nest="animal")),
    "contrast of groups": (CELLS, partial(RANKS, group="genotype", contrast=True)),
    "contrast of columns": (MANY, partial(CORRELATION, x=["x", "z"], contrast=True)),
    "regression": (MANY, partial(regress, y="y", x="x*z")),
    "regression on categories": (CELLS, partial(regress, y="y", x=["line*x", "z"])),
    "nested regression": (CELLS, partial(regress, y="y", x=["x", "genotype"], nest="animal")),
    "one curve": (STEPS, CURVES),
    "curves": (STEPS, partial(CURVES, group="line")),
    "nested curves": (STEPS, partial(CURVES, group="genotype", nest="animal")),
}


def answers(name, table=None, **more):
    own_table, question = DESIGNS[name]
    found = question(own_table if table is None else table, **more)
    return [found] if hasattr(found, "kind") else list(found)

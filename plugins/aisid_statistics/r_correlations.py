"""The statements of R that repeat the tests of a correlation, on the exported columns x and y."""

from __future__ import annotations

from aisid_statistics.rank_tests import PMethod

# `z` gives the statistic of the rows that it is told to keep.
_JACKKNIFE = (
    "jackknife <- function(z, batch, least = 0, df = length(unique(batch)) - 1) {"
    "o <- sapply(unique(batch), function(k) z(batch != k)); "
    "t <- z(TRUE) / max(least, sqrt((length(o) - 1) * mean((o - mean(o))^2))); "
    "data.frame(t, df, p = 2 * pt(-abs(t), df))}"
)
_CLUSTERED = (
    "clustered <- function(e, method) jackknife(function(k) "
    "atanh(cor(e$x[k], e$y[k], method = method)), e$batch, max(nrow(e) - 3, 1)^-0.5)"
)
# cor.test has no exact p where there are ties, so this tries every order.
_ALL_ORDERS = (
    "o <- matrix(1); for (n in 2:nrow({d})) "
    "o <- do.call(rbind, lapply(1:n, function(i) cbind(i, o + (o >= i)))); "
    "a <- rank({d}$x) - mean(rank({d}$x)); b <- rank({d}$y); "
    "data.frame(S = (n^3 - n) * (1 - cor(a, b)) / 6, "
    "p = mean(abs(matrix(b[o], ncol = n) %*% a) >= abs(sum(a * b)) - 1e-9))"
)


def independent(ranks: PMethod | None, frame: str = "d") -> str:
    """Pearson's test, or Spearman's if it is said how the `ranks` got their p."""
    return {
        None: "cor.test({d}$x, {d}$y)",
        PMethod.EXACT: 'cor.test({d}$x, {d}$y, method = "spearman", exact = TRUE)',
        PMethod.ENUMERATED: _ALL_ORDERS,
        PMethod.APPROXIMATE: "cor.test(rank({d}$x), rank({d}$y))",
    }[ranks].format(d=frame)


def over_all_cells() -> list[str]:
    return [_JACKKNIFE, _CLUSTERED, 'clustered(d, "pearson")', 'clustered(d, "spearman")']


def within_animals(*, ranked: bool) -> list[str]:
    """These follow `over_all_cells`."""
    values = "transform(d, x = rank(x), y = rank(y))" if ranked else "d"
    return [
        f"w <- transform({values}, x = x - ave(x, animal_id), y = y - ave(y, animal_id))",
        'clustered(subset(w, ave(x, animal_id, FUN = length) > 1), "pearson")',
    ]


def between_animals(ranks: PMethod | None) -> list[str]:
    return ["means <- aggregate(cbind(x, y) ~ animal_id, d, mean)", independent(ranks, "means")]


def contrast(method: str, dof: float) -> list[str]:
    """The column `side` is 1 in the rows of the first correlation, and 2 in those of the other."""
    return [
        _JACKKNIFE,
        f'z <- function(k) atanh(cor(d$x[k], d$y[k], method = "{method}"))',
        f"jackknife(function(k) z(k & d$side == 1) - z(k & d$side == 2), d$batch, df = {dof:g})",
    ]

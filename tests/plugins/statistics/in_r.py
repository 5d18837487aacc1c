"""Run lines of R, and compare the tests that they print with those of a result."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PACKAGES = ("nlme", "clubSandwich", "multcomp", "survival")
# Each test that a line prints becomes a row of: statistic, numerator's df, df, p.
READER = r"""
figures <- function(x) {
  if (inherits(x, "htest"))
    return(c(x$statistic, tail(c(NA, NA, x$parameter), 2), x$p.value))
  if (inherits(x, "summary.glht")) return(cbind(x$test$tstat, NA, x$df, x$test$pvalues))
  if (inherits(x, "survdiff")) return(c(x$chisq, NA, 1, pchisq(x$chisq, 1, lower.tail = FALSE)))
  if (inherits(x, "summary.lm")) {
    f <- x$fstatistic
    return(rbind(c(f, pf(f[1], f[2], f[3], lower.tail = FALSE)),
                 cbind(coef(x)[, 3], NA, f[3], coef(x)[, 4])))
  }
  if (inherits(x, "Wald_test_clubSandwich")) return(c(x$Fstat, x$df_num, x$df_denom, x$p_val))
  if (is.data.frame(x) && ncol(x) == 2) return(c(x[[1]], NA, NA, x$p))
  if (is.data.frame(x)) return(cbind(x[["t"]], NA, x$df, x$p))
  do.call(rbind, lapply(x, figures))
}
lines <- readLines("lines.R")
for (i in seq_along(lines)) {
  scope <- new.env()
  found <- NULL
  for (statement in parse(text = lines[i])) {
    shown <- withVisible(eval(statement, scope))
    if (!shown$visible) next
    capture.output(print(shown$value))
    if (is.numeric(shown$value)) {  # the corrected p of the last few tests
      found[tail(seq_len(nrow(found)), length(shown$value)), 4] <- shown$value
    } else found <- rbind(found, figures(shown$value))
  }
  write.table(cbind(i, found), "found.txt", append = i > 1, row.names = FALSE, col.names = FALSE)
}
"""


def require_r():
    if not shutil.which("Rscript"):
        pytest.skip("Rscript is not installed")
    loading = "; ".join(f"stopifnot(nzchar(system.file(package = '{own}')))" for own in PACKAGES)
    if subprocess.run(["Rscript", "-e", loading], capture_output=True, check=False).returncode:
        pytest.skip(f"R lacks one of {', '.join(PACKAGES)}")


def run_in_r(lines):
    """For each line, the figures of the tests that it prints."""
    Path("lines.R").write_text("\n".join(lines) + "\n", "ascii")
    Path("reader.R").write_text(READER, "ascii")
    done = subprocess.run(["Rscript", "reader.R"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    found = pd.read_csv("found.txt", sep=" ", header=None, index_col=0)
    return [found.loc[[i + 1]].to_numpy(float) for i in range(len(lines))]


def figures_of(result):
    """The same figures of each test in a result, as --json gives them."""
    flat = result.as_dict()
    names = ("statistic", "numerator_degrees_of_freedom", "degrees_of_freedom", "p")
    tests = [[flat.get(name) for name in names]]
    for table in {"terms", "differences", "slopes", "tests"} & set(result.tables):
        tests += [
            [row.get("f", row.get("statistic")), row.get("numerator_dof"), row["dof"], row["p"]]
            for row in result.rows(table)
        ]
    return np.array(tests, float)


def disagreements(ours, theirs):
    """Those of our tests that R did not print, to within 1%."""
    return [
        test.tolist()
        for test in ours
        if not np.isclose(theirs, test, rtol=0.01, atol=0, equal_nan=True).all(axis=1).any()
    ]

"""Write the rows that were tested, so that a result's line of R can repeat its test.

An analysis attaches its rows, and R code that finds them in the data frame `d`. `finish` writes
the rows of all the results as one table, and begins each line by reading it.
"""

from __future__ import annotations

import os
import re
import tempfile
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import identity
from aisid_statistics.study import NEST, UNIT, Study

Export = str | PathLike[str] | None

_DEFAULT_NAME = "tested.csv"  # what a line of R reads if no file was asked for
_MARK = "aisid_row"  # the first heading, by which an earlier export is known
_ROWS_OF = "_rows_of_"  # with the name of a finding, the table that its R code works on
_FOR_READERS = ("cell", "animal", "pair")  # R does not use these columns
_TAKEN = (
    *(_MARK, "analysis", *_FOR_READERS, "cell_id", "animal_id", "variance", "is_limit"),
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"),
)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a cell begins that a spreadsheet would run
_NUMBER = re.compile(r"[-+]?[\d.]+")


def plain_names(names: Sequence[str]) -> list[str]:
    """Headings that R takes as they are, and that differ from each other and from our own."""
    plain: list[str] = []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).replace("μ", "u").encode("ascii", "ignore")
        word = re.sub(r"\W+", "_", letters.decode()).strip("_")
        if not word[:1].isalpha():
            word = f"x{word}"
        while word in plain or word in _TAKEN:
            word += "_"
        plain.append(word)
    return plain


def rows_of(cells: pd.DataFrame, columns: Mapping[str, object]) -> pd.DataFrame:
    """The `columns`, beside each row's cell and animal, in the order of those."""
    keys = {"cell_id": UNIT}
    if identity.is_nested(cells):
        keys = {"animal_id": NEST, **keys}
    numbers = {name: pd.factorize(cells[key], sort=True)[0] + 1 for name, key in keys.items()}
    values = {name: np.asarray(column) for name, column in columns.items()}
    rows = pd.DataFrame({**identity.names_of(cells), **numbers, **values})
    return rows.sort_values(list(keys), kind="stable")


def attach(
    result: aisid.Result, rows: pd.DataFrame, statements: Sequence[str], finding: str = "r_code"
) -> aisid.Result:
    """Add the statements of R that repeat a test, and the rows that they work on."""
    table = {str(name): np.array(column.tolist()) for name, column in rows.items()}
    return replace(
        result,
        findings={**result.findings, finding: "; ".join(statements)},
        tables={**result.tables, _ROWS_OF + finding: table},
    )


def finish(results: Sequence[aisid.Result], study: Study, export: Export) -> list[aisid.Result]:
    """Complete each line of R, and write the rows if there is a file to `export` them to."""
    path = Path(export or _DEFAULT_NAME)
    n_analyses = sum(len(_attached(result)) for result in results)
    analyses: list[pd.DataFrame] = []
    finished = []
    for result in results:
        findings = dict(result.findings)
        for finding in _attached(result):
            rows = pd.DataFrame(dict(result.tables[_ROWS_OF + finding]))
            reading = _reading(path, rows)
            if n_analyses > 1:
                rows.insert(0, "analysis", len(analyses) + 1)
                reading += f"; d <- subset(d, analysis == {len(analyses) + 1})"
            findings[finding] = f"{reading}; {findings[finding]}"
            analyses.append(rows)
        tables = {
            name: table for name, table in result.tables.items() if not name.startswith(_ROWS_OF)
        }
        finished.append(replace(result, findings=findings, tables=tables))
    if export:
        _write(pd.concat(analyses), path, study)
    return finished


def _attached(result: aisid.Result) -> list[str]:
    return [name for name in result.findings if _ROWS_OF + name in result.tables]


def _reading(path: Path, rows: pd.DataFrame) -> str:
    """R must not take a group such as NA, F or 0.50 for anything but its name."""
    arguments = [_quoted(path.as_posix())]
    texts = [name for name in rows.select_dtypes(exclude="number") if name not in _FOR_READERS]
    if texts:
        classes = ", ".join(f'{name} = "character"' for name in texts)
        arguments += ['encoding = "UTF-8"', 'na.strings = ""', f"colClasses = c({classes})"]
    return f"d <- read.csv({', '.join(arguments)})"


def r_factor(column: str, levels: Sequence[str]) -> str:
    """The statement that gives an exported column its levels, in their order."""
    quoted = ", ".join(_quoted(_guarded(level)) for level in levels)
    return f"d${column} <- factor(d${column}, c({quoted}))"


def _quoted(text: str) -> str:
    """A string of R, in ASCII so that it means the same in every locale."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[^ -~]", lambda found: f"\\U{{{ord(found[0]):x}}}", escaped) + '"'


def _guarded(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text


def _write(rows: pd.DataFrame, path: Path, study: Study) -> None:
    if path.suffix.lower() != ".csv":
        raise aisid.UsageError(f"--export writes a CSV table, so {path} must end in .csv.")
    for name in rows.select_dtypes(exclude="number"):
        rows[name] = rows[name].map(_guarded, na_action="ignore")
    rows.insert(0, _MARK, np.arange(len(rows)) + 1)
    content = rows.to_csv(index=False).encode("utf-8-sig", "replace")  # Excel needs the signature.
    try:
        _require_replaceable(path, study)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            scratch = Path(folder, path.name)
            scratch.write_bytes(content)
            os.replace(scratch, path)  # noqa: PTH105
    except OSError as error:
        raise aisid.InputError(
            f"{path} cannot be written: {error.strerror or error}. Close the program that holds "
            "it, such as Excel, or choose another place."
        ) from error


def _require_replaceable(path: Path, study: Study) -> None:
    if not path.exists():
        return
    sources = [Path(source.path) for source in study.inputs]
    if any(source.exists() and source.samefile(path) for source in sources):
        raise aisid.InputError(f"{path} is one of the sources. Name another file for --export.")
    with path.open("r+", encoding="utf-8-sig", errors="replace") as file:
        is_export = file.read(len(_MARK) + 1) == f"{_MARK},"
    if not is_export:
        raise aisid.InputError(
            f"{path} was not written by --export, so it was left as it is. Name another file."
        )

"""`aisid correlate`, `compare`, `regress`, `curves`, `histogram` and `overlay`."""

import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import aisid
import aisid_statistics
from aisid_statistics.choices import Kind, Method, Rows, Test
from aisid_statistics.flags import COMMON, option
from aisid_statistics.keeping import Keeping, Question, as_archived

log = logging.getLogger("aisid")


Sources = Annotated[
    list[Path], typer.Argument(help="Archives (.h5), CSV or xlsx tables.", metavar="SOURCE...")
]


Group = Annotated[str | None, option("The column that names the groups.")]
Control = Annotated[
    str | None,
    option(
        "The group that the others are compared with. By default it is one with a name such as "
        "control, wt or baseline, or else the first in sorted order.",
        "GROUP",
    ),
]
Bin = Annotated[
    float | None,
    option("The width of the bins. By default it suits the data.", "WIDTH", "Analysis"),
]
Export = Annotated[
    Path | None,
    option(
        "Write the tested rows to this CSV file. The R code that is printed with the result "
        "repeats the test on that file.",
        "FILE",
        "Output",
    ),
]
Results = list["aisid.Result"]


def _rows(
    on: Annotated[
        str | None,
        option("The column on which the sources are joined. By default it is cell.", panel="Rows"),
    ] = None,
    where: Annotated[
        list[str] | None,
        option(
            'Keep only the rows that meet a condition, such as genotype=wt or "age>10". Repeat it '
            "for more.",
            "TEST",
            COMMON,
        ),
    ] = None,
    unit: Annotated[
        str | None,
        option(
            "The column that names the cell. Rows of one cell are averaged, and count once.",
            panel="Rows",
        ),
    ] = None,
    nest: Annotated[
        str | None,
        option(
            "The column that names the animal, so that the test allows for cells of one animal "
            "being alike."
        ),
    ] = None,
    by: Annotated[
        Literal["cell", "site"],
        option(
            "How to turn an archive into rows: cell (the default) gives a row for each cell, and "
            "site a row for each site or other result.",
            "ROW",
            "Rows",
        ),
    ] = "cell",
    repeats: Annotated[
        bool,
        typer.Option(
            "--repeats",
            help="Average the rows of a cell that has several, such as one for each neurite or "
            "branch.",
            rich_help_panel="Rows",
        ),
    ] = False,
) -> Rows:
    return Rows(on=on, where=where or (), unit=unit, nest=nest, by=by, repeats=repeats)


def _json_with_tables(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    (result,) = results
    return _with_tables(result)


def _with_tables(result: "aisid.Result") -> dict[str, Any]:
    tables = {name: result.rows(name) for name in result.tables if not name.startswith("_")}
    return result.as_dict() | tables


def _json_of_correlations(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    pairs = [result for result in results if result.kind == Kind.CORRELATION]
    return {
        "pairs": [pair.settings["columns"] | _with_tables(pair) for pair in pairs],
        "contrasts": [result.as_dict() for result in results if result.kind == Kind.CONTRAST],
    }


def correlate(
    sources: Sources,
    x: Annotated[list[str], option("The first column of a pair to correlate. Repeat it for more.")],
    y: Annotated[
        list[str], option("The second column of a pair to correlate. Repeat it for more.")
    ],
    group: Annotated[
        list[str] | None, option("Correlate within each value of this column. Repeat it for more.")
    ] = None,
    method: Annotated[
        Method,
        option(
            "The coefficient to test: auto (the default), pearson or spearman.",
            "METHOD",
            "Analysis",
        ),
    ] = "auto",
    contrast: Annotated[
        bool,
        typer.Option(
            "--contrast", help="Test whether the correlations differ.", rich_help_panel="Analysis"
        ),
    ] = False,
    heatmap: Annotated[
        bool,
        typer.Option(
            "--heatmap",
            help="Draw --figure as a heat map, not as scatter plots.",
            rich_help_panel="Output",
        ),
    ] = False,
    export: Export = None,
    *,
    rows: Rows,
) -> Results:
    """Correlate measures across cells: each --x with each --y.

    Example: aisid correlate lab.h5 --x morphology_abd_segments --y spikes_half_width_ms
    """
    results = aisid_statistics.correlate(
        sources, x, y, group=group, method=method, contrast=contrast, export=export, **rows
    )
    return [replace(result, settings={**result.settings, "heatmap": heatmap}) for result in results]


def compare(
    sources: Sources,
    y: Annotated[str, option("The column of values to compare.")],
    group: Annotated[
        list[str] | None, option("The column that names the groups. Repeat it for two factors.")
    ] = None,
    versus: Annotated[
        str | None,
        option("A second column of the same cells to compare with, in place of --group."),
    ] = None,
    control: Control = None,
    test: Annotated[
        Test,
        option(
            "The test to use: auto (the default), welch, brunner-munzel, t or mann-whitney for "
            "two groups; paired-t or wilcoxon for pairs; anova, ranks, dunnett or kruskal for "
            "more.",
            "TEST",
            "Analysis",
        ),
    ] = "auto",
    export: Export = None,
    *,
    rows: Rows,
) -> Results:
    """Compare a measure between groups of cells.

    If the same cells are in both of two groups, the test is paired.

    Example: aisid compare lab.h5 --y speed_ais_back_um_per_ms --group genotype --nest animal
    """
    result = aisid_statistics.compare(
        sources, y, group=group, versus=versus, control=control, test=test, export=export, **rows
    )
    return [result]


def regress(
    sources: Sources,
    y: Annotated[str, option("The column to predict.")],
    x: Annotated[
        list[str],
        option(
            "A column of numbers or categories to predict from. Repeat it for more; "
            "a*b adds the interaction of two."
        ),
    ],
    control: Control = None,
    export: Export = None,
    *,
    rows: Rows,
) -> Results:
    """Predict one measure from several others, by linear regression.

    The prediction is cross-validated: it is tried on cells that were left out of the fit.

    Example: aisid regress cells.csv --y half_width_ms --x abd_segments --x nabd_segments
    """
    return [aisid_statistics.regress(sources, y, x, control=control, export=export, **rows)]


def curves(
    sources: Sources,
    x: Annotated[str, option("The column along the curve, such as current_pa or distance_um.")],
    y: Annotated[
        str,
        option(
            'The column to average, or a condition such as "n_spikes>0" for the share of cells '
            "that meet it."
        ),
    ],
    group: Group = None,
    control: Control = None,
    bin: Bin = None,
    export: Export = None,
    *,
    rows: Rows,
) -> Results:
    """Average and compare curves between groups, such as firing rate against current.

    The groups are compared by a mixed model, which allows for each cell giving several points.

    Example: aisid curves lab.h5 --x current_pa --y rate_hz --group genotype --figure fi.pdf
    """
    return [
        aisid_statistics.compare_curves(
            sources, x, y, group=group, control=control, bin=bin, export=export, **rows
        )
    ]


def histogram(
    sources: Sources,
    y: Annotated[str, option("The column of values to count.")],
    group: Group = None,
    bin: Bin = None,
    *,
    rows: Rows,
) -> Results:
    """Make a histogram of one measure, for each group of cells.

    Example: aisid histogram lab.h5 --y stain_length_um --group genotype --figure lengths.pdf
    """
    return [aisid_statistics.histogram(sources, y, group=group, bin=bin, **rows)]


def overlay(
    sources: Sources,
    trace: Annotated[
        str,
        option(
            "The kind of result and its trace: spikes:vm (the default), excitability:first_spike, "
            "site:lfp, stain:stain or another.",
            "KIND:NAME",
        ),
    ] = "spikes:vm",
    group: Group = None,
    scaled: Annotated[
        bool,
        typer.Option(
            "--scaled", help="Scale each cell's trace to the same height.", rich_help_panel=COMMON
        ),
    ] = False,
    *,
    rows: Rows,
) -> Results:
    """Overlay the cells' spikes and phase plots, or other traces, with each group's mean.

    Example: aisid overlay lab.h5 --trace spikes:vm --group genotype --figure spikes.pdf
    """
    kind, _, name = trace.partition(":")
    return [aisid_statistics.overlay(sources, kind, name, group=group, scaled=scaled, **rows)]


COMMANDS: dict[str, Callable[..., Results]] = {
    command.__name__: command
    for command in (correlate, compare, regress, curves, histogram, overlay)
}
_NOT_OF_THE_QUESTION = ("sources", "export")


def _with_rows(analyse: Callable[..., Results]) -> Callable[..., Results]:
    return aisid.plugin.with_flags("rows", _rows)(analyse)


def as_command(analyse: Callable[..., Results]) -> Callable[..., None]:
    """Give an analysis the flags for rows and for output, and show and archive what it returns."""
    with_rows = _with_rows(analyse)
    as_json = _json_of_correlations if analyse is correlate else _json_with_tables

    @functools.wraps(with_rows)
    def run(*, output: aisid.plugin.Output, keeping: Keeping, **arguments: Any) -> None:
        results = with_rows(**arguments)
        output.report(results, as_json)
        flags = {name: arguments[name] for name in arguments if name not in _NOT_OF_THE_QUESTION}
        keeping.save(results, Question(command=analyse.__name__, flags=flags))

    return aisid.plugin.with_output(aisid.plugin.with_flags("keeping", Keeping)(run), archive=False)


def ask_again(question: Question, sources: list[Path]) -> Results:
    """Compute a saved statistic from its sources as they are today, ready to be saved."""
    analyse = _with_rows(COMMANDS[question["command"]])
    return as_archived(analyse(sources=sources, **question["flags"]), question)

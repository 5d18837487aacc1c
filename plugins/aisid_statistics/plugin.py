"""`aisid correlate`, `compare` and `regress`, and the hooks."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import aisid
import aisid_statistics
from aisid_statistics.choices import Method, Rows, Test

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _option(help: str, metavar: str = "COLUMN", panel: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


Sources = Annotated[
    list[Path], typer.Argument(help="Archives (.h5), CSV or xlsx tables.", metavar="SOURCE...")
]


def _rows(
    on: Annotated[
        str | None,
        _option("The column on which the sources are joined. By default it is cell.", panel="Rows"),
    ] = None,
    where: Annotated[
        list[str] | None,
        _option(
            "Keep only the rows that pass a test, such as genotype=wt or age>10.", "TEST", "Rows"
        ),
    ] = None,
    unit: Annotated[str | None, _option("The column that names the cell.", panel="Rows")] = None,
    nest: Annotated[str | None, _option("The column that names the animal.", panel="Rows")] = None,
    by: Annotated[
        Literal["cell", "site"],
        _option(
            "What one row of an archive stands for: cell (the default), or site for each result.",
            "ROW",
            "Rows",
        ),
    ] = "cell",
    repeats: Annotated[
        bool,
        typer.Option(
            "--repeats",
            help="Allow a joined table to have several rows for each cell.",
            rich_help_panel="Rows",
        ),
    ] = False,
) -> Rows:
    return Rows(on=on, where=where or (), unit=unit, nest=nest, by=by, repeats=repeats)


def _with_tables(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    (result,) = results
    return result.as_dict() | {name: result.rows(name) for name in result.tables if name[0] != "_"}


def _pairs(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    return {
        "pairs": [r.settings["columns"] | r.as_dict() for r in results if r.kind == "correlation"],
        "contrasts": [r.as_dict() for r in results if r.kind == "contrast"],
    }


def correlate(
    sources: Sources,
    x: Annotated[
        list[str], _option("The first column of a pair to correlate. Repeat it for more.")
    ],
    y: Annotated[
        list[str], _option("The second column of a pair to correlate. Repeat it for more.")
    ],
    group: Annotated[str | None, _option("Correlate within each value of this column.")] = None,
    method: Annotated[
        Method,
        _option("The coefficient to test: auto (the default), pearson or spearman.", "METHOD"),
    ] = "auto",
    contrast: Annotated[
        bool, typer.Option("--contrast", help="Test whether the correlations differ.")
    ] = False,
    *,
    rows: Rows,
    output: aisid.Output,
) -> None:
    """Correlate each --x with each --y, over cells.

    Example: aisid correlate lab.h5 --x morphology_abd_segments --y spikes_half_width_ms
    """
    results = aisid_statistics.correlate(
        sources, x, y, group=group, method=method, contrast=contrast, **rows
    )
    output.report(results, _pairs)


def compare(
    sources: Sources,
    y: Annotated[str, _option("The column of values to compare.")],
    group: Annotated[str | None, _option("The column that names the groups.")] = None,
    versus: Annotated[
        str | None,
        _option("A second column of the same cells to compare with, in place of --group."),
    ] = None,
    control: Annotated[
        str | None, _option("The group that the others are set against.", "GROUP")
    ] = None,
    test: Annotated[
        Test,
        _option(
            "The test to use: auto (the default), t, welch, mann-whitney, paired-t, "
            "wilcoxon, anova or kruskal.",
            "TEST",
        ),
    ] = "auto",
    *,
    rows: Rows,
    output: aisid.Output,
) -> None:
    """Compare groups. Cells that are in both of two groups are paired.

    Example: aisid compare lab.h5 --y speed_ais_back_um_per_ms --group genotype --nest animal
    """
    result = aisid_statistics.compare(
        sources, y, group=group, versus=versus, control=control, test=test, **rows
    )
    output.report([result], _with_tables)


def regress(
    sources: Sources,
    y: Annotated[str, _option("The column to predict.")],
    x: Annotated[list[str], _option("A column to predict from. Repeat it for more.")],
    *,
    rows: Rows,
    output: aisid.Output,
) -> None:
    """Predict --y from each --x together, and cross-validate.

    Example: aisid regress cells.csv --y half_width_ms --x abd_segments --x nabd_segments
    """
    output.report([aisid_statistics.regress(sources, y, x, **rows)], _with_tables)


@aisid.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    for command in (correlate, compare, regress):
        with_rows = aisid.with_flags("rows", _rows)(command)
        app.command(rich_help_panel="Statistics")(aisid.with_output(with_rows, archive=False))


@aisid.hookimpl
def aisid_figure(
    result: "aisid.Result", related: "Sequence[aisid.Result]"
) -> "Figure | bool | None":
    if result.kind not in ("correlation", "regression", "comparison"):
        return None
    from aisid_statistics import figures

    if result.kind == "comparison":
        return figures.groups_figure(result)
    own = [other for other in related if other.kind == result.kind]
    return result is own[0] and figures.scatter_figure(own)

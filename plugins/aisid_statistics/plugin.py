"""`aisid correlate`, `compare` and `regress`, and the hooks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import aisid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from aisid_statistics.study import Study


def _option(help: str, metavar: str = "COLUMN", panel: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


Test = Literal["auto", "t", "welch", "mann-whitney", "paired-t", "wilcoxon", "anova", "kruskal"]


def _study(
    sources: Annotated[
        list[Path], typer.Argument(help="Archives (.h5), CSV or xlsx tables.", metavar="SOURCE...")
    ],
    on: Annotated[
        str | None, _option("The column that joins the sources (cell).", panel="Rows")
    ] = None,
    where: Annotated[
        list[str] | None, _option("Keep rows such as genotype=wt or age>10.", "TEST", "Rows")
    ] = None,
    unit: Annotated[str | None, _option("The column that names the cell.", panel="Rows")] = None,
    nest: Annotated[str | None, _option("The column that names the animal.", panel="Rows")] = None,
    by: Annotated[
        Literal["cell", "site"],
        _option("An archive's rows: cell, or site for each result.", "ROW", "Rows"),
    ] = "cell",
    repeats: Annotated[
        bool,
        typer.Option(
            "--repeats", help="A joined table has several rows a cell.", rich_help_panel="Rows"
        ),
    ] = False,
) -> Any:
    from aisid_statistics.study import load

    return load(sources, on=on, unit=unit, nest=nest, where=where or (), by=by, repeats=repeats)


def _of(study: "Study", *results: "aisid.Result") -> "list[aisid.Result]":
    return [replace(result, cell=study.name, inputs=study.inputs) for result in results]


def _with_tables(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    (result,) = results
    return result.as_dict() | {name: result.rows(name) for name in result.tables if name[0] != "_"}


def _pairs(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    return {
        "pairs": [r.settings["columns"] | r.as_dict() for r in results if r.kind == "correlation"],
        "contrasts": [r.as_dict() for r in results if r.kind == "contrast"],
    }


def correlate(
    x: Annotated[list[str], _option("One of a pair; repeatable.")],
    y: Annotated[list[str], _option("The other; repeatable.")],
    group: Annotated[str | None, _option("Correlate within each value of this column.")] = None,
    method: Annotated[
        Literal["auto", "pearson", "spearman"], _option("auto, pearson or spearman.", "METHOD")
    ] = "auto",
    contrast: Annotated[
        bool, typer.Option("--contrast", help="Test whether the correlations differ.")
    ] = False,
    *,
    study: Any,
    output: aisid.Output,
) -> None:
    """Correlate each --x with each --y, over cells.

    Example: aisid correlate lab.h5 --x morphology_abd_segments --y spikes_half_width_ms
    """
    from aisid_statistics import correlation

    results = correlation.correlate(study, x, y, group=group, method=method, contrast=contrast)
    output.report(_of(study, *results), _pairs)


def compare(
    y: Annotated[str, _option("What to compare.")],
    group: Annotated[str | None, _option("The column that names the groups.")] = None,
    versus: Annotated[str | None, _option("Or a second column, of the same cells.")] = None,
    control: Annotated[
        str | None, _option("The group that the others are set against.", "GROUP")
    ] = None,
    test: Annotated[
        Test, _option("auto, t, welch, mann-whitney, paired-t, wilcoxon, anova or kruskal.", "TEST")
    ] = "auto",
    *,
    study: Any,
    output: aisid.Output,
) -> None:
    """Compare groups. Cells that are in both of two groups are paired.

    Example: aisid compare lab.h5 --y speed_ais_back_um_per_ms --group genotype --nest animal
    """
    from aisid_statistics import comparison

    if bool(group) == bool(versus):
        raise typer.BadParameter("Give either --group or --versus.")
    result = comparison.compare(study, y, group=group, versus=versus, control=control, test=test)
    output.report(_of(study, result), _with_tables)


def regress(
    y: Annotated[str, _option("What to predict.")],
    x: Annotated[list[str], _option("What from; repeatable.")],
    *,
    study: Any,
    output: aisid.Output,
) -> None:
    """Predict --y from each --x together, and cross-validate.

    Example: aisid regress cells.csv --y half_width_ms --x abd_segments --x nabd_segments
    """
    from aisid_statistics import regression

    output.report(_of(study, regression.regress(study, y, x)), _with_tables)


@aisid.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    for command in (correlate, compare, regress):
        with_study = aisid.with_flags("study", _study)(command)
        app.command(rich_help_panel="Statistics")(aisid.with_output(with_study, archive=False))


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

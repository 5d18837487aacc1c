"""What every analysing command does with its results: screen or JSON, archive, figure."""

from __future__ import annotations

import functools
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from aisid.cli.batch import outcomes
from aisid.cli.destination import Destination
from aisid.cli.flags import FigureFile, Json, OwnScales, given, option, parse_tags, with_flags
from aisid.errors import InputError, UsageError
from aisid.options import DEFAULT_ARCHIVE

if TYPE_CHECKING:
    from aisid.data.result import Result

T = TypeVar("T")
Document = Callable[[Sequence["Result"]], Mapping[str, Any]]

log = logging.getLogger("aisid")


@dataclass(kw_only=True)
class Output:
    """The user's --json, --archive, --no-archive, --cell, --tag and --figure.

    A command that is decorated with `with_output` receives one. `Output()` acts as if none of these
    flags were given.

    Attributes
    ----------
    json
        Whether the user asked for JSON. The command must then print nothing else to stdout.
    cell
        The name given with --cell, or None.
    tags
        The tags given with --tag, by their keys.
    """

    json: bool = False
    cell: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    _destination: Destination = field(default_factory=Destination)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Report an `InputError` from a block of code, and go on after that block.

        The command will then exit with status 1.

        Yields
        ------
        None
            Use it in a `with` statement.

        Raises
        ------
        UsageError
            If the block raises one, since a mistake in the command line ends the command.

        Examples
        --------
        >>> import aisid
        >>> from aisid.plugin import Output
        >>> output = Output()
        >>> recordings = []
        >>> for file in ("missing.abf", "electrodes/simulated_1.abf"):
        ...     with output.attempt():
        ...         recordings.append(aisid.read(file))
        >>> [recording.name for recording in recordings]
        ['simulated_1.abf']
        """
        try:
            yield
        except UsageError:
            raise
        except InputError as error:
            self._destination.fail(error)

    def report(self, results: Sequence[Result], document: Document | None = None) -> None:
        """Name and tag the results, show them, then archive and draw them.

        Parameters
        ----------
        results
            The results of the command. One that names no cell gets that of its first input file.
        document
            A function that makes the JSON document from the results. Without it, --json prints
            `{"results": [...]}`. Either way, the key "errors" is added.

        Examples
        --------
        >>> import aisid
        >>> from aisid.plugin import Output
        >>> output = Output(json=True, cell="cell3")
        >>> result = aisid.Result(kind="count", label="0004")
        >>> output.report([result], lambda results: {"cell": results[0].cell})
        {"cell": "cell3", "errors": []}
        """
        results = [self._stamped(result) for result in results]
        try:
            self._show(results, document)
        finally:  # a closed pipe must not cost the archive its results
            if results:
                if note := self._destination.save(results):
                    log.info("%s", note)
                self._destination.draw(results)

    def save(self, results: Sequence[Result]) -> None:
        """Archive results now, without showing them: for long runs that may be cut short.

        Parameters
        ----------
        results
            The results so far. They are named and tagged as by `report`.

        Examples
        --------
        >>> import aisid
        >>> from aisid.plugin import Output
        >>> output = Output(cell="cell3", tags={"drug": "TTX"})
        >>> output.save([aisid.Result(kind="count", label="0004")])
        >>> [(result.cell, result.tags["drug"]) for result in output.archived("cell3")]
        [('cell3', 'TTX')]
        """
        self._destination.save([self._stamped(result) for result in results])

    def progress(self, what: str) -> AbstractContextManager[Callable[[int, int], None]]:
        """Show a progress bar while a block of code runs, if stderr is a terminal.

        Parameters
        ----------
        what
            The words that stand before the bar.

        Returns
        -------
        context manager
            It gives a function that moves the bar. Call that with the number done and the total.

        Examples
        --------
        >>> from pathlib import Path
        >>> from aisid.plugin import Output
        >>> files = sorted(Path("drug").glob("*[12].abf"))
        >>> with Output().progress("Files") as show:
        ...     for done, file in enumerate(files, 1):
        ...         print(file.name)
        ...         show(done, len(files))
        simulated_cell1.abf
        simulated_cell2.abf
        """
        from aisid.report.console import progress

        return progress(what)

    def recordings(self, paths: Iterable[Path]) -> list[Path]:
        """Find the recordings that files, folders and wildcards stand for.

        Parameters
        ----------
        paths
            The paths as the user gave them.

        Returns
        -------
        list of Path
            The file of each recording, once.

        Examples
        --------
        >>> from pathlib import Path
        >>> from aisid.plugin import Output
        >>> files = Output().recordings([Path("drug")])
        >>> len(files), files[0].name
        (6, 'simulated_cell1.abf')
        """
        from aisid.pipeline.reading import recordings_among

        return recordings_among(paths, (), self._destination.fail)

    def settings(self, paths: Iterable[Path], **flags: Any) -> dict[str, Any]:
        """Complete a command's flags from the aisid.toml that goes with the data.

        Parameters
        ----------
        paths
            The files or folders of the data, beside which aisid.toml is looked for.
        **flags
            The flags, with the names and units of those of `aisid identify`. None means not given.

        Returns
        -------
        dict
            Each flag as given, or else as aisid.toml has it. One that neither sets is left out.

        Raises
        ------
        InputError
            If aisid.toml cannot be understood.
        typer.BadParameter
            If a value is not one that its flag can take.

        Examples
        --------
        >>> from pathlib import Path
        >>> from aisid.plugin import Output
        >>> _ = Path("drug/aisid.toml").write_text("junction_mv = 14.0")
        >>> Output().settings([Path("drug")], junction_mv=None, trigger_mv=-20.0, vm=None)
        {'junction_mv': 14.0, 'trigger_mv': -20.0}
        """
        from aisid.setup.settings_file import find_config

        config = find_config(paths)
        from_file = {name: value for name, value in config.options.items() if name in flags}
        if from_file:
            log.info("Settings from %s.", config.path)
        return from_file | given(**flags)

    def each(self, analyse: Callable[[Path], T], files: Sequence[Path], jobs: int = 1) -> list[T]:
        """Analyse each file, with a progress bar.

        A file that fails is reported and left out; the command will then exit with status 1.

        Parameters
        ----------
        analyse
            The function to call with each file. It raises `InputError` for one that it cannot use.
        files
            The files to analyse.
        jobs
            How many files to analyse at the same time, each in its own process.

        Returns
        -------
        list
            What `analyse` returned for each file that did not fail, in the order of `files`.

        Raises
        ------
        UsageError
            If `analyse` raises one, since a mistake in the command line ends the command.

        Examples
        --------
        >>> from pathlib import Path
        >>> import aisid
        >>> from aisid.plugin import Output
        >>> files = [Path("missing.abf"), Path("electrodes/simulated_1.abf")]
        >>> [recording.name for recording in Output().each(aisid.read, files)]
        ['simulated_1.abf']
        """
        done: list[T] = []
        with self.progress("Files") as show:
            for n, outcome in enumerate(outcomes(analyse, files, jobs), 1):
                if isinstance(outcome, InputError):
                    self._destination.fail(outcome)
                else:
                    done.append(outcome)
                show(n, len(files))
        return done

    def cell_of(self, file: Path) -> str:
        """Name the cell that a file belongs to.

        Parameters
        ----------
        file
            An input file.

        Returns
        -------
        str
            The name given with --cell, or else by the sheet beside the file, or else by its folder.

        Examples
        --------
        >>> from pathlib import Path
        >>> from aisid.plugin import Output
        >>> file = Path("cohort/simulated_01/steps.abf")
        >>> Output().cell_of(file), Output(cell="cell3").cell_of(file)
        ('simulated_01', 'cell3')
        """
        from aisid.setup.grouping import cell_of

        return self.cell or cell_of(file)

    def archived(self, cell: str | None = None, file: Path | None = None) -> list[Result]:
        """Read what the archive holds already.

        Parameters
        ----------
        cell
            The name of the cell whose results are wanted. None means those of all cells.
        file
            A file of that cell. Where several cells share the name, its folder tells which.

        Returns
        -------
        list of Result
            The latest results that are not excluded. The list is empty if there is no archive yet.

        Raises
        ------
        InputError
            If the archive cannot be read.

        Examples
        --------
        >>> import aisid
        >>> from aisid.plugin import Output
        >>> output = Output()
        >>> output.save([aisid.Result(kind="count", label="0004", cell="cell3")])
        >>> [result.label for result in output.archived("cell3")]
        ['0004']
        """
        results = self._destination.archived(cell)
        if cell is None or file is None:
            return results
        from aisid.data.belonging import Mention, of_the_same_cell
        from aisid.data.result import Result, Source

        source = Source(path=str(file.absolute()), sha256="")
        new = self._stamped(Result(kind="", label="", cell=cell, inputs=(source,)))
        return of_the_same_cell(Mention.of(new), results)

    def _show(self, results: Sequence[Result], document: Document | None) -> None:
        from aisid.report.console import console
        from aisid.report.terminal import print_results

        if not self.json:
            print_results(console(), results, each_site=self._destination.each_site)
            return
        if document:
            content = document(results)
        else:
            content = {"results": [result.as_dict() for result in results]}
        print_json({**content, "errors": self._destination.errors})

    def _stamped(self, result: Result) -> Result:
        """Give a result the user's tags, and the name of its cell if it has none."""
        from aisid.data.belonging import named_by_flag

        result = replace(result, cell=self._cell_for(result), tags={**result.tags, **self.tags})
        return named_by_flag(result) if self.cell and result.cell == self.cell else result

    def _cell_for(self, result: Result) -> str:
        if result.cell:
            return result.cell
        if result.inputs:
            return self.cell_of(Path(result.inputs[0].path))
        return self.cell or ""


def destination_of(output: Output) -> Destination:
    """Return the private `Destination` of an output. This is for the core's own commands."""
    return output._destination  # noqa: SLF001


def print_json(document: Mapping[str, Any]) -> None:
    from aisid.data.result import plain

    print(json.dumps(plain(document), allow_nan=False), flush=True)


def _output_flags(
    json: Json = False,
    archive: Annotated[
        Path | None,
        option(
            f"The archive to save the results in. By default it is {DEFAULT_ARCHIVE}.",
            panel="Output",
            metavar="FILE",
        ),
    ] = None,
    no_archive: Annotated[
        bool, option("Do not save the results in an archive.", "--no-archive", panel="Output")
    ] = False,
    cell: Annotated[
        str | None,
        option("The name of the cell that the results belong to.", panel="Output", metavar="ID"),
    ] = None,
    tag: Annotated[
        list[str] | None,
        option(
            "Tag the results, as in drug=TTX. Repeat it for more tags.",
            panel="Output",
            metavar="KEY=VALUE",
        ),
    ] = None,
    figure: FigureFile = None,
    own_scales: OwnScales = False,
) -> Output:
    destination = Destination(
        chosen_archive=archive, saving=not no_archive, figure=figure, own_scales=own_scales
    )
    return Output(json=json, cell=cell, tags=parse_tags(tag), _destination=destination)


def _showing_flags(json: Json = False, figure: FigureFile = None) -> Output:
    return Output(json=json, _destination=Destination(saving=False, figure=figure))


def with_output(command: Callable[..., None], *, archive: bool = True) -> Callable[..., None]:
    """Give a command the output flags. It receives them as its parameter `output: Output`.

    The command exits with status 1 if its `Output` has reported an error.

    Parameters
    ----------
    command
        A function with parameters for Typer, and one more that is named `output`.
    archive
        Whether the command saves its results. If not, it gets only --json and --figure.

    Returns
    -------
    callable
        The command, ready to be added to a Typer application.

    Examples
    --------
    >>> import typer
    >>> from typer.testing import CliRunner
    >>> from aisid.plugin import Output, with_output
    >>> app = typer.Typer()
    >>> @app.command()
    ... @with_output
    ... def echo(output: Output):
    ...     print(output.cell, output.tags)
    >>> print(CliRunner().invoke(app, "--cell cell3 --tag drug=TTX").stdout.strip())
    cell3 {'drug': 'TTX'}
    """

    @functools.wraps(command)
    def run(*, output: Output, **arguments: Any) -> None:
        command(output=output, **arguments)
        if destination_of(output).errors:
            raise typer.Exit(1)

    make_output = _output_flags if archive else _showing_flags
    return with_flags("output", make_output)(run)

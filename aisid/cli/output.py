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
from aisid.cli.flags import FigureFile, Json, given, option, parse_tags, with_flags
from aisid.errors import InputError, UsageError
from aisid.options import DEFAULT_ARCHIVE

if TYPE_CHECKING:
    from aisid.data.result import Result

T = TypeVar("T")
Document = Callable[[Sequence["Result"]], Mapping[str, Any]]

log = logging.getLogger("aisid")


@dataclass(kw_only=True)
class Output:
    """The user's --json, --archive, --no-archive, --cell, --tag and --figure."""

    json: bool = False
    cell: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    _destination: Destination = field(default_factory=Destination)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Report an `InputError` and go on; the command will then exit with status 1."""
        try:
            yield
        except UsageError:
            raise
        except InputError as error:
            self._destination.fail(error)

    def report(self, results: Sequence[Result], document: Document | None = None) -> None:
        """Name and tag the results, show them, then archive and draw them.

        Under --json, `document(results)` is printed in place of `{"results": [...]}`.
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
        """Archive results now, without showing them: for long runs that may be cut short."""
        self._destination.save([self._stamped(result) for result in results])

    def progress(self, what: str) -> AbstractContextManager[Callable[[int, int], None]]:
        """A bar on the terminal. Call what it gives with the number done and the total."""
        from aisid.report.console import progress

        return progress(what)

    def recordings(self, paths: Iterable[Path]) -> list[Path]:
        """The recordings that these files, folders and wildcards stand for, each once."""
        from aisid.pipeline.reading import recordings_among

        return recordings_among(paths, (), self._destination.fail)

    def settings(self, paths: Iterable[Path], **flags: Any) -> dict[str, Any]:
        """Each of these flags as it was given or, if it is None, as the data's aisid.toml has it.

        The flags are named as those of `aisid identify`. One that neither sets is left out.
        """
        from aisid.setup.settings_file import find_config

        config = find_config(paths)
        from_file = {name: value for name, value in config.options.items() if name in flags}
        if from_file:
            log.info("Settings from %s.", config.path)
        return from_file | given(**flags)

    def each(self, analyse: Callable[[Path], T], files: Sequence[Path], jobs: int = 1) -> list[T]:
        """Analyse each file, in `jobs` processes and with a progress bar.

        A file that fails is reported and left out; the command will then exit with status 1.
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
        """The cell that a file belongs to: by --cell, the sheet beside it, or its folder."""
        from aisid.setup.grouping import cell_of

        return self.cell or cell_of(file)

    def archived(self, cell: str | None = None) -> list[Result]:
        """What the archive holds already, of one cell or of all; nothing if there is none yet."""
        return self._destination.archived(cell)

    def _show(self, results: Sequence[Result], document: Document | None) -> None:
        from aisid.report.console import console
        from aisid.report.terminal import print_results

        if not self.json:
            return print_results(console(), results, each_site=self._destination.each_site)
        made = document(results) if document else {"results": [r.as_dict() for r in results]}
        return print_json({**made, "errors": self._destination.errors})

    def _stamped(self, result: Result) -> Result:
        files = [Path(source.path) for source in result.inputs]
        cell = result.cell or (self.cell_of(files[0]) if files else self.cell or "")
        return replace(result, cell=cell, tags={**result.tags, **self.tags})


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
) -> Output:
    destination = Destination(chosen_archive=archive, saving=not no_archive, figure=figure)
    return Output(json=json, cell=cell, tags=parse_tags(tag), _destination=destination)


def _showing_flags(json: Json = False, figure: FigureFile = None) -> Output:
    return Output(json=json, _destination=Destination(saving=False, figure=figure))


def with_output(command: Callable[..., None], *, archive: bool = True) -> Callable[..., None]:
    """Give a command the output flags. It receives them as its parameter `output: Output`.

    Without `archive`, it gets only --json and --figure.
    """

    @functools.wraps(command)
    def run(*, output: Output, **arguments: Any) -> None:
        command(output=output, **arguments)
        if destination_of(output).errors:
            raise typer.Exit(1)

    return with_flags("output", _output_flags if archive else _showing_flags)(run)

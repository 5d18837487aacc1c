"""Keep statistics in the archive that they were computed from."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer

import aisid
from aisid_statistics.choices import ARCHIVE_SUFFIXES
from aisid_statistics.flags import option

log = logging.getLogger("aisid")

QUESTION = "question"  # the setting that holds a `Question`


class Question(TypedDict):
    """What it takes to ask for a statistic again, beside its sources."""

    command: str
    flags: dict[str, Any]


@dataclass
class Keeping:
    """Where statistics are archived: with the results that they rest on, unless told otherwise."""

    archive: Annotated[
        Path | None,
        option(
            "The archive to save the statistics in. By default it is the first archive among the "
            "sources.",
            "FILE",
            "Output",
        ),
    ] = None
    no_archive: Annotated[
        bool,
        typer.Option(
            "--no-archive", help="Do not archive the statistics.", rich_help_panel="Output"
        ),
    ] = False

    def save(self, results: "Sequence[aisid.Result]", question: Question) -> None:
        archive = self.archive or _first_archive_among(results[0].inputs)
        if self.no_archive or archive is None:
            return
        try:
            aisid.save(as_archived(results, question), archive)
            log.info("Saved in %s.", archive.name)
        except aisid.InputError as error:
            if self.archive:
                raise
            log.warning("The statistics were not archived. %s", error)


def _first_archive_among(inputs: "Sequence[aisid.plugin.Source]") -> Path | None:
    for source in inputs:
        path = Path(source.path)
        if path.suffix.lower() in ARCHIVE_SUFFIXES:
            return path
    return None


def as_archived(results: "Sequence[aisid.Result]", question: Question) -> "list[aisid.Result]":
    return [_as_archived(result, question) for result in results]


def _as_archived(result: "aisid.Result", question: Question) -> "aisid.Result":
    """Name a result by its question alone, so that a new answer replaces the old one."""
    label = result.label
    for flag in ("where", "nest"):
        if result.settings[flag]:
            label += f"; {flag} {result.settings[flag]}"
    sources = ", ".join(Path(source.path).name for source in result.inputs)
    settings = {**result.settings, "sources": sources, QUESTION: question}
    return replace(result, cell="statistics", label=label, inputs=(), settings=settings)

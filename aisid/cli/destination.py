"""Where a command's results and errors go, besides the screen: the archive, a figure, the log."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aisid.errors import InputError
from aisid.options import DEFAULT_ARCHIVE

if TYPE_CHECKING:
    from aisid.data.result import Result
    from aisid.setup.settings_file import Config

log = logging.getLogger("aisid")


@dataclass(kw_only=True)
class Destination:
    """The part of an `Output` that only the core's own commands may adjust."""

    chosen_archive: Path | None = None  # by --archive
    saving: bool = True
    figure: Path | None = None
    own_scales: bool = False  # of the sites in a cell's figure
    each_site: bool = False
    data: Sequence[Path] = ()  # aisid.toml is looked for beside the first of these
    errors: list[str] = field(default_factory=list)

    @cached_property
    def config(self) -> Config:
        """The settings in aisid.toml, which is looked for once."""
        from aisid.setup.settings_file import find_config

        return find_config(self.data)

    @cached_property
    def archive(self) -> Path:
        """The archive to use, which is the default one if nothing names another.

        --archive comes first, then the data's aisid.toml, then that of the working folder.
        """
        if named := self.chosen_archive or self.config.archive:
            return named
        if self.data:
            return default_archive()
        return DEFAULT_ARCHIVE

    def archived(self, cell: str | None) -> list[Result]:
        """The results that the archive holds and that are not excluded, of one cell or of all."""
        from aisid.archive.files import has_content, waiting
        from aisid.archive.reading import contents, partition

        if not (has_content(self.archive) or waiting(self.archive)):
            return []
        return partition(contents(self.archive, cell=cell))[0]

    def save(self, results: Sequence[Result]) -> str | None:
        """Archive the results, and say where they are. None if they were not saved."""
        from aisid.archive.writing import commit

        if not self.saving:
            return None
        try:
            obstacle = commit(self.archive, results)
        except InputError as error:
            self.fail(error)
            return None
        return saved_note(self.archive, obstacle)

    def draw(self, results: Sequence[Result]) -> None:
        if not (self.figure and results):
            return
        from aisid.report.figure_files import save_figures

        try:
            others = self._archived_of_other_kinds(results)
            paths = save_figures(results, self.figure, others, own_scales=self.own_scales)
            log.info("Drew %s.", ", ".join(map(str, paths)))
        except InputError as error:
            self.fail(error)

    def _archived_of_other_kinds(self, results: Sequence[Result]) -> list[Result]:
        """What other analyses have found in the same cells, which a figure may draw on."""
        from aisid.data.belonging import Mention, of_the_same_cell

        if not self.saving:
            return []
        kinds = {result.kind for result in results}
        others = []
        for cell, result in {result.cell: result for result in results}.items():
            stored = of_the_same_cell(Mention.of(result), self.archived(cell))
            others += [other for other in stored if other.kind not in kinds]
        return others

    def fail(self, error: InputError) -> None:
        """Report an error and go on. The command will exit with status 1."""
        self.errors.append(str(error))
        log.error("%s", error, exc_info=error)


def default_archive() -> Path:
    return Destination().archive


def saved_note(archive: Path, obstacle: str | None) -> str:
    if obstacle is None:
        return f"Saved in {archive}."
    return (
        f"Saved beside {archive}, which could not be written ({obstacle}). The next save will move "
        "these results into it."
    )

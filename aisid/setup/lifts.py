"""Which files were recorded with the pipette lifted, and from which site."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from aisid.errors import UsageError, suggest
from aisid.files.finding import files_in
from aisid.setup.members import Member, part_of
from aisid.setup.sheet import Entry, Sheet, is_excluded, path_in
from aisid.tables.values import tidied


class Lifts:
    """The lifted recordings that go with some files.

    They are named in the sheets' column `reference`, or in `given`, which maps a site's label or
    file to its lifted file and overrules the sheet.
    """

    def __init__(
        self,
        files: Sequence[Path],
        sheets: Mapping[Path, Sheet],
        given: Mapping[Any, Any] | None = None,
    ) -> None:
        self._files = files
        self._sheets = sheets
        self._given = _as_paths(given or {})
        self._suffixes = {file.suffix.lower() for file in files}
        self._lifted = {
            _identity(lifted) for site, lifted in self._given.items() if not _names(site, lifted)
        }
        distinct_sheets = {id(sheet): sheet for sheet in sheets.values()}
        for sheet in distinct_sheets.values():
            self._lifted |= self._lifted_in(sheet)

    @cached_property
    def _known(self) -> dict[str, Path]:
        """Each of the files as the caller spells it, so that equal files have equal paths."""
        return {_identity(file): file for file in self._files}

    def is_lifted(self, file: Path) -> bool:
        """Tell whether a file is some site's reference, and so no site itself."""
        return bool(self._lifted) and _identity(file) in self._lifted

    def of(self, member: Member, entry: Entry, label: str) -> Member | None:
        """The same electrode in the lifted file of a site's member, if it has one.

        A row of the lifted file's own may select a part of it, or exclude it. The site's row
        cannot, since its sweeps and times are those of another file.
        """
        file = self._lifted_file(member.file, entry, label)
        if file is None:
            return None
        lifted_entry = _entry_for(file, member.lfp, self._sheets.get(member.file))
        if is_excluded(lifted_entry):
            return None
        return part_of(file, lifted_entry)._replace(lfp=member.lfp)

    def _lifted_file(self, site_file: Path, entry: Entry, label: str) -> Path | None:
        """The file that `given` names for a site, or else the one that the site's row names."""
        for site, lifted in self._given.items():
            if site == label or _names(site, site_file):
                return self._as_known(lifted)
        sheet = self._sheets.get(site_file)
        if sheet and entry.get("reference"):
            return self._find(entry["reference"], sheet, site_file)
        return None

    def require_sites(self, labels: Sequence[str]) -> None:
        """Raise unless each key of `given` stands for a file, or for just one of these sites."""
        for site in self._given:
            if labels.count(site) > 1:
                raise UsageError(
                    f"The argument lifted names the site {site!r}, which several cells have. Name "
                    "the site's file instead."
                )
            if site not in labels and not any(_names(site, file) for file in self._files):
                raise UsageError(
                    f"The argument lifted names {site!r}, which is neither a site nor one of the "
                    f"files. {suggest(site, labels)}"
                )

    def _lifted_in(self, sheet: Sheet) -> set[str]:
        """Every file that the sheet names as a reference, also for sites that are not asked for."""
        rows = [entry for entry in sheet.entries if entry.get("reference")]
        if not rows:
            return set()
        file_of_row = self._file_of_each_row(sheet)
        lifted = set()
        for row in rows:
            site_file = file_of_row.get(id(row)) or path_in(sheet, row["file"])
            file = self._find(row["reference"], sheet, site_file)
            if _identity(file) != _identity(site_file):  # A site that names itself stays a site.
                lifted.add(_identity(file))
        return lifted

    def _file_of_each_row(self, sheet: Sheet) -> dict[int, Path]:
        """Which of the files each row of a sheet is about, by the row's `id`."""
        file_of_row = {}
        for file in self._files:
            if self._sheets.get(file) is sheet:
                for row in sheet.entries_for(file):
                    file_of_row[id(row)] = file
        return file_of_row

    def _find(self, text: str, sheet: Sheet, site_file: Path) -> Path:
        """The file that a reference names: from the sheet's folder, or else beside the site.

        It may be spelt as freely as in the column `file`. If there is no such file, return where
        it was expected.
        """
        file = path_in(sheet, text)
        if os.path.isfile(file):  # noqa: PTH113  (Path.is_file raises on an overlong name)
            return self._as_known(file)
        suffixes = {*self._suffixes, file.suffix.lower()} - {""}
        as_sheet = Sheet(sheet.path, [{"file": text}])
        for nearby in [*_listed(file.parent, suffixes), *_listed(site_file.parent, suffixes)]:
            if as_sheet.entries_for(nearby):
                return self._as_known(nearby)
        if not file.suffix:
            file = Path(f"{file}{site_file.suffix}")
        return self._as_known(file)

    def _as_known(self, file: Path) -> Path:
        return self._known.get(_identity(file), file)


def _entry_for(file: Path, lfp: int | str | None, sheet: Sheet | None) -> Entry:
    """The first row that holds for this channel of a file, or an empty one."""
    if sheet:
        for entry in sheet.entries_for(file):
            if entry.get("lfp", "") in ("", str(lfp)):
                return entry
    return {}


def _as_paths(given: Mapping[Any, Any]) -> dict[str, Path]:
    try:
        return {os.fspath(site): Path(lifted) for site, lifted in given.items()}
    except (AttributeError, TypeError):
        raise UsageError(
            f"The argument lifted is {given!r}. Map each site's label or file to its lifted file, "
            f"as in lifted={{'0004': 'cell3/0005.abf'}}."
        ) from None


def _listed(folder: Path, suffixes: Collection[str]) -> list[Path]:
    with suppress(OSError):
        return files_in(folder, suffixes)
    return []


def _names(text: str, file: Path) -> bool:
    """Tell whether a text is a file's name, with or without its extension, or a path to it."""
    return text in (file.stem, file.name) or _identity(Path(text)) == _identity(file)


def _identity(file: Path) -> str:
    """What all spellings of one path share. Case is ignored, as it is throughout the sheet."""
    return tidied(os.path.realpath(file)).casefold()

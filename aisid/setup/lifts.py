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
        self._files, self._sheets = files, sheets
        self._given = _as_paths(given or {})
        self._suffixes = {file.suffix.lower() for file in files}
        self._lifted = {
            _identity(lifted) for site, lifted in self._given.items() if not _names(site, lifted)
        }
        for sheet in {id(sheet): sheet for sheet in sheets.values()}.values():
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
        sheet = self._sheets.get(member.file)
        given = [
            lifted
            for site, lifted in self._given.items()
            if site == label or _names(site, member.file)
        ]
        if given:
            file = self._known.get(_identity(given[0]), given[0])
        elif sheet and entry.get("reference"):
            file = self._find(entry["reference"], sheet, member.file)
        else:
            return None
        own_rows = sheet.entries_for(file) if sheet else []
        own_rows = [row for row in own_rows if row.get("lfp", "") in ("", str(member.lfp))]
        own_row = own_rows[0] if own_rows else {}
        if is_excluded(own_row):
            return None
        return part_of(file, own_row)._replace(lfp=member.lfp)

    def require_sites(self, labels: Sequence[str]) -> None:
        """Raise unless each key of `given` stands for a file, or for just one of these sites."""
        for site in self._given:
            if labels.count(site) > 1:
                raise UsageError(
                    f"lifted names the site {site!r}, which several cells have. Name its file."
                )
            if site not in labels and not any(_names(site, file) for file in self._files):
                raise UsageError(
                    f"lifted names {site!r}, which is neither a site nor one of the files. "
                    f"{suggest(site, labels)}"
                )

    def _lifted_in(self, sheet: Sheet) -> set[str]:
        """Every file that the sheet names as a reference, also for sites that are not asked for."""
        rows = [entry for entry in sheet.entries if entry.get("reference")]
        if not rows:
            return set()
        own_files = [file for file in self._files if self._sheets.get(file) is sheet]
        file_of_row = {id(row): file for file in own_files for row in sheet.entries_for(file)}
        lifted = set()
        for row in rows:
            site_file = file_of_row.get(id(row)) or path_in(sheet, row["file"])
            file = self._find(row["reference"], sheet, site_file)
            if _identity(file) != _identity(site_file):  # a site that names itself stays a site
                lifted.add(_identity(file))
        return lifted

    def _find(self, text: str, sheet: Sheet, site_file: Path) -> Path:
        """The file that a reference names: from the sheet's folder, or else beside the site.

        It may be spelt as freely as in the column `file`. If there is no such file, return where
        it was expected.
        """
        file = path_in(sheet, text)
        if not os.path.isfile(file):  # noqa: PTH113  (Path.is_file raises on an overlong name)
            suffixes = {*self._suffixes, file.suffix.lower()} - {""}
            only_row = Sheet(sheet.path, [{"file": text}])
            nearby = [*_listed(file.parent, suffixes), *_listed(site_file.parent, suffixes)]
            expected = file if file.suffix else Path(f"{file}{site_file.suffix}")
            file = next((other for other in nearby if only_row.entries_for(other)), expected)
        return self._known.get(_identity(file), file)


def _as_paths(given: Mapping[Any, Any]) -> dict[str, Path]:
    try:
        return {os.fspath(site): Path(lifted) for site, lifted in given.items()}
    except (AttributeError, TypeError):
        raise UsageError(
            f"lifted is {given!r}. Map each site's label or file to its lifted file, as in "
            "lifted={'0004': 'cell3/0005.abf'}."
        ) from None


def _listed(folder: Path, suffixes: Collection[str]) -> list[Path]:
    with suppress(OSError):
        return files_in(folder, suffixes)
    return []


def _names(text: str, file: Path) -> bool:
    return text in (file.stem, file.name) or _identity(Path(text)) == _identity(file)


def _identity(file: Path) -> str:
    """What all spellings of one path share. Case is ignored, as it is throughout the sheet."""
    return tidied(os.path.realpath(file)).casefold()

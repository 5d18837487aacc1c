"""Find the inputs of stored results where they lie today, by their content."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath

from aisid.data.result import Source
from aisid.errors import InputError
from aisid.files.finding import TEXT_SUFFIXES, TIFF_SUFFIXES

Locate = Callable[[Source], Path]

# A file that is renamed may change its extension within one of these.
_LIKE_SUFFIXES = (TEXT_SUFFIXES, TIFF_SUFFIXES, (".jpg", ".jpeg"))


class LostError(InputError):
    """A file is nowhere to be found with the content that was analysed."""


def stored_path(source: Source) -> PureWindowsPath:
    """The path of a source, whichever system wrote it: this class splits at both slashes."""
    return PureWindowsPath(source.path)


def is_on_disk(source: Source) -> bool:
    """Whether a source has a whole path. One that was made from arrays has only a name."""
    return stored_path(source).is_absolute() or PurePosixPath(source.path).is_absolute()


def data_in(sources: Iterable[Source]) -> frozenset[tuple[str, str]]:
    """What these sources hold, wherever they lie."""
    return frozenset((source.sha256, source.part) for source in sources)


def located(sources: Iterable[Source], locate: Locate) -> dict[Source, Path]:
    """Locate all the sources before raising for any, so that the user hears of each lost one."""
    files = {}
    errors = []
    for source in sources:
        try:
            files[source] = locate(source)
        except InputError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return files


class Locator:
    """Finds files at their stored paths or else under `folders`, and notes what became of them."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.moved: dict[Source, Path] = {}
        self.changed: dict[Source, None] = {}  # ordered sets
        self.missing: dict[Source, None] = {}
        self._folders = [folder.resolve() for folder in folders]
        self._hashes: dict[Path, str | None] = {}
        self._found: dict[Source, Path | None] = {}

    def __call__(self, source: Source) -> Path:
        source = Source(source.path, source.sha256)  # all the parts of a file lie together
        if source not in self._found:
            self._found[source] = self._look_for(source)
        if found := self._found[source]:
            return found
        if source in self.changed:
            raise LostError(f"{source.path} has changed since it was analysed.")
        raise LostError(f"{name_of(source)} is missing.")

    def _look_for(self, source: Source) -> Path | None:
        stored = Path(source.path)
        is_there = stored.is_absolute() and self._hash(stored) is not None
        if is_there and self._hash(stored) == source.sha256:
            return stored
        for file in self._candidates(source):
            if self._hash(file) == source.sha256:
                if is_on_disk(source):
                    self.moved[source] = file
                return file
        if is_there:
            self.changed[source] = None
        else:
            self.missing[source] = None
        return None

    def _candidates(self, source: Source) -> Iterator[Path]:
        """The files that could be this one, the likeliest first."""
        stored = stored_path(source)
        if stored.name and not is_on_disk(source):  # such as the bath, which lies near its sites
            yield from (folder / stored.name for folder in self._folders_in_use())
        namesakes = self._files_by_name.get(stored.name.casefold(), [])
        yield from sorted(namesakes, key=lambda file: -_n_alike_from_the_end(file, stored))
        suffix = stored.suffix.casefold()
        suffixes = next((like for like in _LIKE_SUFFIXES if suffix in like), (suffix,))
        for file in self._files_by_size:
            if not suffix or file.suffix.casefold() in suffixes:
                yield file

    def _folders_in_use(self) -> list[Path]:
        """The folders of the files that were found, the latest first, and those just above them."""
        files = reversed([file for file in self._found.values() if file])
        return list(dict.fromkeys(folder for file in files for folder in file.parents[:2]))

    @cached_property
    def _files(self) -> list[Path]:
        files: list[Path] = []
        for top in self._folders:
            for folder, inner, names in os.walk(top):
                inner[:] = sorted(name for name in inner if not name.startswith("."))
                files += [Path(folder, name) for name in sorted(names)]
        return list(dict.fromkeys(files))

    @cached_property
    def _files_by_name(self) -> dict[str, list[Path]]:
        by_name: dict[str, list[Path]] = {}
        for file in self._files:
            by_name.setdefault(file.name.casefold(), []).append(file)
        return by_name

    @cached_property
    def _files_by_size(self) -> list[Path]:
        """Small files come first, since they cost next to nothing to rule out."""
        return sorted(self._files, key=_size)

    def _hash(self, file: Path) -> str | None:
        """A file's SHA-256, or None if it cannot be read."""
        if file not in self._hashes:
            self._hashes[file] = _sha256(file)
        return self._hashes[file]


def name_of(source: Source) -> str:
    return source.path or f"the file with the SHA-256 {source.sha256[:12]}"


def _sha256(file: Path) -> str | None:
    try:
        if file.is_file():  # to open a pipe would wait for ever
            return Source.of(file).sha256
    except OSError:
        pass
    return None


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0


def _n_alike_from_the_end(file: Path, stored: PureWindowsPath) -> int:
    """How many of the last parts of two paths agree. Every cell may have a file 0001.abf."""
    n_alike = 0
    for one, other in zip(reversed(file.parts), reversed(stored.parts), strict=False):
        if one.casefold() != other.casefold():
            break
        n_alike += 1
    return n_alike

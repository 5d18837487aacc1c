"""What movies and stains share: the results of one run of a command, and the paths of that run."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import aisid

Locate = Callable[[aisid.plugin.Source], Path]
Job = Callable[[], list[aisid.Result]]


class PathFile(NamedTuple):
    name: str  # when it was first read
    file: Path  # where it lies today


def made_together(result: aisid.Result, related: Sequence[aisid.Result]) -> list[aisid.Result]:
    """The results that have this one's file and settings, with the one that makes them all first.

    A later run may have replaced some results of an earlier one, which must then not make those.
    """
    together = [
        other
        for other in related
        if other.inputs
        and other.inputs[0].sha256 == result.inputs[0].sha256
        and other.settings == result.settings
    ]
    if key_of(result) not in map(key_of, together):
        return [result]
    return sorted(together, key=key_of)  # a movie comes before its speeds


def key_of(result: aisid.Result) -> tuple[str, str]:
    return result.kind, result.label


def counterpart(old: aisid.Result, results: Sequence[aisid.Result]) -> aisid.Result:
    for new in results:
        if key_of(new) == key_of(old):
            return new
    raise aisid.InputError(f"Its paths give no result called {old.label!r}.")


def named_as(old: aisid.Result, new: aisid.Result) -> aisid.Result:
    """Give the old label to a result that takes its own from a file, which may be renamed."""
    source = replace(new.inputs[0], part=old.inputs[0].part)
    return replace(new, label=old.label, inputs=(source,))


def find(recorded: Mapping[str, str] | None, locate: Locate) -> Path | None:
    """Find a file that the settings name, if they name one."""
    if recorded is None:
        return None
    return locate(aisid.plugin.Source(recorded["name"], recorded["sha256"]))


def find_paths(recorded: Sequence[Mapping[str, str]], locate: Locate) -> list[PathFile]:
    sources = [aisid.plugin.Source(file["name"], file["sha256"]) for file in recorded]
    return [PathFile(source.path, locate(source)) for source in sources]


@contextmanager
def path_arguments(
    settings: Mapping[str, Any], files: Sequence[PathFile]
) -> Iterator[dict[str, Any]]:
    """The arguments that give the same paths.

    A path may be called after its file, so each file is read from a copy that has its old name.
    """
    trace = [list(map(float, re.split("[,:]", ends))) for ends in settings.get("trace") or ()]
    arguments = {"trace": trace, "paths_in_um": settings.get("paths_in_um", False)}
    if "paths" in settings:
        points = list(settings["paths"].items())
        yield arguments | {"paths": dict(points[: len(points) - len(trace)])}
        return
    with TemporaryDirectory() as scratch:
        copies = []
        for number, (name, file) in enumerate(files):
            copy = Path(scratch, str(number), Path(name).name)  # two files may share a name
            copy.parent.mkdir()
            copies.append(shutil.copyfile(file, copy))
        yield arguments | {"paths": copies}


@contextmanager
def advising(command: str, old: aisid.Result) -> Iterator[None]:
    """Add to an error which result it concerns, and which command makes that anew."""
    try:
        yield
    except aisid.InputError as error:
        name = re.split(r"[\\/]", old.inputs[0].path)[-1]  # the path may be another system's
        raise aisid.InputError(
            f"{old.label} cannot be analysed again from what the archive records. {error} "
            f"Run aisid {command} on {name} again."
        ) from error

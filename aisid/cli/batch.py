"""Analyse many files, side by side, so that one that fails costs only itself."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from aisid.errors import InputError, UsageError, blaming

T = TypeVar("T")


def outcomes(
    analyse: Callable[[Path], T], files: Sequence[Path], jobs: int
) -> Iterable[T | InputError]:
    """For each file in order, what `analyse` returns or the error that it raises."""
    attempt = partial(_attempt, analyse)
    n_processes = min(jobs, len(files))
    if n_processes <= 1:
        return map(attempt, files)
    from joblib import Parallel, delayed

    files = [file.absolute() for file in files]  # a process that is reused keeps its old folder
    return Parallel(n_processes, return_as="generator")(map(delayed(attempt), files))


def _attempt(analyse: Callable[[Path], T], file: Path) -> T | InputError:
    try:
        with blaming(file.name):
            return analyse(file)
    except UsageError:
        raise
    except InputError as error:
        return error

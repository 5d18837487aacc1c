"""Let one writer at a time merge into an archive, also where the file system has no locks."""

from __future__ import annotations

import os
import time
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock

_ABANDONED_S = 300.0  # far longer than a merge of the largest archive over a network


def lock_for(archive: Path, patience_s: float) -> BaseFileLock:
    """The system's lock, which a kill releases; or else a marker file, which soon goes stale."""
    if _locks_work(archive.with_name(f".{archive.name}.{os.urandom(4).hex()}.lock")):
        return FileLock(archive.with_name(f".{archive.name}.lock"), patience_s)
    marker = archive.with_name(f".{archive.name}.busy")
    with suppress(OSError):
        if time.time() - marker.stat().st_mtime > _ABANDONED_S:
            marker.unlink()
    return SoftFileLock(marker, patience_s)


def _locks_work(unused: Path) -> bool:
    """Shares refuse locks in many ways, some of which look like another writer."""
    try:
        with FileLock(unused, 0, fallback_to_soft=False):
            return True
    except (OSError, NotImplementedError):
        return False
    finally:
        with suppress(OSError):
            unused.unlink()

"""Do for the command line what a Unix shell does, and a Windows one leaves undone."""

import os
import re
from pathlib import Path

_WILDCARD = re.compile(r"[^-=][^=]*[*?][^=]*\.\w+|[*?][^=]*\.\w+")


def as_meant(word: str) -> str:
    """Expand ~, and a wildcard with one match. Commands that take many files expand the others."""
    if word.count('"') == 1 and word.endswith('"'):  # what PowerShell makes of '.\my data\'
        word = word[:-1] if Path(word[:-1]).is_dir() else word
    if word.startswith(("~/", "~\\")):
        word = os.path.expanduser(word)  # noqa: PTH111
    if _WILDCARD.fullmatch(word):
        from aisid.files.finding import matches

        found = matches(Path(word))
        return str(found[0]) if len(found) == 1 else word
    return word

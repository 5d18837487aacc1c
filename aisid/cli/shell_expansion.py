"""Do for the command line what a Unix shell does, and a Windows one leaves undone."""

import os
import re
from pathlib import Path

from aisid.errors import UsageError

_WILDCARD = re.compile(r"[^-=][^=]*[*?][^=]*\.\w+|[*?][^=]*\.\w+")


def as_meant(words: list[str]) -> list[str]:
    """Undo what Windows makes of `"my data\\" --flag`, in which `\\"` stands for a plain quote."""
    for i, word in enumerate(words):
        folder, quote, rest = word.partition('"')
        if (
            quote
            and rest[:1] in ("", " ")
            and folder
            and Path(folder).is_dir()
            and not Path(word).exists()
        ):
            if rest and (words[i + 1 :] or '"' in rest):
                raise UsageError(f'Leave out the backslash at the end of "{folder}\\".')
            words = [*words[:i], folder, *rest.split(), *words[i + 1 :]]
            break
    return list(map(_expanded, words))


def _expanded(word: str) -> str:
    """Expand ~, and a wildcard with one match. Commands that take many files expand the others."""
    if word.startswith(("~/", "~\\")):
        word = os.path.expanduser(word)  # noqa: PTH111
    if _WILDCARD.fullmatch(word):
        from aisid.files.finding import matches

        found = matches(Path(word))
        return str(found[0]) if len(found) == 1 else word
    return word

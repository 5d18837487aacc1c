"""Do for the command line what a Unix shell does, and a Windows one leaves undone."""

import os
import re
from pathlib import Path

from aisid.errors import UsageError

# A file's name with * or ? in it and an extension, but neither a flag nor KEY=VALUE.
_WILDCARD = re.compile(r"[^-=][^=]*[*?][^=]*\.\w+|[*?][^=]*\.\w+")


def as_meant(words: list[str]) -> list[str]:
    """Return the words of the command line as a Unix shell would have given them."""
    return [_expanded(word) for word in _without_stray_quote(words)]


def _without_stray_quote(words: list[str]) -> list[str]:
    """Undo what Windows makes of `"my data\\" --flag`, in which `\\"` stands for a plain quote."""
    for i, word in enumerate(words):
        if not _is_folder_with_stray_quote(word):
            continue
        folder, _, swallowed = word.partition('"')
        later = words[i + 1 :]
        # After a further quote, there is no telling where each word was meant to end.
        if swallowed and (later or '"' in swallowed):
            raise UsageError(f'Leave out the backslash at the end of "{folder}\\".')
        return [*words[:i], folder, *swallowed.split(), *later]
    return words


def _is_folder_with_stray_quote(word: str) -> bool:
    folder, quote, rest = word.partition('"')
    quote_ends_the_name = rest == "" or rest.startswith(" ")
    if not (folder and quote and quote_ends_the_name):
        return False
    return Path(folder).is_dir() and not Path(word).exists()


def _expanded(word: str) -> str:
    """Expand ~, and a wildcard with one match. Commands that take many files expand the others."""
    if word.startswith(("~/", "~\\")):
        word = os.path.expanduser(word)  # noqa: PTH111
    if _WILDCARD.fullmatch(word):
        from aisid.files.finding import matches

        found = matches(Path(word))
        if len(found) == 1:
            return str(found[0])
    return word

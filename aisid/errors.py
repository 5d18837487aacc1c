"""The errors that a user can act on."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, get_args


class InputError(ValueError):
    """An input cannot be used. The message names it, the cause and what to do."""


class UsageError(InputError):
    """The arguments are wrong, whatever the files hold. A command exits with status 2."""


class UnfinishedError(InputError):
    """The acquisition program has not closed this file yet."""


def check_choice(name: str, value: object, choices: Any) -> None:
    """Raise a `UsageError` unless `value` is one of those in the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise UsageError(f"{name} is {value!r}; choose from {', '.join(get_args(choices))}.")


def listed(names: Sequence[str], most: int = 6) -> str:
    """Join names with commas. Of more than `most`, the last ones are only counted."""
    if len(names) <= most:
        return ", ".join(names)
    shown = names[: most - 1]
    return f"{', '.join(shown)} and {len(names) - len(shown)} more"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The nearest of the choices, or else all of them, as a sentence."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, 1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from {listed(choices, most=20)}."


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn an unexpected exception into an `InputError` that names the input.

    A bug in aisid then costs that one input, not the whole run.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} could not be analysed ({type(error).__name__}: {error}). This is a fault in "
            "aisid; please report it with the output of --debug."
        ) from error

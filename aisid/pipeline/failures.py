"""Keep the errors of single inputs, so that one that cannot be used costs only itself."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence

from aisid.data.result import Result
from aisid.data.results import Results
from aisid.errors import InputError, UsageError

log = logging.getLogger("aisid")

OnError = Callable[[InputError], None]


class Failures:
    """The errors of one call. They go to `on_error` at once, or else to the log at the end."""

    def __init__(self, on_error: OnError | None) -> None:
        self._on_error = on_error
        self._errors: list[InputError] = []

    def report(self, error: InputError) -> None:
        self._errors.append(error)
        if self._on_error:
            self._on_error(error)
        elif isinstance(error, UsageError):
            raise error

    def beside(self, results: Sequence[Result]) -> Results:
        """Return the results with the errors. With nothing to return, raise the first error."""
        if not self._on_error:
            if self._errors and not results:
                first, *others = self._errors
                for other in others:
                    first.add_note(str(other))
                raise first
            for error in self._errors:
                log.error("%s", error)
        return Results(results, errors=self._errors)

"""The errors that a user can act on."""


class InputError(ValueError):
    """An input cannot be used. The message names it, the cause and what to do."""


class UnfinishedError(InputError):
    """The acquisition program has not closed this file yet."""

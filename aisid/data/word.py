"""The base of aisid's enumerations."""

from enum import StrEnum


class Word(StrEnum):
    """One of a fixed set of words. It equals its plain string, and is printed as that, too."""

    def __repr__(self) -> str:
        return repr(self.value)

"""Rig settings in aisid.toml."""

from __future__ import annotations

import logging
import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from aisid.errors import InputError, suggest
from aisid.files.decoding import read_text
from aisid.options import Options
from aisid.tables.values import number

log = logging.getLogger("aisid")

CONFIG_NAME = "aisid.toml"


class _Expected(NamedTuple):
    """The types that a setting may have, and the words in which an error asks for them."""

    types: tuple[type, ...]
    words: str


_CHANNEL = _Expected((int, str), "a channel's number or name")
_NUMBER = _Expected((int, float), "a number")
_TEXT = _Expected((str,), "text in quotes")
_KEYS = {
    "vm": _CHANNEL,
    "lfp": _CHANNEL,
    "vm_scale": _NUMBER,
    "lfp_scale": _NUMBER,
    "invert_lfp": _Expected((bool,), "true or false"),
    "lfp_delay_us": _NUMBER,
    "rate_hz": _NUMBER,
    "trigger_mv": _NUMBER,
    "bridge_mohm": _Expected((int, float, str), 'a number, "auto", "always" or "off"'),
    "junction_mv": _NUMBER,
    "before_ms": _NUMBER,
    "mains": _Expected((int, str), '50, 60, "auto" or "off"'),
    "rule": _TEXT,
    "threshold": _TEXT,
    "reference": _TEXT,
    "archive": _TEXT,
    "folder": _TEXT,
}
_CHOICES = ("mains", "rule", "threshold")  # their words may be written in any case
_PATHS = ("reference", "archive", "folder")  # these are relative to the settings file

# What a word processor or a web page makes of spaces and double quotes.
_TYPED = str.maketrans("\xa0\u201c\u201d\u201e", ' """')
# A value that is a truth value in any case, or a number with a decimal comma.
_SLIPS = re.compile(r"(?mi)(?<==) *(true|false|-?\d+,\d+)(?= *(#|$))")
# A value in double quotes that holds a lone backslash.
_WINDOWS_PATH = re.compile(r'(?<==) *"[^"\n]*(?<!\\)\\(?!\\)[^"\n]*"')


@dataclass(frozen=True)
class Config:
    """What an aisid.toml says. `options` holds keywords for `Options`."""

    path: Path | None = None
    options: dict[str, Any] = field(default_factory=dict)
    archive: Path | None = None
    folder: Path | None = None


def find_config(data: Iterable[Path] = ()) -> Config:
    """The nearest aisid.toml in or above the first data folder, else the working folder's."""
    first = next(iter(data), Path()).absolute()
    for folder in dict.fromkeys((first, *first.parents, Path.cwd())):
        if (folder / CONFIG_NAME).is_file():
            return read_config(folder / CONFIG_NAME)
        misnamed = folder / f"{CONFIG_NAME}.txt"  # Windows hides the extension.
        if misnamed.is_file():
            _point_out(misnamed)
    return Config()


@cache  # A command may look for its settings more than once.
def _point_out(misnamed: Path) -> None:
    log.warning("%s is not read, because its name ends in .txt. Take .txt off its name.", misnamed)


def _as_meant(text: str) -> str:
    """Mend what TOML forbids and people write: True, 0,05 and "D:\\new"."""
    text = _SLIPS.sub(lambda slip: slip[0].lower().replace(",", "."), text.translate(_TYPED))
    return _WINDOWS_PATH.sub(lambda path: path[0].replace("\\", "\\\\"), text)


def read_config(path: Path) -> Config:
    """Read a settings file. Raise if it has an unknown key, or a value that cannot be used."""
    values: dict[str, Any] = {}
    for written, value in _read_table(path).items():
        key = written.lower().replace("-", "_")
        if key not in _KEYS:
            raise InputError(f"{path} has an unknown key {written!r}. {suggest(key, _KEYS)}")
        value = _interpreted(key, value)
        if not _has_expected_type(key, value):
            raise InputError(f"{path} has {written} = {value!r}. Give {_KEYS[key].words}.")
        if key in _PATHS:  # Path.expanduser raises where it knows no such user.
            value = path.parent / os.path.expanduser(value)  # noqa: PTH111
        values[key] = value
    archive = values.pop("archive", None)
    folder = values.pop("folder", None)
    try:
        Options(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Config(path=path, options=values, archive=archive, folder=folder)


def _read_table(path: Path) -> dict[str, Any]:
    """The settings as they are written, which may be under a heading [aisid]."""
    try:
        table = tomllib.loads(_as_meant(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each setting as key = value, with text in "
            "quotes."
        ) from None
    if [*table] == ["aisid"] and isinstance(table["aisid"], dict):
        return table["aisid"]
    return table


def _interpreted(key: str, value: Any) -> Any:
    """Take a choice in any case, and a number that is written in quotes."""
    if not isinstance(value, str):
        return value
    if key in _CHOICES:
        return value.strip().lower()
    if float in _KEYS[key].types and number(value) is not None:
        return number(value)
    return value


def _has_expected_type(key: str, value: Any) -> bool:
    """The type must match exactly, or `true` would pass for a number. Only lfp takes a list."""
    types = _KEYS[key].types
    if key == "lfp" and isinstance(value, list):
        return all(type(channel) in types for channel in value)
    return type(value) in types

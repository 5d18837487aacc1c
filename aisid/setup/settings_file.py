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
from typing import Any

from aisid.errors import InputError, suggest
from aisid.files.decoding import read_text
from aisid.options import Options
from aisid.tables.values import number

log = logging.getLogger("aisid")

CONFIG_NAME = "aisid.toml"
_CHANNEL, _NUMBER = ((int, str), "a channel's number or name"), ((int, float), "a number")
_TEXT = ((str,), "text in quotes")
_KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    "vm": _CHANNEL,
    "lfp": _CHANNEL,
    "vm_scale": _NUMBER,
    "lfp_scale": _NUMBER,
    "invert_lfp": ((bool,), "true or false"),
    "lfp_delay_us": _NUMBER,
    "rate_hz": _NUMBER,
    "trigger_mv": _NUMBER,
    "bridge_mohm": ((int, float, str), 'a number, "auto", "always" or "off"'),
    "junction_mv": _NUMBER,
    "before_ms": _NUMBER,
    "mains": ((int, str), '50, 60, "auto" or "off"'),
    "rule": _TEXT,
    "threshold": _TEXT,
    "reference": _TEXT,
    "archive": _TEXT,
    "folder": _TEXT,
}
_CHOICES = ("mains", "rule", "threshold")
# What a word processor or a web page makes of spaces and double quotes.
_TYPED = str.maketrans("\xa0\u201c\u201d\u201e", ' """')
_SLIPS = re.compile(r"(?mi)(?<==) *(true|false|-?\d+,\d+)(?= *(#|$))")
_WINDOWS_PATH = re.compile(r'(?<==) *"[^"\n]*(?<!\\)\\(?!\\)[^"\n]*"')  # with a lone backslash
_PATHS = ("reference", "archive", "folder")


@dataclass(frozen=True)
class Config:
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
        if (misnamed := folder / f"{CONFIG_NAME}.txt").is_file():  # Windows hides the extension
            _point_out(misnamed)
    return Config()


@cache  # a command may look for its settings more than once
def _point_out(misnamed: Path) -> None:
    log.warning("%s is not read. Take .txt off its name.", misnamed)


def _as_meant(text: str) -> str:
    """Mend what TOML forbids and people write: True, 0,05 and "D:\\new"."""
    text = _SLIPS.sub(lambda slip: slip[0].lower().replace(",", "."), text.translate(_TYPED))
    return _WINDOWS_PATH.sub(lambda path: path[0].replace("\\", "\\\\"), text)


def read_config(path: Path) -> Config:
    try:
        table = tomllib.loads(_as_meant(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each setting as key = value, with text in "
            "quotes."
        ) from None
    if [*table] == ["aisid"] and isinstance(table["aisid"], dict):
        table = table["aisid"]
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = written.lower().replace("-", "_")
        if key not in _KEYS:
            raise InputError(f"{path} has an unknown key {written!r}. {suggest(key, _KEYS)}")
        types, expected = _KEYS[key]
        if isinstance(value, str) and key in _CHOICES:
            value = value.strip().lower()
        elif isinstance(value, str) and float in types and number(value) is not None:
            value = number(value)
        items = value if key == "lfp" and isinstance(value, list) else [value]
        if any(type(item) not in types for item in items):
            raise InputError(f"{path} has {written} = {value!r}. Give {expected}.")
        if key in _PATHS:  # pathlib's own raises where it knows no such user
            value = path.parent / os.path.expanduser(value)  # noqa: PTH111
        values[key] = value
    archive, folder = values.pop("archive", None), values.pop("folder", None)
    try:
        Options(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Config(path, values, archive, folder)

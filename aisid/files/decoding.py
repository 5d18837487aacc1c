"""Bytes to text, as people, Windows and spreadsheets save it."""

from __future__ import annotations

import codecs
import locale
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path

from aisid.errors import InputError

_LARGEST_BYTES = 2 << 30  # ten times the text of 2000 sweeps at 100 kHz
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZIP = b"PK\x03\x04"  # as workbooks of Excel, LibreOffice and Numbers begin
# The documents that people take for text, by their first bytes.
_DOCUMENTS = {
    _ZIP: "is a workbook or another packed document, and not text. Save it as CSV",
    b"\xd0\xcf\x11\xe0": (
        "is in the old format of Excel or Word, or has a password. Save it as .xlsx without a "
        "password, or as CSV"
    ),
    b"{\\rtf": "is rich text (RTF). Save it as plain text",
}
_DOS_MICRO = re.compile(rb"(?<=[(\[])\xe6(?=[mVAs][)\]])")  # µ in a unit, in Excel's "CSV (MS-DOS)"
# What other scripts look like in the Western code page, and no Western word does.
_GARBLED = re.compile(r".{4}|[ƒ\u02c6‰\ufffd]|.[¡-¯\xb4¶-¿÷]|[¢-¯\xb4¶\xb8-¾÷].")


def read_text(path: str | PathLike[str]) -> str:
    """Read a text file in UTF-8, UTF-16, or this computer's or the Western code page.

    Parameters
    ----------
    path
        The file, of at most 2 GB.

    Returns
    -------
    str
        Its text, with a newline for each line ending and without a byte order mark.

    Raises
    ------
    InputError
        If the file cannot be read, is too large or is not text, or if its letters would come out
        garbled.

    Examples
    --------
    >>> from aisid.plugin import read_text
    >>> read_text("cohort/cells.csv").splitlines()[0]
    'cell,animal,genotype,sex'
    """
    return decoded(Path(path), exact=True)


def decoded(path: Path, *, exact: bool) -> str:
    """Read a text file in whichever encoding it has, and normalise its line endings.

    With `exact`, words that would come out garbled raise an error, except in comments after #.
    """
    content = _content(path)
    _check_is_no_document(path, content)
    if wide_encoding := _wide_encoding(content):
        text = _in_first_that_fits(content, [wide_encoding])
    else:
        text = _in_first_that_fits(content, ["utf-8-sig", *_local_code_page()])
        if text is None and b"\0" not in content.rstrip(b"\0"):
            text = _mixed(path, content.removeprefix(codecs.BOM_UTF8), exact=exact)
    if text is not None:
        text = text.rstrip("\0\x1a")  # padding, and the mark with which DOS ends a file
    if text is None or "\0" in text:
        raise _not_text(path, text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_workbook(path: Path) -> bool:
    """Whether a file begins as a workbook does. One that cannot be opened does not."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_ZIP)) == _ZIP
    return False


def _check_is_no_document(path: Path, content: bytes) -> None:
    for start, advice in _DOCUMENTS.items():
        if content.startswith(start):
            raise InputError(f"{path.name} {advice}.")


def _not_text(path: Path, text: str | None) -> InputError:
    """A zero byte after some lines of text is a fault in that text."""
    if text and (n_lines := text.partition("\0")[0].count("\n")):
        return InputError(
            f"{path.name}, line {n_lines + 1}: it holds a zero byte, so it is not text, or is "
            "damaged. Remove that character, or export the file again."
        )
    return InputError(f"{path.name} is not text, or is damaged. Save it as CSV in UTF-8.")


def _content(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size > _LARGEST_BYTES:
            raise InputError(
                f"{path.name} has {size / 1e9:.1f} GB, which is too large to read as text. Split "
                "it into files of under 2 GB."
            )
        return path.read_bytes()
    except OSError as error:
        advice = "Close the program that holds it" if path.is_file() else "Check the name"
        raise InputError(f"{path} cannot be read: {error.strerror}. {advice}.") from error


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte order mark, or UTF-16 by the zeros in its letters."""
    for mark, encoding in _BOMS.items():
        if content.startswith(mark):
            return encoding
    if content.startswith(b"\0"):
        return "utf-16-be"
    if b"\0" in content[:4]:
        return "utf-16-le"
    return None


def _in_first_that_fits(content: bytes, encodings: list[str]) -> str | None:
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    return None


def letters(raw: bytes) -> str:
    """Decode a few bytes of unknown encoding: as UTF-8 if they are valid, else as cp1252."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _local_code_page() -> list[str]:
    """List this computer's code page, unless it is UTF-8 or Western.

    Excel saves text in that code page on a Windows set to a non-Western language.
    """
    name = codecs.lookup(locale.getencoding()).name
    if name in ("utf-8", "ascii", "cp1252", "iso8859-1"):
        return []
    return [name]


def _mixed(path: Path, content: bytes, *, exact: bool) -> str:
    """Decode text that mixes UTF-8 with the Western code page.

    An older program may have added a row, or a letter, to a UTF-8 file.
    """

    def western(run: re.Match[bytes]) -> bytes:
        word = letters(run[0])
        if exact and word.encode() != run[0] and _GARBLED.search(word):
            before = content[: run.start()].split(b"\n")
            if b"#" not in before[-1]:
                raise InputError(
                    f"{path.name}, line {len(before)}: some letters cannot be read, because the "
                    "file does not name its text encoding (code page). Save it as UTF-8 (in "
                    "Excel, 'CSV UTF-8')."
                )
        return word.encode()

    return re.sub(rb"[\x80-\xff]+", western, _DOS_MICRO.sub(b"\xb5", content)).decode()

"""Single tags of many TIFF pages.

tifffile parses every tag of a page, which takes longer than reading a small frame. A movie keeps
its time stamps in one tag of each of its pages, so that one is read here.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator
from typing import IO, Any

_OFFSET_FORMATS = {3: "H", 4: "I", 16: "Q"}  # by TIFF's codes for SHORT, LONG and LONG8
_STRIP_OFFSETS = 273


class Page:
    """The directory of one page. `form` is the `tiff` attribute of a `tifffile.TiffFile`."""

    def __init__(self, file: IO[bytes], form: Any, offset: int) -> None:
        self._file = file
        self._form = form
        file.seek(offset)
        (n_tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
        entries = file.read(min(n_tags, 0xFFFF) * form.tagsize)  # a tag's code has 16 bits
        self._tags = {tag[0]: tag for tag in struct.iter_unpack(form.tagheaderformat, entries)}
        (self.next_offset,) = struct.unpack(form.offsetformat, file.read(form.offsetsize))

    def number_in(self, code: int, pattern: re.Pattern[bytes]) -> float:
        """The number that a pattern finds in the text of a tag, or else NaN."""
        if code in self._tags and (found := pattern.search(self._value(code, item_bytes=1))):
            return float(found[1])
        return math.nan

    def data_offset(self) -> int:
        """Where the pixels start."""
        item = self._form.byteorder + _OFFSET_FORMATS[self._tags[_STRIP_OFFSETS][1]]
        return struct.unpack_from(item, self._value(_STRIP_OFFSETS, struct.calcsize(item)))[0]

    def _value(self, code: int, item_bytes: int) -> bytes:
        _code, _type, count, field = self._tags[code]
        if count * item_bytes <= len(field):
            return field
        self._file.seek(struct.unpack(self._form.offsetformat, field)[0])
        return self._file.read(min(count * item_bytes, 1 << 20))  # a damaged count may be huge


def all_pages(file: IO[bytes], form: Any, first_offset: int) -> Iterator[Page]:
    """Follow the chain of pages, which in a file that was written as it came only leads on."""
    offset = first_offset
    while offset:
        page = Page(file, form, offset)
        yield page
        if 0 < page.next_offset <= offset:
            raise ValueError("its pages are out of order")
        offset = page.next_offset

"""Single key presses, without waiting for Enter."""

from __future__ import annotations

import codecs
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SEQUENCE = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]")  # arrows and function keys

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _from_terminal() -> Iterator[Callable[[float], str]]:
        def read(timeout_s: float) -> str:
            if not msvcrt.kbhit():
                time.sleep(timeout_s)
            keys = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key in "\0\xe0" and msvcrt.kbhit():  # the first half of a special key
                    msvcrt.getwch()
                else:
                    keys += key
            return keys

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def _from_terminal() -> Iterator[Callable[[float], str]]:
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding)("ignore")

        def read(timeout_s: float) -> str:
            if not select.select([sys.stdin], [], [], timeout_s)[0]:
                return ""
            typed = os.read(sys.stdin.fileno(), 1024)
            if not typed:  # the terminal has gone
                raise KeyboardInterrupt
            return _SEQUENCE.sub("", decoder.decode(typed))

        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield read
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSADRAIN, before)


@contextmanager
def keyboard() -> Iterator[Callable[[float], str]]:
    """A function that waits up to so many seconds and returns what was typed."""
    if sys.stdin is not None and sys.stdin.isatty():
        with _from_terminal() as read:
            yield read
    else:
        yield _no_keys


def _no_keys(timeout_s: float) -> str:
    time.sleep(timeout_s)
    return ""

"""The process behind `aisid` and `python -m aisid`."""

import gc
import io
import os
import sys


def run() -> None:
    # Imports make many objects that stay. Searching them for garbage, again and again and
    # once more at exit, would take a tenth of a short command's time.
    gc.set_threshold(200_000)
    # Our matrices are small: starting and waking BLAS's threads costs more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Once it has freed a block this large, glibc reuses smaller ones, and does not hand each of
    # numpy's arrays back to the system.
    bytes(16 << 20)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows may have no µ
        sys.stdout.reconfigure(errors="backslashreplace")
    from aisid.cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()

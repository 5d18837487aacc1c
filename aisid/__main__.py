"""The process behind `aisid` and `python -m aisid`."""

import gc


def run() -> None:
    # Imports make many objects that stay. Searching them for garbage, again and again and
    # once more at exit, would take a tenth of a short command's time.
    gc.set_threshold(200_000)
    from aisid.cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()

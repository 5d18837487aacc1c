"""Run a watch: on a live screen, or as plain or JSON lines."""

from __future__ import annotations

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live

from aisid.report import cell_views, wording
from aisid.report.console import console, tell, text
from aisid.watch.experiment import Experiment, Update
from aisid.watch.keys import keyboard
from aisid.watch.screen import Screen, advice, sites_from

log = logging.getLogger("aisid")

_POLL_S = 0.1
_REDRAW_S = 0.5  # when nothing has happened, for the status line and a resized window


def print_lines(update: Update) -> None:
    out, (cell, *sites) = console(), update.results
    for site in sites_from(update.file, sites):
        evidence = (
            f"{site.n_spikes.value} spikes, {wording.size(site)}, onset {wording.onset(site)}"
        )
        so_far = " so far" * update.provisional
        line = f"{site.label}: {wording.verdict(site)}{so_far} ({evidence})."
        next_step = advice(site, cell, update.provisional)
        out.print(text(f"{line} {wording.answer(cell, sites)}. {next_step}"), soft_wrap=True)
        for warning in () if update.provisional else site.warnings:
            log.warning("%s: %s", site.label, warning)


def run_lines(
    experiment: Experiment, emit: Callable[[Update], None], over: Callable[[], bool]
) -> None:
    with _until_stopped(experiment) as stopped:
        told = None
        while not stopped.is_set() and not (over() and experiment.idle()):
            if update := experiment.step(time.monotonic()):
                emit(update)
            if experiment.save(time.monotonic()) and (archiver := experiment.archiver):
                if archiver.error and archiver.error != told:
                    log.error("%s", archiver.error)
                told = archiver.error
            if not experiment.busy(time.monotonic()):
                time.sleep(_POLL_S)


def run_screen(experiment: Experiment) -> None:
    screen, out = Screen(experiment), console()
    handlers, log.handlers = log.handlers, [screen]
    live = Live(screen, console=console(full_width=True), screen=True, auto_refresh=False)
    try:
        with _until_stopped(experiment) as stopped, keyboard() as read, live:
            drawn_at, keys = 0.0, ""
            while not stopped.is_set() and all(map(screen.press, keys)):
                now = time.monotonic()
                if (update := experiment.step(now)) and not update.provisional:
                    screen.message = text("")
                if update or keys or now - drawn_at > _REDRAW_S:
                    live.refresh()
                    drawn_at = now
                experiment.save(now)
                keys = read(0 if experiment.busy(time.monotonic()) else _POLL_S)
    finally:
        log.handlers = handlers
    for problem in screen.problems:
        tell(problem)
    if experiment.results:
        out.print(cell_views.cell_view(experiment.results[0], experiment.results))


@contextmanager
def _until_stopped(experiment: Experiment) -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or SIGTERM sets, so that the loop can end between two steps.

    A second signal interrupts at once. Whatever is unsaved is saved on the way out.
    """
    stopped = threading.Event()

    def stop(*_: object) -> None:
        if stopped.is_set():
            raise KeyboardInterrupt
        stopped.set()

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stopped
    finally:
        experiment.live_sheet.sync()
        experiment.save(time.monotonic(), last_chance=True)
        for number, handler in before.items():
            signal.signal(number, handler)

"""Run a watch: on a live screen, or as plain or JSON lines."""

from __future__ import annotations

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from aisid.data.result import Result
from aisid.report import cell_views, wording
from aisid.report.console import console, tell, text
from aisid.watch.experiment import POLL_S, Experiment, Update
from aisid.watch.overview import sites_from
from aisid.watch.staying import stay_or_move
from aisid.watch.worker import Worker

log = logging.getLogger("aisid")


def print_lines(update: Update) -> None:
    """Print one line for each site of the file that was read, and warn once it is finished."""
    out = console()
    cell, *sites = update.results
    for site in sites_from(update.file, sites):
        verdict = wording.verdict(site)
        if update.provisional:
            verdict += " so far"
        about_site = f"{site.label}: {verdict} ({_evidence(site)})."
        next_step = stay_or_move(site, cell, recording=update.provisional)
        line = " ".join([about_site, *wording.answer(cell, sites), next_step])
        out.print(text(line), soft_wrap=True)
        if not update.provisional:
            for warning in site.warnings:
                log.warning("%s: %s", site.label, warning)


def _evidence(site: Result) -> str:
    decided_by = site.evidence or f"{wording.size(site)}, onset {wording.onset(site)}"
    evidence = f"{site.n_spikes.value} spikes, {decided_by}"
    if lifted := site.settings.get("lifted"):
        evidence += f", lifted recording {lifted['file']}"
    return evidence


def run_lines(
    experiment: Experiment, emit: Callable[[Update], None], over: Callable[[], bool]
) -> None:
    """Give each update to `emit`, until Ctrl-C, or until all is read and `over` says so."""
    with _until_stopped(experiment) as stopped:
        reported_error = None
        while not stopped.is_set():
            was_over = over()  # Asked first, so that the step sees every file.
            if update := experiment.step(time.monotonic()):
                emit(update)
            if experiment.save(time.monotonic()) and experiment.archiver:
                error = experiment.archiver.error
                if error and error != reported_error:
                    log.error("%s", error)
                reported_error = error
            if was_over and experiment.idle():
                return
            if not experiment.busy(time.monotonic()):
                time.sleep(POLL_S)


def run_screen(experiment: Experiment) -> None:
    """Show the live view until the user quits. Then print its problems and the last cell."""
    from aisid.watch.app import WatchApp

    with _until_stopped(experiment) as stopped, ThreadPoolExecutor(1) as thread:
        worker = Worker(experiment, stopped)
        handlers = log.handlers
        log.handlers = [worker]
        work = thread.submit(worker.run)
        app = WatchApp(worker)
        try:
            app.run()
        finally:
            stopped.set()
            wait([work])
            log.handlers = handlers
        work.result()
    for problem in worker.problems.values():
        tell(problem)
    if experiment.results:
        console().print(cell_views.cell_view(experiment.results[0], experiment.results))
    if app.return_code:  # Textual reports an exception in the view, and does not raise it.
        raise RuntimeError(
            "The live view crashed. Start it again, and it will go on where it stopped"
        )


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

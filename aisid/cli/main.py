"""The `aisid` command."""

import logging
import sys
from collections.abc import Callable
from itertools import chain
from typing import Annotated

import typer

import aisid
from aisid.cli import archives, effects, flags, info, live, page, reanalysing, recordings, upkeep
from aisid.cli.help import make_plain
from aisid.cli.output import print_json
from aisid.cli.shell_expansion import as_meant
from aisid.errors import InputError, UsageError
from aisid.plugin_host import installed

log = logging.getLogger("aisid")


class _Stderr(logging.Handler):
    """Writes the log to stderr, with tracebacks under --debug."""

    def __init__(self, *, debug: bool) -> None:
        super().__init__()
        self.debug = debug

    def emit(self, record: logging.LogRecord) -> None:
        from aisid.report.console import notice, tell, text

        message = record.getMessage()
        if record.levelno <= logging.INFO:
            tell(text(message, "dim"))
        else:
            tell(notice(record.levelname.lower(), message))
        if self.debug and record.exc_info:
            print(logging.Formatter().formatException(record.exc_info), file=sys.stderr)


def plugins(json: flags.Json = False) -> None:
    """List the installed plugins, what each provides, and why any failed to load.

    Example: aisid plugins
    """
    from aisid.report.console import console, table, text

    found = list(installed().plugins.values())
    if json:
        print_json({"plugins": [vars(plugin) for plugin in found]})
        return
    listing = table("plugin", "version", "provides")
    for plugin in found:
        if plugin.error:
            state = text(plugin.error, "red")
        else:
            state = text(", ".join(hook.removeprefix("aisid_") for hook in plugin.hooks))
        listing.add_row(text(plugin.name), text(plugin.version), state)
    console().print(listing)


def _version(asked: bool) -> None:
    if asked:
        print(f"aisid {aisid.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="With an error, show where in the code it arose.")
    ] = False,
) -> None:
    """Tell which neurite is the axon, and where on it the spike starts.

    aisid finds the axon initial segment (AIS), where spikes start. It needs the membrane potential
    (Vm) from a patch pipette on the soma, and the local field potential (LFP) from a second pipette
    beside a neurite. Each place where you hold that second pipette is a site.

    Try it on a simulated cell: aisid demo

    For help on one command: aisid identify --help
    """


_COMMANDS_BY_TASK: dict[str, tuple[Callable[..., None], ...]] = {
    "At the rig": (
        recordings.identify,
        live.watch,
        effects.effect,
        effects.view,
        info.info,
    ),
    "Measure a cell": (recordings.spikes,),
    "Keep and export results": (
        archives.show,
        archives.export,
        page.report,
        upkeep.tag,
        upkeep.exclude,
        upkeep.rename,
        reanalysing.reanalyse,
    ),
    "About aisid": (live.demo, plugins),
}


def application(wanted: str = "") -> typer.Typer:
    """All the commands; or only the one that is `wanted`, if it is the core's, which is quicker."""
    app = typer.Typer(
        name="aisid",
        callback=_root,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    # `plugins` needs the plugins' commands to be added, or it could not tell of a faulty one.
    if wanted in _core_names() and wanted != "plugins":
        _add_core_commands(app, only=wanted)
    else:
        _add_core_commands(app)
        installed().add_commands(app)
    make_plain(app)
    return app


def _core_names() -> list[str]:
    return [command.__name__ for command in chain(*_COMMANDS_BY_TASK.values())]


def _add_core_commands(app: typer.Typer, only: str | None = None) -> None:
    for task, commands in _COMMANDS_BY_TASK.items():
        for command in commands:
            if only is None or command.__name__ == only:
                app.command(rich_help_panel=task)(command)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
    log.handlers = [_Stderr(debug="--debug" in arguments)]
    log.propagate = False
    log.setLevel(logging.INFO)
    try:
        words = [word for word in as_meant(arguments) if word != "--debug"] or ["--help"]
        application(words[0])(words, prog_name="aisid")
    except InputError as error:
        log.error("%s", error, exc_info=error)
        if isinstance(error, UsageError):
            sys.exit(2)
        sys.exit(1)
    except Exception as error:
        advice = (
            "This is a fault in aisid or a plugin; please report it with the output of --debug."
        )
        log.error("%s: %s. %s", type(error).__name__, error, advice, exc_info=error)
        sys.exit(1)

"""The `aisid` command."""

import logging
import sys
from typing import Annotated

import typer

import aisid
from aisid.cli import archives, effects, flags, live, recordings
from aisid.cli.help import make_plain
from aisid.cli.output import print_json
from aisid.cli.shell_expansion import as_meant
from aisid.errors import InputError, UsageError
from aisid.plugin_host import installed

log = logging.getLogger("aisid")


class _Stderr(logging.Handler):
    def __init__(self, debug: bool) -> None:
        super().__init__()
        self.debug = debug

    def emit(self, record: logging.LogRecord) -> None:
        from aisid.report.console import notice, tell, text

        message = record.getMessage()
        quiet = record.levelno <= logging.INFO
        tell(text(message, "dim") if quiet else notice(record.levelname.lower(), message))
        if self.debug and record.exc_info:
            print(logging.Formatter().formatException(record.exc_info), file=sys.stderr)


def plugins(json: flags.Json = False) -> None:
    """List the plugins, their hooks, and why any of them failed.

    Example: aisid plugins
    """
    from aisid.report.console import console, table, text

    found = list(installed().plugins.values())
    if json:
        return print_json({"plugins": [vars(plugin) for plugin in found]})
    made = table("plugin", "version", "provides")
    for plugin in found:
        provides = ", ".join(hook.removeprefix("aisid_") for hook in plugin.hooks)
        state = text(plugin.error, "red") if plugin.error else text(provides)
        made.add_row(text(plugin.name), text(plugin.version), state)
    return console().print(made)


def _version(asked: bool) -> None:
    if asked:
        print(f"aisid {aisid.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
) -> None:
    """Tell which neurite is the axon, and where on it the spike starts.

    Try it on a simulated cell: aisid demo
    """


def application(wanted: str = "") -> typer.Typer:
    """All the commands; or only the one that is `wanted`, if it is the core's, which is quicker."""
    app = typer.Typer(
        name="aisid",
        callback=_root,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    panels = {
        "Recordings": (
            recordings.identify,
            live.watch,
            effects.effect,
            recordings.spikes,
            effects.view,
            recordings.info,
        ),
        "Archive": (
            archives.show,
            archives.export,
            archives.report,
            archives.tag,
            archives.exclude,
        ),
        "About": (live.demo, plugins),
    }
    every = [(panel, command) for panel, commands in panels.items() for command in commands]
    alone = [own for own in every if own[1].__name__ == wanted != "plugins"]
    for panel, command in alone or every:
        app.command(rich_help_panel=panel)(command)
    if not alone:
        installed().add_commands(app)
    make_plain(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    log.handlers, log.propagate = [_Stderr("--debug" in arguments)], False
    log.setLevel(logging.INFO)
    try:
        words = [word for word in as_meant(arguments) if word != "--debug"] or ["--help"]
        application(words[0])(words, prog_name="aisid")
    except InputError as error:
        log.error("%s", error, exc_info=error)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except Exception as error:
        advice = (
            "This is a fault in aisid or a plugin; please report it with the output of --debug."
        )
        log.error("%s: %s. %s", type(error).__name__, error, advice, exc_info=error)
        sys.exit(1)

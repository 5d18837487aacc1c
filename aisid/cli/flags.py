"""Groups of flags that several commands share, and how a command takes a group as one argument."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from aisid.errors import InputError
from aisid.options import Mains, Method, Options, Rule

T = TypeVar("T")


def option(help: str, *names: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=help, rich_help_panel=panel, metavar=metavar, show_default=False
    )


def _ending_in(*suffixes: str) -> Callable[[Path | None], Path | None]:
    def check(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() not in suffixes:
            raise typer.BadParameter(f"{path} should end in {', '.join(suffixes)}.")
        return path

    return check


def file_option(help: str, *names: str, suffixes: tuple[str, ...], panel: str | None = None) -> Any:
    check = _ending_in(*suffixes)
    return typer.Option(*names, help=help, callback=check, metavar="FILE", rich_help_panel=panel)


Json = Annotated[bool, option("Print the results as one JSON document.", "--json", panel="Output")]
FigureFile = Annotated[
    Path | None,
    file_option(
        "Draw a figure of the results into this .png, .svg or .pdf file.",
        suffixes=(".png", ".svg", ".pdf"),
        panel="Output",
    ),
]
OwnScales = Annotated[
    bool,
    option(
        "In a figure of a cell's sites, give each LFP its own scale. By default they share one.",
        "--own-scales",
        panel="Output",
    ),
]
Vm = Annotated[
    str | None,
    option(
        "The channel of the patch pipette (Vm), by number or name.", panel="Channels", metavar="CH"
    ),
]
VmScale = Annotated[
    float | None,
    option(
        "How many mV one stored unit of Vm is. Give it if the file states the wrong unit.",
        panel="Channels",
        metavar="MV",
    ),
]
TriggerMv = Annotated[
    float | None,
    option(
        "Count each rise of Vm through this level as a spike, whatever its shape.",
        panel="Analysis",
        metavar="MV",
    ),
]
BridgeMohm = Annotated[
    str | None,
    option(
        "Correct Vm for an unbalanced bridge. Give the error in MΩ, or auto (the default) to "
        "measure it and correct it if it is large, always to correct it however small, or off.",
        panel="Channels",
        metavar="MOHM",
    ),
]
JunctionMv = Annotated[
    float | None,
    option(
        "The liquid junction potential, which is subtracted from Vm: with 14, a recorded -60 mV "
        "becomes -74 mV.",
        panel="Channels",
        metavar="MV",
    ),
]
Threshold = Annotated[
    Method | None,
    option(
        "How to find the spike's threshold: third-derivative (the default), dvdt or phase-plane.",
        panel="Analysis",
        metavar="METHOD",
    ),
]
Series = Annotated[
    str | None,
    option(
        "The series to read from a PatchMaster or NWB file, by number or name.",
        panel="Channels",
        metavar="NAME",
    ),
]
RateHz = Annotated[
    float | None,
    option(
        "The sampling rate of a .mat or .npy file that states none.", panel="Channels", metavar="HZ"
    ),
]
Sweeps = Annotated[
    str | None,
    option(
        "Use only these sweeps, as in 0-4,7. They count from 0, so Clampex's sweep 1 is 0.",
        panel="Selection",
        metavar="LIST",
    ),
]
FromS = Annotated[
    float | None,
    option(
        "Use only the part of the file after this time, in seconds.", panel="Selection", metavar="S"
    ),
]
ToS = Annotated[
    float | None,
    option(
        "Use only the part of the file before this time, in seconds.",
        panel="Selection",
        metavar="S",
    ),
]
FirstSpike = Annotated[
    bool | None,
    option("Use only the first spike of each sweep.", "--first-spike", panel="Selection"),
]
Jobs = Annotated[
    int, typer.Option(help="How many files to analyse at the same time.", min=1, metavar="N")
]


def reading_flags(
    series: Series = None,
    rate_hz: RateHz = None,
    sweeps: Sweeps = None,
    from_s: FromS = None,
    to_s: ToS = None,
) -> dict[str, Any]:
    """Gather the flags that say what to read of a file. Give this function to `with_flags`.

    Parameters
    ----------
    series
        The series of a PatchMaster or NWB file, by number or name.
    rate_hz
        The sampling rate, in Hz, of a file that states none.
    sweeps
        The sweeps to use, counted from 0, as in "0-4,7".
    from_s
        The time in the file, in seconds, before which nothing is used.
    to_s
        The time in the file, in seconds, after which nothing is used.

    Returns
    -------
    dict
        The flags that were given, as keyword arguments for `aisid.read`.

    Raises
    ------
    typer.BadParameter
        If a value is not one that its flag can take.

    Examples
    --------
    >>> from aisid.plugin import reading_flags
    >>> reading_flags(sweeps="0-4", to_s=2.5)
    {'sweeps': '0-4', 'to_s': 2.5}
    """
    return given(**locals())


def averaging_flags(
    vm: Vm = None,
    lfp: Annotated[
        list[str] | None,
        option(
            "The channel of the extracellular pipette (the local field potential), by number or "
            "name. For several electrodes, repeat the flag, or give a range such as 1-64, or all.",
            panel="Channels",
            metavar="CH",
        ),
    ] = None,
    vm_scale: VmScale = None,
    lfp_scale: Annotated[
        float | None,
        option(
            "How many mV one stored unit of the LFP is. Give it if the file states the wrong unit.",
            panel="Channels",
            metavar="MV",
        ),
    ] = None,
    invert_lfp: Annotated[
        bool | None,
        option(
            "Reverse the sign of the LFP, if the amplifier shows inward current as upward.",
            panel="Channels",
        ),
    ] = None,
    lfp_delay_us: Annotated[
        float | None,
        option(
            "How many µs the LFP lags behind Vm, or a negative number if it is ahead. By default "
            "this is worked out from the two channels' filters.",
            panel="Channels",
            metavar="US",
        ),
    ] = None,
    series: Annotated[
        list[str] | None,
        option(
            "The series of a PatchMaster or NWB file, by number or name. Repeat it for several.",
            panel="Channels",
            metavar="NAME",
        ),
    ] = None,
    rate_hz: RateHz = None,
    sweeps: Sweeps = None,
    from_s: FromS = None,
    to_s: ToS = None,
    first_spike: FirstSpike = None,
    threshold: Threshold = None,
    trigger_mv: TriggerMv = None,
    before_ms: Annotated[
        float | None,
        option(
            "How many ms before each spike the average starts. The default is 40.",
            panel="Analysis",
            metavar="MS",
        ),
    ] = None,
    mains: Annotated[
        Mains | None,
        option(
            "The frequency of the mains hum to remove: auto (the default), 50, 60 or off.",
            panel="Analysis",
            metavar="HZ",
        ),
    ] = None,
    bridge_mohm: BridgeMohm = None,
    junction_mv: JunctionMv = None,
) -> dict[str, Any]:
    """The flags that were given, which win over aisid.toml."""
    return given(**locals())


def given(**flags: Any) -> dict[str, Any]:
    """Keep the flags that the user gave, and refuse a value that `Options` would not take."""
    flags = {name: value for name, value in flags.items() if value not in (None, [])}
    try:
        Options(**flags)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    return flags


def parse_tags(tags: list[str] | None) -> dict[str, str]:
    parsed = {}
    for tag in tags or ():
        key, equals, value = tag.partition("=")
        if not key.strip() or not equals:
            raise typer.BadParameter(f"{tag!r} should be KEY=VALUE, as in drug=TTX.")
        parsed[key.strip()] = value.strip()
    return parsed


def with_flags(
    name: str, make: Callable[..., object]
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Make a decorator that gives a command a group of flags shared with other commands.

    Parameters
    ----------
    name
        The parameter of the command that receives what `make` returns. It is not a flag itself.
    make
        A function or class whose parameters, declared as Typer's are, become flags of the command.

    Returns
    -------
    callable
        The decorator for the command.

    Examples
    --------
    >>> import typer
    >>> from typer.testing import CliRunner
    >>> from aisid.plugin import reading_flags, with_flags
    >>> app = typer.Typer()
    >>> @app.command()
    ... @with_flags("reading", reading_flags)
    ... def echo(reading: dict):
    ...     print(reading)
    >>> print(CliRunner().invoke(app, "--sweeps 0-4 --to-s 2.5").stdout.strip())
    {'sweeps': '0-4', 'to_s': 2.5}
    """
    shared = inspect.signature(make, eval_str=True).parameters

    def decorate(command: Callable[..., T]) -> Callable[..., T]:
        @functools.wraps(command)
        def run(**arguments: Any) -> T:
            group = make(**{key: arguments.pop(key) for key in shared})
            return command(**arguments, **{name: group})

        # Typer reads a command's flags from its signature, so `run` gets one that has them all.
        declared = inspect.signature(command, eval_str=True).parameters
        merged = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in (*declared.values(), *shared.values())
            if parameter.name != name
        ]
        run.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in merged}
        return run

    return decorate


@with_flags("averaging", averaging_flags)
def analysis_flags(
    averaged: Annotated[
        bool | None,
        option(
            "Take each file as one mean trace that was averaged elsewhere, as in Clampfit.",
            "--averaged",
            panel="Analysis",
        ),
    ] = None,
    rule: Annotated[
        Rule | None,
        option(
            "The rule that decides each verdict: robust (the default), or published, which is the "
            "rule of Petersen et al. (2015).",
            panel="Analysis",
            metavar="RULE",
        ),
    ] = None,
    reference: Annotated[
        Path | None,
        option(
            "A recording with the LFP pipette in the bath. It is subtracted from every site.",
            panel="Analysis",
            metavar="FILE",
        ),
    ] = None,
    *,
    averaging: dict[str, Any],
) -> dict[str, Any]:
    """The flags of averaging, and those that only a verdict needs."""
    return averaging | given(averaged=averaged, rule=rule, reference=reference)

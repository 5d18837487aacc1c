"""The command that analyses an archive's inputs again."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive, saved_note
from aisid.cli.output import print_json
from aisid.cli.selecting import Archive, Selection, select, selecting
from aisid.errors import listed
from aisid.options import Options
from aisid.plugin_host import installed

if TYPE_CHECKING:
    from aisid.data.result import Result
    from aisid.pipeline.locating import Locator
    from aisid.pipeline.reanalysing import Account

log = logging.getLogger("aisid")

_MOST_FILES = 10  # in each list on the screen; --json has them all


@selecting
@flags.with_flags("given", flags.analysis_flags)
def reanalyse(
    archive: Archive = None,
    look_in: Annotated[
        list[Path] | None,
        flags.option(
            "A folder in which to look for files that have moved, besides the archive's own. "
            "Repeat it for more.",
            metavar="FOLDER",
        ),
    ] = None,
    jobs: flags.Jobs = 1,
    json: flags.Json = False,
    *,
    given: dict[str, Any],
    chosen: Selection,
) -> None:
    """Analyse an archive's files again, and bring its statistics up to date.

    Each result keeps the settings that it was made with, except for those that you give here. Tags
    and exclusions are kept too.

    Example: aisid reanalyse --threshold dvdt --jobs 4
    """
    from aisid.pipeline.reanalysing import Reanalysis
    from aisid.report.console import progress

    changes = _changes(given)
    folders = _folders(look_in)
    archive = archive or default_archive()
    ids = None
    if chosen:
        ids = {item.id for item in select(archive, chosen)}
    earlier_faults = _plugin_faults()
    reanalysis = Reanalysis(archive, folders)
    with progress("Analysing again") as show:
        reanalysis.run(ids, changes, jobs, show)
    account = reanalysis.account
    account.errors += sorted(_plugin_faults() - earlier_faults)
    if account.has_saved:
        log.info("%s", saved_note(archive, account.obstacle))
    document = _document(account, reanalysis.locator)
    if json:
        print_json(document)
    else:
        _print_summary(document)
    if account.errors or account.failed:
        raise typer.Exit(1)


def _folders(look_in: list[Path] | None) -> list[Path]:
    folders = look_in or []
    for folder in folders:
        if not folder.is_dir():
            raise typer.BadParameter(f"{folder} is not a folder. Give --look-in a folder.")
    return folders


def _plugin_faults() -> set[str]:
    """The host goes on without a plugin that fails, but its results then stay as they are."""
    plugins = installed().plugins.values()
    return {f"The plugin {plugin.name} {plugin.error}." for plugin in plugins if plugin.error}


def _changes(given: dict[str, Any]) -> dict[str, Any]:
    """The flags as the hooks receive them: one channel, one series, and a whole path."""
    options = Options(**given)
    if options.many_lfps or len(options.lfp) > 1 or len(options.series) > 1:
        raise typer.BadParameter(
            "Each result keeps its own electrode and series, so give --lfp and --series once at "
            "most. To add others, run aisid identify."
        )
    changes = dict(given)
    for name in changes.keys() & {"lfp", "series"}:
        changes[name] = changes[name][0]
    if "bridge_mohm" in changes:
        changes["bridge_mohm"] = options.bridge_mohm
    if options.reference:
        if not options.reference.is_file():
            raise typer.BadParameter(f"{options.reference} is not a file. Check --reference.")
        changes["reference"] = options.reference.absolute()
    return changes


def _named(result: "Result") -> dict[str, str]:
    return {"kind": result.kind, "cell": result.cell, "label": result.label}


def _document(account: "Account", locator: "Locator") -> dict[str, Any]:
    from aisid.pipeline.locating import name_of

    verdicts = []
    for new, old in account.done:
        if old and old.result.findings.get("verdict") != new.findings.get("verdict"):
            before = old.result.findings.get("verdict")
            verdicts.append(_named(new) | {"before": before, "now": new.findings.get("verdict")})
    return {
        "results": [_named(each.new) | {"changed": each.has_changed} for each in account.done],
        "verdicts": verdicts,
        "left": list(map(_named, account.left)),
        "failed": list(map(_named, account.failed)),
        "moved_files": [{"from": old.path, "to": str(new)} for old, new in locator.moved.items()],
        "changed_files": list(map(name_of, locator.changed)),
        "missing_files": list(map(name_of, locator.missing)),
        "errors": account.errors,
    }


def _print_summary(document: dict[str, Any]) -> None:
    from aisid.report.console import console, text

    screen = console()
    for line in (*_of_the_results(document), *_of_the_others(document), *_of_the_files(document)):
        # An entry of a list is not wrapped, so that its path can be copied.
        screen.print(text(line), soft_wrap=line.startswith(" "))


def _of_the_results(document: dict[str, Any]) -> Iterator[str]:
    from aisid.report.wording import counted

    done = document["results"]
    n_changed = sum(result["changed"] for result in done)
    if done:
        yield f"Analysed {counted(len(done), 'result')} again; {n_changed or 'none'} changed."
    else:
        yield "No result was analysed again."
    if verdicts := document["verdicts"]:
        yield f"The verdict has changed at {counted(len(verdicts), 'site')}:"
    for site in verdicts:
        change = f"from {site['before']} to {site['now']}".replace("_", " ")
        yield f"  {site['cell']}, {site['label']}: {change}"


def _of_the_others(document: dict[str, Any]) -> Iterator[str]:
    from aisid.report.wording import counted

    if failed := document["failed"]:
        cells = listed(list(dict.fromkeys(result["cell"] or result["label"] for result in failed)))
        yield (
            f"{counted(len(failed), 'result')} of {cells} could not be analysed again. The archive "
            "keeps the old values."
        )
    if left := document["left"]:
        kinds = Counter(result["kind"] for result in left)
        tally = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
        yield (
            f"Left as they are: {tally}. aisid cannot redo a result that was made from arrays in "
            "Python, that needs a plugin which is not installed, or that is excluded and whose "
            "files cannot be used. For a statistic from version 0.1, run its own command again."
        )


def _of_the_files(document: dict[str, Any]) -> Iterator[str]:
    moved = [f"{move['from']} is now {move['to']}" for move in document["moved_files"]]
    yield from _file_list("Moved", moved)
    if changed := document["changed_files"]:
        yield from _file_list("Changed since the analysis, and so not analysed again", changed)
        yield (
            "Restore the original, or name its folder with --look-in. If the change is meant, "
            "analyse the new file with its own command, and exclude the old result."
        )
    if missing := document["missing_files"]:
        yield from _file_list("Missing", missing)
        yield "Name the folder that holds them now with --look-in."


def _file_list(heading: str, entries: Sequence[str]) -> Iterator[str]:
    from aisid.report.wording import counted

    if not entries:
        return
    yield f"{heading} ({counted(len(entries), 'file')}):"
    yield from (f"  {entry}" for entry in entries[:_MOST_FILES])
    if len(entries) > _MOST_FILES:
        yield f"  and {len(entries) - _MOST_FILES} more, which --json lists"
